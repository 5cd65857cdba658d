"""Keeps the energy account, from the power model and what is really asleep."""

import math
from collections import deque
from collections.abc import Iterable

from greente_app.model.energy import PowerPoint, Totals
from greente_app.model.equipment import PowerGroup
from greente_app.model.events import Note
from greente_app.model.network import NetworkModel
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import DAY_SECONDS, Boundary, Every, Timer
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept
from planner.model.energy import always_on_watts, watts

HISTORY_POINTS = 2000
TOTALS_SECONDS = 30.0  # a crash loses this much of the account at most


class Account:
    def __init__(self, timer: Timer, journal: Journal, totals: Kept[Totals]) -> None:
        self._timer = timer
        self._journal = journal
        self._totals = totals
        self.at_start = totals.value.model_copy()
        self._counted_to = timer.monotonic()
        self._tally = Every(timer)
        self._asleep: set[PowerGroup | int] = set()
        self._unpowered: set[PowerGroup | int] = set()  # at any time since they went to sleep
        self.watts = self.always_on_watts = 0.0
        self.driver_would_add_watts = 0.0  # of groups and chassis that are shown asleep and still run
        self.history: deque[PowerPoint] = deque(maxlen=HISTORY_POINTS)

    def add(self, seen: Snapshot, clock_speed: float) -> None:
        totals, model, scenario, powered = self._totals.value, seen.model, seen.model.scenario, seen.powered
        elapsed = self._timer.monotonic() - self._counted_to
        self._counted_to += elapsed
        hours = elapsed * clock_speed / 3600
        saved = (self.always_on_watts - self.watts) * hours
        repaid = min(totals.owed_wh, saved)  # out of savings, so that neither total ever falls
        repaid_shown = repaid * min(1.0, totals.owed_shown_wh / totals.owed_wh) if repaid > 0 else 0.0
        asleep: set[PowerGroup | int] = {
            *map(model.dpids.__getitem__, powered.asleep),
            *(one for one in model.keys if one.power == "off"),
        }
        woken, cost_hours = self._asleep - asleep, scenario.policy.wake_cost_hours
        totals.owed_wh += _watts(model, woken) * cost_hours - repaid
        totals.owed_shown_wh += _watts(model, woken - self._unpowered) * cost_hours - repaid_shown
        self._asleep, self._unpowered = asleep, (self._unpowered | seen.unpowered) & asleep
        totals.saved_wh += saved - repaid
        totals.always_on_wh += self.always_on_watts * hours
        only_shown = self.driver_would_add_watts * hours - repaid_shown
        totals.driver_would_add_wh += only_shown
        totals.switched_off_wh += max(0.0, saved - repaid - only_shown)
        self.watts, self.always_on_watts = watts(scenario, powered), always_on_watts(scenario)
        self.driver_would_add_watts = _watts(model, asleep - seen.unpowered)
        self._plot(seen.now)
        if self._tally.passed(TOTALS_SECONDS):
            self._totals.touch()

    def count_period(self, period: tuple[Boundary, str] | None) -> None:
        """Takes the period whose transition has finished."""
        totals = self._totals.value
        totals.applied_period = period[1] if period else None
        if period and period[0].time != totals.applied_start:
            totals.applied_start = period[0].time
            totals.periods_applied += 1
            self._journal.record(Note("period", f"The plan for period {period[1]} is in force."))
            self._totals.touch()

    def _plot(self, now: float) -> None:
        while self.history and self.history[-1].time > now:  # the clock was set back
            self.history.pop()
        if not self.history or self.history[-1].watts != self.watts:
            self.history.append(PowerPoint(time=now, watts=self.watts))
        while len(self.history) > 1 and self.history[1].time < now - DAY_SECONDS:
            self.history.popleft()


def _watts(model: NetworkModel, units: Iterable[PowerGroup | int]) -> float:
    figures = (
        model.figures.get(one) if isinstance(one, PowerGroup) else model.routers.get(one) for one in units
    )
    return math.fsum(one.power_w for one in figures if one)
