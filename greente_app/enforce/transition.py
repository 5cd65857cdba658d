"""One staged, make-before-break change from whatever the switches hold to the wanted state.

It assumes nothing about what came before, so it can be abandoned or killed at any point
and another begun. Only its last stages take anything away.
"""

from collections.abc import Callable, Mapping

from greente_app.enforce.differences import Changes, additions, removals
from greente_app.enforce.label_paths import LabelPaths
from greente_app.enforce.ordering import Gridlock, Wave, rescue_routes, waves
from greente_app.enforce.power import PowerSwitch
from greente_app.enforce.writer import Writer
from greente_app.model.decision import Decision, Stage
from greente_app.model.equipment import Cable
from greente_app.model.errors import StepFailed
from greente_app.model.openflow import SetRule
from greente_app.model.pipeline import Rules, Tables
from greente_app.model.routes import Pair
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Task, Timer, wait


class Transition:
    def __init__(
        self,
        timer: Timer,
        writer: Writer,
        power: PowerSwitch,
        decision: Decision,
        on_stage: Callable[[Stage], None],
    ) -> None:
        self._timer = timer
        self._writer = writer
        self._switches = writer.switches
        self._power = power
        self._wanted = decision.wanted
        self._model = decision.wanted.goal.model
        self._rates = decision.rates
        self._urgent = any(hold.is_urgent for hold in decision.reaction.memory.holds.values())
        self._timing = power.config.timing
        self._on_stage = on_stage
        self.moved: set[Pair] = set()
        self.draining: list[Cable] = []
        self.routed = False

    @property
    def _seen(self) -> Snapshot:
        return self._power.seen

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
        yield from wait(self._timer, lambda: all(one.settled for one in self._switches.reachable()))

    def _confirm_links(self) -> Task[None]:
        """A card that fails to wake changes the wanted state, which ends this wait."""
        wanted = self._wanted
        ends = {end for route in wanted.routes.values() for strand in route for end in strand}
        ends |= {end for fallback in wanted.fallbacks.values() for end in fallback.bypass}
        needed = [cable for cable in wanted.carrying if not ends.isdisjoint(cable.ends)]
        waiting = None
        while asleep := [cable for cable in needed if self._seen.cards[cable] != "awake"]:
            if asleep != waiting:
                waiting = asleep
                self._on_stage("wake")
                yield from self._rescue()
            yield
        # A new cable may turn out too small for these labels, which changes the wanted state too.
        yield from wait(
            self._timer,
            lambda: all(cable.carries is not None for cable in needed),
            self._timing.confirm_seconds,
        )

    def _rescue(self) -> Task[None]:
        """Pairs that are cut off need not wait minutes for a chassis, if what is awake has room."""
        working = self._seen.working_routes()
        broken = [pair for pair in self._wanted.routes if pair not in working]
        capacities, peers = self._seen.awake_capacities(), self._model.peers
        if routes := rescue_routes(broken, working, self._rates, capacities, peers):
            paths = LabelPaths(self._wanted.goal, self._writer.numbering, {})
            ingresses = {pair: paths.add(pair, route) for pair, route in routes.items()}
            yield from self._install(paths.tables, replace=False)
            yield from self._steer(ingresses)

    def _move(self) -> Task[Mapping[int, Tables]]:
        numbering, wanted = self._writer.numbering, self._wanted
        paths = LabelPaths(wanted.goal, numbering, wanted.fallbacks)
        final = {pair: paths.add(pair, route) for pair, route in wanted.routes.items()}
        order = self._order()
        detours = LabelPaths(wanted.goal, numbering, {})
        steps = [
            {
                pair: final[pair] if route == wanted.routes[pair] else detours.add(pair, route)
                for pair, route in wave.items()
            }
            for wave in order
        ]
        yield from self._install(paths.tables, replace=True)
        yield from self._install(detours.tables, replace=False)
        for ingresses in (*steps, final):  # a pair that stays put may still need a new group
            yield from self._steer(ingresses)
        for (source, _), rules in final.items():
            paths.tables[source].rules.update(rules)
        return paths.tables

    def _order(self) -> list[Wave]:
        seen, routes = self._seen, self._wanted.routes
        working = seen.working_routes()
        in_trouble = bool(routes.keys() - working.keys()) or self._urgent
        try:
            return waves(
                working, routes, self._rates, seen.awake_capacities(), self._model.peers, force=in_trouble
            )
        except Gridlock:
            raise StepFailed("no order of moves keeps every card within its capacity") from None

    def _install(self, tables: Mapping[int, Tables], *, replace: bool) -> Task[None]:
        for changes in additions(self._writer.held(), tables, replace=replace):
            yield from self._send("install", changes)

    def _steer(self, ingresses: Mapping[Pair, Rules]) -> Task[None]:
        changes: Changes = {}
        for pair, rules in ingresses.items():
            held = self._switches.all[pair[0]].tables.rules
            for rule, actions in rules.items():
                if held.get(rule) != actions:
                    changes.setdefault(pair[0], []).append(SetRule(rule, actions, in_place=rule in held))
                    self.moved.add(pair)
        yield from self._send("switch", changes)

    def _retire(self, tables: Mapping[int, Tables]) -> Task[None]:
        layers = removals(self._writer.held(), tables)
        self.draining = self._unwanted_cables()
        if any(layers) or self.draining:
            self._on_stage("drain")
            yield from self._writer.drain(self._timing.drain_seconds)
        for changes in layers:
            yield from self._send("clean", changes)
        if any(layers):
            self._writer.numbering.keep_only(self._switches.tables())
        # Some may have been waking for a state that is no longer wanted.
        spare = [cable for cable in self._model.link_of if cable not in self._wanted.awake]
        yield from wait(self._timer, lambda: all(self._seen.cards[cable] != "waking" for cable in spare))
        if cables := self._unwanted_cables():
            self._on_stage("sleep")
            yield from self._power.start_sleeping(cables)
            yield from self._power.asleep(cables)
        yield from self._cut_power()

    def _cut_power(self) -> Task[None]:
        """Each group and chassis waits only for what is within it."""
        idle = [group for group in self._model.keys if group not in self._wanted.groups]
        yield from wait(
            self._timer,
            lambda: (
                all(self._seen.routers[one] != "waking" for one in self._wanted.asleep)
                and all(self._seen.groups[one] != "waking" for one in idle)
            ),
        )
        if groups := [
            one for one in idle if one.power in ("on", "sleeping") and one.dpid not in self._seen.lost
        ]:
            self._on_stage("groups")
            yield from self._power.start_sleeping(groups)
        if dpids := [
            dpid
            for dpid in sorted(self._wanted.asleep)
            if dpid not in self._seen.lost and self._model.names[dpid] not in self._seen.powered.asleep
        ]:
            self._on_stage("chassis")
            yield from self._power.start_sleeping(dpids)
        yield from self._power.asleep([*groups, *dpids])

    def _unwanted_cables(self) -> list[Cable]:
        """A failed cable stays up, so that we see it mend, unless it is out for maintenance.

        One that the operator shut is left alone.
        """

        def is_up(cable: Cable) -> bool:
            state = self._seen.cards[cable]
            ports = [self._switches.port(end) for end in cable.ends]
            came_up = state == "asleep" and any(port and port.enabled for port in ports)
            to_mend = state == "failed" and cable.power == "on" and self._model.link_of[cable].maintenance
            within_reach = all(end.dpid in self._seen.reachable for end in cable.ends)
            return within_reach and (state in ("awake", "draining") or came_up or to_mend)

        return [cable for cable in self._model.link_of if cable not in self._wanted.awake and is_up(cable)]

    def _send(self, stage: Stage, changes: Changes) -> Task[None]:
        if changes:
            self._on_stage(stage)
            yield from self._writer.send(changes, self._model.names, moves_traffic=stage != "clean")
