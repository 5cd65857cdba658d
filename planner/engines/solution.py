"""What engines are given to bound their work, and what they hand back."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from planner.engines.problem import Arcs, Flags, Ints, Problem


@dataclass(frozen=True)
class Run:
    """The limits of one solve."""

    deadline: float  # on `time.monotonic`; infinite when only `iterations` ends the search
    seed: int = 0
    iterations: int | None = None  # search moves per worker
    workers: int = 1
    progress: Callable[[str], None] = lambda message: None
    should_stop: Callable[[], bool] = lambda: False

    def remaining(self) -> float:
        return 0.0 if self.should_stop() else max(0.0, self.deadline - time.monotonic())


@dataclass(frozen=True)
class Solution:
    cards: Ints  # [period, link]
    awake: Flags  # [period, router]
    parts: Flags  # [period, part]
    paths: list[list[Arcs]]  # [period][demand]
    bypasses: list[dict[int, Arcs]] = field(default_factory=list)  # [period][link], from its `a` to its `b`
    excess: float = 0.0  # how far it is past its limits; 0 for a valid plan
    bound: float | None = None  # proven, on `equipment_cost`
    notes: tuple[str, ...] = ()


def equipment_cost(problem: Problem, solution: Solution) -> float:
    """The repeating day's objective without reroutes: the paper's (1), weighted by any tariff."""
    return float(
        (problem.card_cost * solution.cards).sum()
        + (problem.chassis_cost * solution.awake).sum()
        + (problem.wake_cost * woken(solution.awake)).sum()
        + (problem.part_cost * solution.parts).sum()
        + (problem.part_wake_cost * woken(solution.parts)).sum()
    )


def woken(on: Flags) -> Flags:
    """[period, ...]: what is switched on at the start of each period of the repeating day."""
    return on & ~np.roll(on, 1, axis=0)


def total_cost(problem: Problem, solution: Solution) -> float:
    """What engines minimise: equipment, reroutes, stretch, and the step out of the live state."""
    paths, live = solution.paths, problem.live
    reroutes = sum(
        a != b for t in range(problem.periods) for a, b in zip(paths[t - 1], paths[t], strict=True)
    )
    cost = equipment_cost(problem, solution)
    if live is not None:
        reroutes += sum(bool(a) and a != b for a, b in zip(live.paths, paths[live.period], strict=True))
        cost += float(problem.wake_cost[live.period] @ (solution.awake[live.period] & ~live.awake))
        cost += float(problem.part_wake_cost[live.period] @ (solution.parts[live.period] & ~live.parts))
    if problem.stretch_cost:
        cost += problem.stretch_cost * added_stretch(problem, solution)
    return cost + problem.reroute_cost * reroutes


def added_stretch(problem: Problem, solution: Solution) -> float:
    """The weighted mean stretch, less 1."""
    delay = problem.delay.repeat(2).tolist()
    delays = [[sum(map(delay.__getitem__, arcs)) for arcs in paths] for paths in solution.paths]
    return float((problem.stretch_weight * (delays - problem.shortest)).sum())
