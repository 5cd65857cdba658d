"""What every way of running the network is given, and what it must answer."""

from dataclasses import dataclass
from typing import Protocol

from planner.engines.planning import plan_day
from planner.forecast.clock import hour_of_day, wall_seconds, zone_named
from planner.model.plan import LiveState, NetworkState, Plan
from planner.model.scenario import Scenario
from planner.model.trace import Trace

SEARCH_MOVES = 2000  # few, because each replan goes on from the plan before


class Strategy(Protocol):
    name: str
    title: str

    def decide(self, now: float, past: Trace) -> NetworkState:
        """The state for the row at `now`. `past` holds only the rows before it."""


@dataclass(frozen=True)
class Setting:
    scenario: Scenario  # as the operator gave it
    blank: Scenario  # with a demand for each pair, and nothing learned
    columns: tuple[str, ...]  # the demand of each of the trace's pairs
    time_zone: str
    seed: int
    iterations: int

    def wall(self, now: float) -> float:
        return float(wall_seconds([now], zone_named(self.time_zone))[0])

    def hour_of_day(self, now: float) -> float:
        return float(hour_of_day(self.wall(now)))

    def plan(self, scenario: Scenario, start: Plan | None = None, live: LiveState | None = None) -> Plan:
        """Bounded by moves on one worker, not by time, so that a seed gives one result on any machine."""
        return plan_day(
            scenario,
            engine="search",
            iterations=self.iterations,
            workers=1,
            seed=self.seed,
            start=start,
            live=live,
            best_effort=True,
        )
