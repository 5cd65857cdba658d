"""Decides the wanted state: the plan for this period, as the guard corrects it."""

from collections.abc import Collection
from itertools import pairwise

from greente_app.clock import Boundary
from greente_app.config import Mode
from greente_app.context import Context
from greente_app.control.labelling import Labelling, choose_labelling
from greente_app.control.outlook import imminent, look_ahead
from greente_app.control.rotation import recent_switch_ons
from greente_app.control.suspects import outages_at_worst, suspect_links
from greente_app.control.wanted import Goal, Outlook, Wanted, wanted_state
from greente_app.dataplane.carriers import IN_MPLS
from greente_app.dataplane.pinning import card_loads
from greente_app.dataplane.pipeline import Pair
from greente_app.network.model import NetworkModel
from greente_app.network.network import Network
from greente_app.views import Level
from planner.guard import Guard, Reaction
from planner.model.plan import NetworkState

NEW_PLAN, NEW_PERIOD = "a new plan came", "a period began"
WHOLE_POLL = 2  # the second poll after a boundary is the first to lie wholly behind it


class Decider:
    def __init__(self, context: Context, network: Network) -> None:
        self._context = context
        self._network = network
        self._guard: tuple[NetworkModel, Guard, NetworkState] | None = None
        self._ordered: dict[str, object] = {}
        self._inputs: dict[str, object] = {}
        self.cause = ""  # of the latest change to `wanted`
        self.reaction: Reaction | None = None
        self.wanted: Wanted | None = None
        self._wants_replan = False
        self._polls_in_period = 0
        self._suspects: frozenset[str] = frozenset()
        self.labelling = Labelling(IN_MPLS, "No cable has been measured yet.", ())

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

    def is_current(self, mode: Mode) -> bool:
        """False from the moment that an order or a plan arrives until the next decision."""
        schedule, period = self.schedule(), self.wanted.goal.period if self.wanted else None
        return self._orders(mode, schedule) == self._ordered and (period is None or period[0] == schedule[0])

    def decide(self, mode: Mode, *, measured: bool) -> Wanted:
        """Returns the same object for as long as nothing needs to change."""
        schedule = self.schedule()
        network, self._ordered = self._network, self._orders(mode, schedule)
        self._suspects = suspect_links(network, self.wanted)
        equipment = network.unusable(), self._suspects, network.lost(), network.has_blind_spot()
        self.labelling = self._choose_labelling()
        seen = {
            "equipment failed or came back": equipment,
            "a port came up or went down": network.attached(),
            "the labels changed their form": self.labelling.carrier,
        }
        before, self._inputs = self._inputs, {**seen, **self._ordered}
        causes = [cause for cause, value in self._inputs.items() if value != before.get(cause)]
        if self.wanted and not (causes or measured):
            return self.wanted
        self._polls_in_period = 0 if NEW_PERIOD in causes else self._polls_in_period + measured
        if NEW_PLAN in causes:  # its periods may be others
            self._polls_in_period = WHOLE_POLL
        goal = self._goal(mode, schedule)
        whole = self._whole_pairs(goal)
        joined = {pair for pair in whole if self.wanted and len(self.wanted.routes.get(pair, ())) > 1}
        if self.wanted and goal == self.wanted.goal and not (joined or self._has_hot_card(self.wanted)):
            return self.wanted
        for name in sorted(whole[pair] for pair in joined):
            message = f"{name} does not spread over the cards that it was split across, so it is kept whole."
            self._context.record("split", message)
        wanted = self._work_out(goal, whole)
        if self.wanted is None or wanted != self.wanted:
            if self.wanted and not causes:
                causes = [NEW_PERIOD if goal.period != self.wanted.goal.period else "the guard acted"]
            self.cause = causes[0] if before else "the controller started"
            self.wanted = wanted
        return self.wanted

    def _choose_labelling(self) -> Labelling:
        network = self._network
        chosen = choose_labelling(
            self._context.config.forwarding, network.model, network.switches.refusing_mpls
        )
        if chosen.carrier is not self.labelling.carrier:
            self._context.record("labels", chosen.why)
        return chosen

    def _orders(self, mode: Mode, schedule: list[Boundary]) -> dict[str, object]:
        """What a decision rests on besides faults and traffic, keyed by the reason that a change gives."""
        network, stored = self._network, self._context.store.documents.plan
        return {
            "the mode changed": mode,
            "the pins, the config or the cables changed": network.model,
            NEW_PLAN: stored and stored.id,
            NEW_PERIOD: schedule[0],
            "the next period is near": imminent(self._context, schedule[1:]),
        }

    def _whole_pairs(self, goal: Goal) -> dict[Pair, str]:
        """Those, with their names, that a split does not spread and that one card can carry."""
        model, indivisible = goal.model, self._network.meter.splits.indivisible
        return {
            pair: name
            for name, path in goal.state.paths.items()
            if (pair := model.pairs[name]) in indivisible
            and all(indivisible[pair] <= model.between[hop].card_capacity_mbps for hop in pairwise(path))
        }

    def _work_out(self, goal: Goal, whole: Collection[Pair]) -> Wanted:
        rates = self.estimates()
        for pair, mbps in self._network.meter.rates().items():
            rates[pair] = max(mbps, rates.get(pair, 0.0))
        if self.wanted:
            routes, in_use = self.wanted.routes, self.wanted.carrying
        else:
            routes = self._network.routes()
            in_use = frozenset(self._network.inventory.at[end] for end in card_loads(routes, {}))
        return wanted_state(goal, rates, routes, in_use, whole, self._context.clock.now())

    def _goal(self, mode: Mode, schedule: list[Boundary]) -> Goal:
        network, model, stored = self._network, self._network.model, self._context.store.documents.plan
        outlook, period = Outlook(), None
        if mode == "active" and stored:
            reaction = self._react(stored.plan.periods[schedule[0].period])
            if earlier := self._period_to_prolong(reaction):
                schedule = [earlier, *schedule]
                reaction = self._react(stored.plan.periods[earlier.period])
            outlook = look_ahead(self._context, model, stored.plan, schedule[1:])
            period = schedule[0], stored.plan.periods[schedule[0].period].name
        else:
            reaction = self._react(None)
        self._accept(reaction)
        self._report_swaps(reaction)
        # Where the switches at both ends are well, the old path may be too, whatever we think of it.
        cut_off = any(
            all(map(network.switches.is_reachable, model.pairs[name])) for name in reaction.unreachable
        )
        may_remove = not (cut_off or network.has_blind_spot())
        carrier, unusable, attached = self.labelling.carrier, network.unusable(), network.attached()
        return Goal(
            model, reaction.state, outlook, carrier, unusable, attached, self._suspects, may_remove, period
        )

    def _period_to_prolong(self, reaction: Reaction) -> Boundary | None:
        """The old period lasts a poll or two more if the new one is too small only for the old traffic."""
        period = self.wanted.goal.period if self.wanted else None
        if period is None or period[0] == self.schedule()[0] or self._polls_in_period >= WHOLE_POLL:
            return None
        return period[0] if any(action.kind == "surge" for action in reaction.actions) else None

    def _react(self, planned: NetworkState | None) -> Reaction:
        """With no plan, the guard starts from everything on."""
        context, model = self._context, self._network.model
        if self._guard is None or self._guard[0] is not model:
            guard = Guard(model.scenario, context.config.guard)
            self._guard = model, guard, guard.all_on()
        _, guard, all_on = self._guard
        now, rates, limit = context.clock.now(), self.rates(), model.scenario.policy.max_switch_ons
        named = {name: rates.get(pair, 0.0) for name, pair in model.pairs.items()}
        return guard.react(
            planned or all_on,
            now=now,
            rates=named if self._network.meter.rates() else None,
            memory=context.store.documents.guard,
            outages=outages_at_worst(self._network, self._suspects),
            switch_ons_left={
                name: sum(max(0, limit - len(recent_switch_ons(cable, now))) for cable in bundle)
                for name, bundle in model.bundles.items()
            },
        )

    def _accept(self, reaction: Reaction) -> None:
        context, documents = self._context, self._context.store.documents
        self.reaction = reaction
        if reaction.memory.holds != documents.guard.holds:
            context.store.changed("guard")
        documents.guard = reaction.memory
        self._wants_replan |= reaction.replan
        for action in reaction.actions:
            link = self._network.model.links.get(action.link)
            if action.kind == "maintenance" or (link and link.maintenance):
                context.record("maintenance", action.message, link=action.link)
                continue
            context.counts[f"guard_{action.kind}"] += 1
            level: Level = "info" if action.kind == "release" else "warning"
            context.record("guard", action.message, level, cause=action.kind, link=action.link)

    def _report_swaps(self, reaction: Reaction) -> None:
        """A link that has another card to take over needs nothing from the guard's policy."""
        wanted, handled = self.wanted, {action.link for action in reaction.actions}
        if wanted is None:
            return
        broken = {
            wanted.goal.model.link_of[cable].name for cable in wanted.carrying & self._network.unusable()
        }
        for name in sorted(broken - handled):
            if reaction.state.cards.get(name):
                self._context.counts["guard_failure"] += 1
                message = f"A card of {name} is out of use, and the link's other cards take its traffic."
                self._context.record("guard", message, "warning", cause="failure", link=name)

    def _has_hot_card(self, wanted: Wanted) -> bool:
        """The guard sees whole links. One card of a bundle can fill up while its link looks fine."""
        model, loads = wanted.goal.model, card_loads(wanted.routes, self._network.meter.rates())
        limit = (model.scenario.policy.max_utilization + 1) / 2
        return any(
            loads[end] > limit * model.link_of[cable].card_capacity_mbps
            for cable in wanted.carrying
            if wanted.goal.state.cards[model.link_of[cable].name] > 1
            for end in cable.ends
        )
