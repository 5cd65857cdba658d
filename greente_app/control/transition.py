"""One staged, make-before-break change from whatever the switches hold to the wanted state.

It assumes nothing about what came before, so it can be abandoned or killed at any point
and another begun. Only its last stages take anything away.
"""

from collections.abc import Callable, Mapping

from greente_app.context import Context, Task
from greente_app.control.power import PowerSwitch, StepFailed
from greente_app.control.wanted import Wanted
from greente_app.dataplane.differences import Changes, additions, removals
from greente_app.dataplane.label_paths import LabelPaths
from greente_app.dataplane.ordering import Gridlock, Wave, rescue_routes, waves
from greente_app.dataplane.pipeline import Pair, Tables, ingress_selector
from greente_app.network.network import Network
from greente_app.openflow.messages import Actions, SetRule
from greente_app.store.records import Cable
from greente_app.views import Stage


class Transition:
    def __init__(
        self,
        context: Context,
        network: Network,
        power: PowerSwitch,
        wanted: Wanted,
        rates: Mapping[Pair, float],
        on_stage: Callable[[Stage], None],
    ) -> None:
        self._context = context
        self._network = network
        self._power = power
        self._wanted = wanted
        self._model = wanted.goal.model
        self._rates = rates
        self._on_stage = on_stage
        self.moved: set[Pair] = set()
        self.draining: list[Cable] = []
        self.routed = False

    def run(self, *, tables_are_right: bool) -> Task[None]:
        if self._power.wake(self._wanted):
            self._on_stage("wake")
        if tables_are_right:
            return
        yield from self._settle()
        yield from self._confirm_links()
        tables = yield from self._move()
        self.routed = True
        if self._wanted.goal.may_remove:
            yield from self._retire(tables)

    def _settle(self) -> Task[None]:
        """What an earlier transition sent must have arrived before we build on it."""
        yield from self._context.wait(lambda: all(one.settled for one in self._network.switches.reachable()))

    def _confirm_links(self) -> Task[None]:
        """A card that fails to wake changes the wanted state, which ends this wait."""
        inventory, wanted = self._network.inventory, self._wanted
        ends = {end for route in wanted.routes.values() for strand in route for end in strand}
        ends |= {end for fallback in wanted.fallbacks.values() for end in fallback.bypass}
        needed = [cable for cable in wanted.carrying if not ends.isdisjoint(cable.ends)]
        waiting = None
        while asleep := [cable for cable in needed if inventory.state(cable) != "awake"]:
            if asleep != waiting:
                waiting = asleep
                self._on_stage("wake")
                yield from self._rescue()
            yield
        # A new cable may turn out too small for these labels, which changes the wanted state too.
        yield from self._context.wait(
            lambda: all(cable.carries is not None for cable in needed),
            self._context.config.timing.confirm_seconds,
        )

    def _rescue(self) -> Task[None]:
        """Pairs that are cut off need not wait minutes for a chassis, if what is awake has room."""
        working = self._network.working_routes()
        broken = [pair for pair in self._wanted.routes if pair not in working]
        capacities, peers = self._network.awake_capacities(), self._model.peers
        if routes := rescue_routes(broken, working, self._rates, capacities, peers):
            paths = LabelPaths(self._wanted.goal.carrier, self._network.numbering, peers, {})
            ingresses = {pair: paths.add(route) for pair, route in routes.items()}
            yield from self._install(paths.tables, replace=False)
            yield from self._steer(ingresses)

    def _move(self) -> Task[Mapping[int, Tables]]:
        network, wanted = self._network, self._wanted
        paths = LabelPaths(wanted.goal.carrier, network.numbering, self._model.peers, wanted.fallbacks)
        final = {pair: paths.add(route) for pair, route in wanted.routes.items()}
        order = self._order()
        detours = LabelPaths(wanted.goal.carrier, network.numbering, self._model.peers, {})
        steps = [
            {
                pair: final[pair] if route == wanted.routes[pair] else detours.add(route)
                for pair, route in wave.items()
            }
            for wave in order
        ]
        yield from self._install(paths.tables, replace=True)
        yield from self._install(detours.tables, replace=False)
        for ingresses in (*steps, final):  # a pair that stays put may still need a new group
            yield from self._steer(ingresses)
        for (source, destination), actions in final.items():
            paths.tables[source].rules[ingress_selector(destination)] = actions
        return paths.tables

    def _order(self) -> list[Wave]:
        network, routes = self._network, self._wanted.routes
        working = network.working_routes()
        holds = self._context.store.documents.guard.holds.values()
        in_trouble = bool(routes.keys() - working.keys()) or any(hold.is_urgent for hold in holds)
        try:
            return waves(
                working, routes, self._rates, network.awake_capacities(), self._model.peers, force=in_trouble
            )
        except Gridlock:
            raise StepFailed("no order of moves keeps every card within its capacity") from None

    def _install(self, tables: Mapping[int, Tables], *, replace: bool) -> Task[None]:
        for changes in additions(self._reachable_tables(), tables, replace=replace):
            yield from self._send("install", changes)

    def _steer(self, ingresses: Mapping[Pair, Actions]) -> Task[None]:
        changes: Changes = {}
        for (source, destination), actions in ingresses.items():
            rule = ingress_selector(destination)
            if self._network.switches.all[source].tables.rules.get(rule) != actions:
                changes.setdefault(source, []).append(SetRule(rule, actions))
                self.moved.add((source, destination))
        yield from self._send("switch", changes)

    def _retire(self, tables: Mapping[int, Tables]) -> Task[None]:
        network, inventory = self._network, self._network.inventory
        layers = removals(self._reachable_tables(), tables)
        self.draining = self._unwanted_cables()
        if any(layers) or self.draining:
            self._on_stage("drain")
            yield from self._drain()
        for changes in layers:
            yield from self._send("clean", changes)
        if any(layers):
            network.numbering.keep_only(network.switches.tables())
        # Some may have been waking for a state that is no longer wanted.
        spare = [cable for cable in self._model.link_of if cable not in self._wanted.awake]
        yield from self._context.wait(lambda: all(inventory.state(cable) != "waking" for cable in spare))
        if cables := self._unwanted_cables():
            self._on_stage("sleep")
            yield from self._power.sleep_cables(cables)
        yield from self._context.wait(
            lambda: all(inventory.router_state(one) != "waking" for one in self._wanted.asleep)
        )
        if dpids := [
            dpid
            for dpid in sorted(self._wanted.asleep)
            if inventory.router_state(dpid) != "failed" and inventory.chassis[dpid] != "off"
        ]:
            self._on_stage("chassis")
            yield from self._power.sleep_chassis(dpids)

    def _drain(self) -> Task[None]:
        """Lets packets on the old paths arrive. Time that an earlier transition waited counts."""
        network, now = self._network, self._context.timer.monotonic()
        if network.still_since is None:
            network.still_since = now
        yield from self._context.pause(network.still_since + self._context.config.timing.drain_seconds - now)

    def _unwanted_cables(self) -> list[Cable]:
        """A failed cable stays up, so that we see it mend, unless it is out for maintenance.

        One that the operator shut is left alone.
        """
        network = self._network

        def is_up(cable: Cable) -> bool:
            state = network.inventory.state(cable)
            ports = [network.switches.port(end) for end in cable.ends]
            came_up = state == "asleep" and any(port and port.enabled for port in ports)
            to_mend = state == "failed" and cable.power == "on" and self._model.link_of[cable].maintenance
            return all(ports) and (state in ("awake", "draining") or came_up or to_mend)

        return [cable for cable in self._model.link_of if cable not in self._wanted.awake and is_up(cable)]

    def _reachable_tables(self) -> dict[int, Tables]:
        return {switch.dpid: switch.tables for switch in self._network.switches.reachable()}

    def _send(self, stage: Stage, changes: Changes) -> Task[None]:
        if not changes:
            return
        self._on_stage(stage)
        if stage != "clean":
            self._network.still_since = None
        switches = self._network.switches
        sent = [
            (dpid, exchange) for dpid, some in changes.items() for exchange in switches.change(dpid, some)
        ]
        yield from self._context.wait(lambda: all(exchange.done for _, exchange in sent))
        for dpid, exchange in sent:
            if exchange.error:
                raise StepFailed(f"{self._model.names[dpid]} did not take its rules: {exchange.error}")
