"""Improves a plan by the single-period MILP, with the other periods' paths kept as they are."""

import dataclasses

import numpy as np

from planner.engines.milp.day import replan_period
from planner.engines.milp.equipment import running_cost
from planner.engines.milp.period import path_variables
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of, within
from planner.engines.problem import Problem
from planner.engines.solution import Run, Solution

# The solver gets nowhere on a model with more path variables than this for each second that it has.
PATH_VARIABLES_A_SECOND = 4000
MOST_PATH_VARIABLES = 20_000
MOST_SECONDS = 120.0  # for a run with no deadline


def polish(problem: Problem, run: Run, incumbent: Solution) -> Solution:
    """A plan whose total cost is no higher: `incumbent` itself unless the MILP beats it."""
    run, best = within(run, MOST_SECONDS), incumbent
    size = path_variables(problem)
    if incumbent.excess or not 0 < size <= MOST_PATH_VARIABLES:
        return incumbent
    costs = [running_cost(problem, t, cards, incumbent.parts[t]) for t, cards in enumerate(incumbent.cards)]
    worth_trying = int(run.remaining() * PATH_VARIABLES_A_SECOND / size)
    dearest_first = np.argsort(costs)[::-1][:worth_trying].tolist()
    for done, period in enumerate(dearest_first):
        if not run.remaining():
            break
        turn, relaxation = (
            share_of(run, 1 / (len(dearest_first) - done)),
            Relaxation(problem, period, run.seed),
        )
        relaxation.solve_linear(share_of(turn, 0.3))
        if (found := replan_period(relaxation, best, turn)) is not best:
            run.progress(f"The MILP improved period {problem.scenario.periods[period].name}")
            best = dataclasses.replace(found, bound=incumbent.bound, notes=incumbent.notes)
    return best
