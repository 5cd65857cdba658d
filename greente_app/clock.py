"""Real time, and the clock that periods follow."""

import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

from greente_app.config.model import ClockConfig
from planner.model.scenario import Period

DAY_SECONDS = 86_400.0


class Timer(Protocol):
    """Time-outs use `monotonic`, so that setting the date cannot fire or freeze them."""

    def monotonic(self) -> float: ...

    def time(self) -> float: ...


SYSTEM_TIMER: Timer = time


class Boundary(NamedTuple):
    time: float
    period: int


class Clock:
    def __init__(self, config: ClockConfig, timer: Timer) -> None:
        self._config = config
        self._timer = timer
        self._zone = ZoneInfo(config.timezone)
        self._schedule: tuple[Sequence[Period] | None, list[Boundary]] = None, []

    def now(self) -> float:
        start, origin = self._config.start, self._config.origin
        if start is None:
            return self._timer.time()
        elapsed = 0.0 if origin is None else max(0.0, self._timer.time() - origin)
        return start.replace(tzinfo=start.tzinfo or self._zone).timestamp() + elapsed * self._config.speed

    @property
    def speed(self) -> float:
        """Zero while a lab's clock waits at its start."""
        start, origin = self._config.start, self._config.origin
        return (
            self._config.speed
            if start is None or (origin is not None and self._timer.time() >= origin)
            else 0.0
        )

    def day(self, moment: float) -> date:
        return datetime.fromtimestamp(moment, self._zone).date()

    def hour_of_day(self, moment: float) -> float:
        local = datetime.fromtimestamp(moment, self._zone)
        return local.hour + local.minute / 60 + local.second / 3600

    def schedule(self, periods: Sequence[Period], now: float) -> list[Boundary]:
        """The start of the period that holds `now`, then the starts of the next 24 hours or so.

        A start in an hour that daylight saving repeats happens once. One in a skipped hour comes
        that much later, but never after the start that follows it.
        """
        known_periods, known = self._schedule
        if known_periods is not periods or not known[0].time <= now < known[1].time:
            self._schedule = periods, self._work_out(periods, now)
        return self._schedule[1]

    def _work_out(self, periods: Sequence[Period], now: float) -> list[Boundary]:
        in_order = sorted(range(len(periods)), key=lambda index: periods[index].start)
        days = [self.day(now) + timedelta(days=offset) for offset in range(-2, 3)]
        starts = [Boundary(self._moment(day, periods[index]), index) for day in days for index in in_order]
        for index in reversed(range(len(starts) - 1)):
            starts[index] = starts[index]._replace(time=min(starts[index].time, starts[index + 1].time))
        current = max(index for index, start in enumerate(starts) if start.time <= now)
        return starts[current : current + len(periods) + 1]

    def _moment(self, day: date, period: Period) -> float:
        return datetime.combine(day, time_of_day.fromisoformat(period.start), self._zone).timestamp()
