"""The clock that periods follow."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from greente_app.model.timing import Boundary, Timer
from planner.model.scenario import NonNegative, Period, Record


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"no time zone is named {name!r}; write one such as Europe/Rome") from None
    return name


class ClockConfig(Record):
    """The clock that periods follow. A lab runs it fast, from `start`."""

    timezone: Annotated[str, AfterValidator(_timezone)] = "UTC"
    speed: float = Field(default=1.0, gt=0, le=100_000)
    start: datetime | None = None  # what it shows at `origin`, and until then
    origin: NonNegative | None = None  # real Unix time; left out, the clock stands at `start`

    @model_validator(mode="after")
    def _check(self) -> "ClockConfig":
        if self.start is None and (self.speed != 1 or self.origin is not None):
            raise ValueError("speed and origin need a start")
        return self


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
