"""Raises each period's bound through ever stronger models, for as long as there is time."""

import functools
import math
from collections.abc import Callable

import numpy as np

from planner.engines.bound.counting import counting_bounds, least_ratio
from planner.engines.bound.tolls import toll_bounds
from planner.engines.milp.equipment import period_costs, running_cost
from planner.engines.milp.period import path_variables, solve_alone
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of, within
from planner.engines.problem import Floats, Problem
from planner.engines.solution import Run, Solution, equipment_cost

MOST_SECONDS = 60.0  # for a run with no deadline
MOST_FLOW_VARIABLES = 20_000
MOST_PATH_VARIABLES = 1500
MANY_LINKS = 100  # beyond this, the simplex method is too slow
SAFETY = 1 - 1e-7  # the solver's own tolerance

Stage = Callable[[Relaxation, Run], bool]  # true when it has finished


def lower_bound(problem: Problem, run: Run, incumbent: Solution | None) -> float:
    """A bound on `equipment_cost`; infinite if it proves that no plan meets the limits.

    It bounds each period alone, so it leaves out wake energy, switch-on limits and reroutes.
    A valid `incumbent` spares the work on periods that it shows to be settled.
    """
    run = within(run, MOST_SECONDS) if run.deadline == math.inf else run
    bounds = counting_bounds(problem)
    valid = incumbent if incumbent is not None and not incumbent.excess else None
    if run.remaining() and problem.demands and np.isfinite(bounds).all():
        bounds = _Refinement(problem, bounds, valid).run(run)
    bound = float(bounds.sum()) * SAFETY
    return bound if valid is None else min(bound, equipment_cost(problem, valid))


def _solve_with_paths(relaxation: Relaxation, run: Run) -> bool:
    _, outcome = solve_alone(relaxation, run, None)
    relaxation.bound = max(relaxation.bound, outcome.bound)
    return outcome.finished


class _Refinement:
    def __init__(self, problem: Problem, bounds: Floats, incumbent: Solution | None) -> None:
        self.problem, self.bounds = problem, bounds
        self.reached = np.full(problem.periods, np.inf)
        if incumbent is not None:
            self.reached[:] = [
                running_cost(problem, t, *on)
                for t, on in enumerate(zip(incumbent.cards, incumbent.parts, strict=True))
            ]
        self.relaxations: dict[int, Relaxation] = {}
        self.weights = bounds / bounds.sum() + 1e-3 if bounds.any() else np.ones(problem.periods)

    def run(self, run: Run) -> Floats:
        # Quiet periods are the easiest, lend their bounds to busier ones, and leave them their spare time.
        periods = np.argsort(self.problem.rate.sum(axis=1), kind="stable").tolist()
        # Tolls cannot show that there is no plan, so they are for when one is known.
        if self.problem.links > MANY_LINKS and np.isfinite(self.reached).all():
            for period, bound in toll_bounds(self.problem, periods, run):
                self._raise_bounds(period, bound)
            return self.bounds
        for stage in self._stages():
            unfinished = self._pass(stage, periods, run)
            if unfinished != periods:  # the others left time over
                unfinished = self._pass(stage, unfinished, run)
            periods = [period for period in periods if period not in unfinished]
        return self.bounds

    def _stages(self) -> list[Stage]:
        problem = self.problem
        stages: list[Stage] = [Relaxation.solve_linear, Relaxation.solve_integer]
        if len(set(problem.source.tolist())) * 2 * problem.links <= MOST_FLOW_VARIABLES:
            stages.append(Relaxation.solve_with_flows)
        if path_variables(problem) <= MOST_PATH_VARIABLES:
            stages.append(_solve_with_paths)
        return stages

    def _pass(self, stage: Stage, periods: list[int], run: Run) -> list[int]:
        """Give each period its share of the time, and return those that needed more."""
        unfinished = []
        for done, period in enumerate(periods):
            if self.bounds[period] >= self.reached[period] * SAFETY or np.isinf(self.bounds).any():
                continue
            turn = share_of(run, self.weights[period] / self.weights[periods[done:]].sum())
            if not turn.remaining() or not stage(self._relaxation(period, run), turn):
                unfinished.append(period)
            if period in self.relaxations:
                self._raise_bounds(period, self.relaxations[period].bound)
        return unfinished

    def _relaxation(self, period: int, run: Run) -> Relaxation:
        if period not in self.relaxations:
            relaxation = Relaxation(self.problem, period, run.seed)
            if self.relaxations:
                relaxation.learn_from(next(reversed(self.relaxations.values())).tight)
            self.relaxations[period] = relaxation
        return self.relaxations[period]

    def _raise_bounds(self, period: int, bound: float) -> None:
        """Whatever serves a period that is harder in every way serves this one, so it costs no less."""
        problem = self.problem
        self.bounds[period] = max(self.bounds[period], bound)
        hardness = (problem.rate, problem.deviation, problem.gamma, -problem.max_cards, ~problem.part_usable)
        harder = functools.reduce(np.logical_and, ((rows >= rows[period]).all(axis=1) for rows in hardness))
        costs = period_costs(problem)
        for other in np.flatnonzero(harder & (bound < math.inf)):
            self.bounds[other] = max(self.bounds[other], bound * least_ratio(costs[other], costs[period]))
