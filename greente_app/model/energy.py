"""The energy account."""

from pydantic import BaseModel

from greente_app.model.events import View


class Totals(BaseModel):
    always_on_wh: float = 0.0
    saved_wh: float = 0.0
    switched_off_wh: float = 0.0  # the part of `saved_wh` that was really off
    driver_would_add_wh: float = 0.0  # and the part that was only shown asleep
    owed_wh: float = 0.0  # the cost of waking chassis, still to come out of savings
    periods_applied: int = 0
    applied_start: float | None = None
    applied_period: str | None = None


class PowerPoint(View):
    time: float
    watts: float
