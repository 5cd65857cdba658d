"""The forecaster's settings."""

from pydantic import Field

from planner.model.scenario import Period, Record, Scenario

USUAL_PERIODS = tuple(
    Period(name=f"{hour:02}:00", start=f"{hour:02}:00", hours=4) for hour in range(0, 24, 4)
)


class ForecastSettings(Record):
    # How many periods to pick from history. None keeps the scenario's own.
    periods: int | None = Field(default=None, ge=1, le=24)
    history_days: float = Field(default=28.0, gt=0, le=3660)
    # Awake capacity is kept for this multiple of the bursts in the history. 0 keeps none.
    burst_headroom: float = Field(default=1.0, ge=0, le=100)

    def for_scenario(self, scenario: Scenario | None) -> "ForecastSettings":
        """Where the operator has not divided the day, history does."""
        if self.periods or (scenario and len(scenario.periods) > 1):
            return self
        return self.model_copy(update={"periods": len(USUAL_PERIODS)})
