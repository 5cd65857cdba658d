"""Decides the wanted state: the plan for this period, as the guard corrects it."""

from greente_app.clock import Boundary
from greente_app.config import Mode
from greente_app.context import Context
from greente_app.control.outlook import imminent, look_ahead
from greente_app.control.rotation import recent_switch_ons
from greente_app.control.wanted import Goal, Outlook, Wanted, wanted_state
from greente_app.dataplane.pinning import card_loads
from greente_app.dataplane.pipeline import Pair
from greente_app.network.model import NetworkModel
from greente_app.network.network import Network
from planner.guard import Guard, Reaction
from planner.plan import NetworkState


class Decider:
    def __init__(self, context: Context, network: Network) -> None:
        self._context = context
        self._network = network
        self._guard: tuple[NetworkModel, Guard, NetworkState] | None = None
        self._inputs: object = None
        self.reaction: Reaction | None = None
        self.wanted: Wanted | None = None
        self._wants_replan = False

    def take_replan_request(self) -> bool:
        wanted, self._wants_replan = self._wants_replan, False
        return wanted

    def schedule(self) -> list[Boundary]:
        stored = self._context.store.documents.plan
        periods = (stored or self._network.model).scenario.periods
        return self._context.clock.schedule(periods, self._context.clock.now())

    def estimates(self) -> dict[Pair, float]:
        """This period's nominal rates."""
        model = self._network.model
        scenario, period = (self._context.store.documents.plan or model).scenario, self.schedule()[0].period
        return {
            model.pairs[one.name]: one.mbps[period] for one in scenario.demands if one.name in model.pairs
        }

    def rates(self) -> dict[Pair, float]:
        """The best that we know of the traffic now."""
        return {**self.estimates(), **self._network.meter.rates()}

    def decide(self, mode: Mode, *, measured: bool) -> Wanted:
        """Returns the same object for as long as nothing needs to change."""
        network, stored = self._network, self._context.store.documents.plan
        current, *ahead = self.schedule()
        inputs = (
            (mode, network.model, stored and stored.id, current, imminent(self._context, ahead)),
            (network.unusable(), network.outages(), network.has_blind_spot()),
        )
        if self.wanted and inputs == self._inputs and not measured:
            return self.wanted
        self._inputs = inputs
        goal = self._goal(mode, current, ahead)
        if self.wanted is None or goal != self.wanted.goal or self._has_hot_card(self.wanted):
            rates = self.estimates()
            for pair, mbps in network.meter.rates().items():
                rates[pair] = max(mbps, rates.get(pair, 0.0))
            before = self.wanted.routes if self.wanted else network.routes()
            wanted = wanted_state(goal, rates, before, self._context.clock.now())
            if wanted != self.wanted:
                self.wanted = wanted
        assert self.wanted is not None
        return self.wanted

    def _goal(self, mode: Mode, current: Boundary, ahead: list[Boundary]) -> Goal:
        network, model, stored = self._network, self._network.model, self._context.store.documents.plan
        if self._guard is None or self._guard[0] is not model:
            guard = Guard(model.scenario, self._context.config.guard)
            self._guard = model, guard, guard.all_on()
        _, guard, planned = self._guard
        outlook, period = Outlook(), None
        if mode == "active" and stored:
            planned = stored.plan.periods[current.period]
            outlook, period = look_ahead(self._context, model, stored.plan, ahead), (current, planned.name)
        reaction = self._react(guard, planned)
        # Where the switches at both ends are well, the old path may be too, whatever we think of it.
        cut_off = any(
            all(map(network.switches.is_reachable, model.pairs[name])) for name in reaction.unreachable
        )
        may_remove = not (cut_off or network.has_blind_spot())
        return Goal(model, reaction.state, outlook, network.unusable(), may_remove, period)

    def _react(self, guard: Guard, planned: NetworkState) -> Reaction:
        context, model, documents = self._context, self._network.model, self._context.store.documents
        now, rates, limit = context.clock.now(), self.rates(), model.scenario.policy.max_switch_ons
        named = {name: rates.get(pair, 0.0) for name, pair in model.pairs.items()}
        reaction = self.reaction = guard.react(
            planned,
            now=now,
            rates=named if self._network.meter.rates() else None,
            memory=documents.guard,
            outages=self._network.outages(),
            switch_ons_left={
                name: sum(max(0, limit - len(recent_switch_ons(cable, now))) for cable in bundle)
                for name, bundle in model.bundles.items()
            },
        )
        if reaction.memory.holds != documents.guard.holds:
            context.store.changed("guard")
        documents.guard = reaction.memory
        self._wants_replan |= reaction.replan
        for action in reaction.actions:
            context.counts[f"guard_{action.kind}"] += 1
            level = "info" if action.kind == "release" else "warning"
            context.record("guard", action.message, level, cause=action.kind, link=action.link)
        return reaction

    def _has_hot_card(self, wanted: Wanted) -> bool:
        """The guard sees whole links. One card of a bundle can fill up while its link looks fine."""
        model, loads = wanted.goal.model, card_loads(wanted.routes, self._network.meter.rates())
        limit = (
            self._context.config.guard.surge_utilization
            or (1 + 2 * model.scenario.policy.max_utilization) / 3
        )
        return any(
            loads[end] > limit * model.link_of[cable].card_capacity_mbps
            for cable in wanted.carrying
            if wanted.goal.state.cards[model.link_of[cable].name] > 1
            for end in cable.ends
        )
