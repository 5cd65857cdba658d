"""The forecaster's settings."""

from pydantic import Field

from planner.scenario import Record


class ForecastSettings(Record):
    # How many periods to pick from history. None keeps the scenario's own.
    periods: int | None = Field(default=None, ge=1, le=24)
    history_days: float = Field(default=28.0, gt=0, le=3660)
    # Awake capacity is kept for this multiple of the bursts in the history. 0 keeps none.
    burst_headroom: float = Field(default=1.0, ge=0, le=100)
