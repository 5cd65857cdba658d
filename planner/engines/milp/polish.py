"""Improves a plan by the single-period MILP, with the other periods' paths kept as they are."""

import dataclasses

import numpy as np

from planner.engines.milp.day import DayModel
from planner.engines.milp.equipment import running_cost
from planner.engines.milp.loads import Routes, routes_of
from planner.engines.milp.period import path_variables
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of, within
from planner.engines.problem import Problem
from planner.engines.solution import Run, Solution, total_cost

# The solver gets nowhere on a model with more path variables than this for each second that it has.
PATH_VARIABLES_A_SECOND = 4000
MOST_PATH_VARIABLES = 20_000
MOST_SECONDS = 120.0  # for a run with no deadline


def polish(problem: Problem, run: Run, incumbent: Solution) -> Solution:
    """A plan whose total cost is no higher: `incumbent` itself unless the MILP beats it."""
    run, best = within(run, MOST_SECONDS), incumbent
    size = path_variables(problem)
    if incumbent.excess_mbps or not 0 < size <= MOST_PATH_VARIABLES:
        return incumbent
    costs = [running_cost(problem, t, cards) for t, cards in enumerate(incumbent.cards)]
    worth_trying = int(run.remaining() * PATH_VARIABLES_A_SECOND / size)
    dearest_first = np.argsort(costs)[::-1][:worth_trying].tolist()
    for done, period in enumerate(dearest_first):
        if not run.remaining():
            break
        found = _solve_period(problem, period, best, share_of(run, 1 / (len(dearest_first) - done)))
        if found is not None and total_cost(problem, found) < total_cost(problem, best) * (1 - 1e-9):
            run.progress(f"The MILP improved period {problem.scenario.periods[period].name}")
            best = dataclasses.replace(found, bound=incumbent.bound, notes=incumbent.notes)
    return best


def _solve_period(problem: Problem, period: int, plan: Solution, run: Run) -> Solution | None:
    relaxation = Relaxation(problem, period, run.seed)
    relaxation.solve_linear(share_of(run, 0.3))
    periods: list[Relaxation | Routes] = [*routes_of(plan)]
    periods[period] = relaxation
    model = DayModel(problem, periods)
    model.suggest(plan)
    return model.solve(run)
