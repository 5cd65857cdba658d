"""What the operator, the plan and the clock ask for: now, and down the schedule."""

from collections.abc import Sequence

from greente_app.config import Config
from greente_app.config.clock import Clock
from greente_app.model.decision import Cause, Decision, Need, Outlook
from greente_app.model.network import NetworkModel
from greente_app.model.orders import Mode
from greente_app.model.plans import StoredPlan
from greente_app.model.routes import Pair
from greente_app.model.timing import Boundary
from planner.model.plan import Plan

MARGIN_SECONDS = 0.2  # on top of the wake times, for the commands and the confirming probes


class Brief:
    def __init__(
        self, config: Config, mode: Mode, stored: StoredPlan | None, model: NetworkModel, clock: Clock
    ) -> None:
        self.config, self.mode, self.stored, self._model = config, mode, stored, model
        now, timing = clock.now(), config.timing
        self.schedule = clock.schedule((stored or model).scenario.periods, now)
        # Boundaries up to these times must be woken for. Cards need their chassis.
        self._cards_by = now + (timing.card_wake_seconds + MARGIN_SECONDS) * clock.speed
        self._chassis_by = self._cards_by + timing.chassis_wake_seconds * clock.speed
        self.basis: dict[Cause, object] = {
            Cause.MODE: mode,
            Cause.MODEL: model,
            Cause.PLAN: stored and stored.id,
            Cause.PERIOD: self.schedule[0],
            Cause.NEXT_PERIOD: self._imminent(self.schedule[1:]),
        }

    def is_met_by(self, decision: Decision) -> bool:
        period = decision.wanted.goal.period
        same = all(decision.basis[cause] == value for cause, value in self.basis.items())
        return same and (period is None or period[0] == self.schedule[0])

    def estimates(self) -> dict[Pair, float]:
        """This period's nominal rates."""
        pairs, period = self._model.pairs, self.schedule[0].period
        demands = (self.stored or self._model).scenario.demands
        return {pairs[one.name]: one.mbps[period] for one in demands if one.name in pairs}

    def look_ahead(self, plan: Plan, ahead: Sequence[Boundary]) -> Outlook:
        def needs(link: str, boundaries: Sequence[Boundary]) -> list[Need]:
            return [Need(one.time, plan.periods[one.period].cards.get(link, 0)) for one in boundaries]

        model, (for_cards, for_chassis) = self._model, self._imminent(ahead)
        in_service = [name for name, link in model.links.items() if not link.maintenance]
        return Outlook(
            {name: needs(name, ahead) for name in in_service},
            {
                name: max(needs(name, for_cards), key=lambda need: need.cards)
                for name in in_service
                if for_cards
            },
            frozenset(
                name for one in for_chassis for name in model.dpids.keys() - plan.periods[one.period].asleep
            ),
        )

    def _imminent(self, ahead: Sequence[Boundary]) -> tuple[list[Boundary], ...]:
        return tuple([one for one in ahead if one.time <= by] for by in (self._cards_by, self._chassis_by))
