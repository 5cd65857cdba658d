"""The energy account."""

from pydantic import BaseModel

from greente_app.model.events import View


class Baseline(BaseModel):
    """What a router's supplies read while all of it was on."""

    equipment: str  # that it then had
    watts: float = 0.0
    readings: int = 0


class Totals(BaseModel):
    always_on_wh: float = 0.0
    saved_wh: float = 0.0
    switched_off_wh: float = 0.0  # the part of `saved_wh` that was really off
    driver_would_add_wh: float = 0.0  # and the part that was only shown asleep
    owed_wh: float = 0.0  # the cost of waking chassis and groups, still to come out of savings
    owed_shown_wh: float = 0.0  # the part of it for those that were only shown asleep
    metered_wh: float = 0.0  # by the supplies of routers that had a baseline
    baseline_wh: float = 0.0  # of the same routers over the same time
    baselines: dict[str, Baseline] = {}
    periods_applied: int = 0
    applied_start: float | None = None
    applied_period: str | None = None


class PowerPoint(View):
    time: float
    watts: float
