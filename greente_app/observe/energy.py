"""Keeps the energy account, from the power model and what is really asleep."""

from collections import deque
from collections.abc import Collection

from greente_app.model.energy import PowerPoint, Totals
from greente_app.model.events import Note
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import DAY_SECONDS, Boundary, Every, Timer
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept
from planner.model.energy import always_on_watts, watts
from planner.model.scenario import Scenario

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
        self._asleep: tuple[str, ...] = ()
        self.watts = self.always_on_watts = 0.0
        self.driver_would_add_watts = 0.0  # of chassis that are shown asleep and still run
        self.history: deque[PowerPoint] = deque(maxlen=HISTORY_POINTS)

    def add(self, seen: Snapshot, clock_speed: float, *, has_driver: bool) -> None:
        totals, scenario, powered = self._totals.value, seen.model.scenario, seen.powered
        elapsed = self._timer.monotonic() - self._counted_to
        self._counted_to += elapsed
        hours = elapsed * clock_speed / 3600
        saved = (self.always_on_watts - self.watts) * hours
        repaid = min(totals.owed_wh, saved)  # out of savings, so that neither total ever falls
        woken, self._asleep = set(self._asleep) - set(powered.asleep), powered.asleep
        totals.owed_wh += _chassis_watts(scenario, woken) * scenario.policy.wake_cost_hours - repaid
        totals.saved_wh += saved - repaid
        totals.always_on_wh += self.always_on_watts * hours
        only_shown = self.driver_would_add_watts * hours - (0.0 if has_driver else repaid)
        totals.driver_would_add_wh += only_shown
        totals.switched_off_wh += max(0.0, saved - repaid - only_shown)
        self.watts, self.always_on_watts = watts(scenario, powered), always_on_watts(scenario)
        self.driver_would_add_watts = 0.0 if has_driver else _chassis_watts(scenario, powered.asleep)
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


def _chassis_watts(scenario: Scenario, names: Collection[str]) -> float:
    return sum(router.power_w for router in scenario.routers if router.name in names)
