"""What the operator, the plan and the clock ask for: now, and down the schedule."""

from collections.abc import Sequence
from functools import cached_property

from greente_app.config import Config
from greente_app.config.clock import Clock
from greente_app.decide.following import planned_states
from greente_app.model.decision import Cause, Decision, Need, Outlook
from greente_app.model.equipment import Part, PowerGroup
from greente_app.model.network import NetworkModel
from greente_app.model.orders import Mode
from greente_app.model.plans import StoredPlan
from greente_app.model.routes import Pair
from greente_app.model.timing import Boundary
from greente_app.model.waking import MARGIN_SECONDS, group_leads
from planner.model.plan import NetworkState


class Brief:
    def __init__(
        self, config: Config, mode: Mode, stored: StoredPlan | None, model: NetworkModel, clock: Clock
    ) -> None:
        self.config, self.mode, self.stored, self._model = config, mode, stored, model
        now, timing = clock.now(), config.timing
        self.schedule = clock.schedule((stored or model).scenario.periods, now)
        # Boundaries up to these times must be woken for. Cards need their groups, and those their chassis.
        speed, scenario = config.clock.speed, model.scenario
        card = max([timing.card_wake_seconds, *(link.wake_seconds / speed for link in scenario.links)])
        chassis = max([timing.chassis_wake_seconds, *(one.wake_seconds / speed for one in scenario.routers)])
        self._cards_by = now + (card + MARGIN_SECONDS) * clock.speed
        leads = group_leads(model, speed).items()
        self._groups_by = {group: self._cards_by + seconds * clock.speed for group, seconds in leads}
        self._chassis_by = max(self._groups_by.values(), default=self._cards_by) + chassis * clock.speed
        self.basis: dict[Cause, object] = {
            Cause.MODE: mode,
            Cause.MODEL: model,
            Cause.PLAN: stored and stored.id,
            Cause.PERIOD: self.schedule[0],
            Cause.NEXT_PERIOD: self._imminent(self.schedule[1:], *sorted(set(self._groups_by.values()))),
        }

    @cached_property
    def planned(self) -> Sequence[NetworkState]:
        """A state for each period of the plan."""
        return planned_states(self.stored, self._model) if self.stored else ()

    def is_met_by(self, decision: Decision) -> bool:
        period = decision.wanted.goal.period
        same = all(decision.basis[cause] == value for cause, value in self.basis.items())
        return same and (period is None or period[0] == self.schedule[0])

    def estimates(self) -> dict[Pair, float]:
        """This period's nominal rates."""
        pairs, period = self._model.pairs, self.schedule[0].period
        demands = (self.stored or self._model).scenario.demands
        return {pairs[one.name]: one.mbps[period] for one in demands if one.name in pairs}

    def look_ahead(self, ahead: Sequence[Boundary]) -> Outlook:
        def needs(link: str, boundaries: Sequence[Boundary]) -> list[Need]:
            return [Need(one.time, self.planned[one.period].cards.get(link, 0)) for one in boundaries]

        model, (for_cards, for_chassis) = self._model, self._imminent(ahead)
        in_service = [name for name, link in model.links.items() if not (link.maintenance or link.cables)]
        later: dict[Part, float] = {}
        for one in reversed(ahead):
            later.update(dict.fromkeys(model.parts_on(self.planned[one.period]), one.time))
        return Outlook(
            {name: needs(name, ahead) for name in in_service},
            {
                name: max(needs(name, for_cards), key=lambda need: need.cards)
                for name in in_service
                if for_cards
            },
            frozenset(
                name for one in for_chassis for name in model.dpids.keys() - self.planned[one.period].asleep
            ),
            later,
            {
                part: time
                for part, time in later.items()
                if time <= (self._groups_by[part] if isinstance(part, PowerGroup) else self._cards_by)
            },
        )

    def _imminent(self, ahead: Sequence[Boundary], *more: float) -> tuple[list[Boundary], ...]:
        times = self._cards_by, self._chassis_by, *more
        return tuple([one for one in ahead if one.time <= by] for by in times)
