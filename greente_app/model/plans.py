"""Replans, their results, and the traffic history that they rest on."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from greente_app.model.events import View
from planner.analysis.summary import Summary
from planner.model.energy import watts
from planner.model.plan import Engine, NetworkState, Plan
from planner.model.scenario import NonNegative, Record, Scenario

Source = Literal["none", "configured", "measured", "operator"]
Failure = Literal["input", "no_plan", "solver"]


class ReplanRequest(Record):
    engine: Engine | None = None
    gamma: NonNegative | None = None
    time_limit: float | None = Field(default=None, gt=0, le=3600)


class Job(View):
    id: str
    state: Literal["queued", "running", "done", "failed"]
    reason: str
    engine: str
    time_limit: float
    progress: str = ""
    elapsed_seconds: float = 0.0
    error: str | None = None
    failure: Failure | None = None
    changed: bool | None = None  # whether the new plan differs from the one before
    energy_wh: float | None = None
    gap_percent: float | None = None


class PlanView(View):
    id: int
    made_at: float
    solve_seconds: float
    plan: Plan
    summary: Summary
    scenario: Scenario


class StoredPlan(PlanView):
    sources: dict[str, Source]
    inputs: str  # a digest of the equipment, rules and estimates that it was made for
    outages: dict[str, int]
    reserved: tuple[NetworkState, ...] = ()  # its periods with the guard's reserve on, if it needs one

    def reserve_watts(self, period: int) -> float:
        if not self.reserved:
            return 0.0
        return watts(self.scenario, self.reserved[period]) - watts(self.scenario, self.plan.periods[period])


class Sample(NamedTuple):
    time: float
    routers: tuple[str, ...]
    mbps: NDArray[np.float32]  # [source, destination], NaN where unmeasured
