"""The steps that the paper's two engines share, before and after their solves."""

import dataclasses
import math
from collections.abc import Iterable

from planner.engines.milp.period import path_variables
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of
from planner.engines.problem import Problem
from planner.engines.solution import Run, Solution, total_cost
from planner.errors import InputError, NoPlanError

# About 2 GB in the solver; beyond that it does not finish its first linear program in useful time.
MOST_PATH_VARIABLES = 300_000
REROUTES_NOT_PRICED = "Reroutes were not priced, as in the paper; set policy.reroute_cost_wh to price them."


def refuse_if_too_large(problem: Problem, engine: str, periods_at_once: int) -> None:
    size = periods_at_once * path_variables(problem)
    if size > MOST_PATH_VARIABLES:
        raise InputError(
            f"engine {engine}: {problem.demands:,} demands on {problem.links:,} links need {size:,} path "
            f"variables, and it takes at most {MOST_PATH_VARIABLES:,}; use the auto or search engine"
        )


def as_in_the_paper(problem: Problem) -> tuple[Problem, tuple[str, ...]]:
    """The problem with no cost of reroutes or stretch unless the operator set one, and a note."""
    if problem.scenario.policy.stretch_cost_percent is None:
        problem = dataclasses.replace(problem, stretch_cost=0.0)
    if problem.scenario.policy.reroute_cost_wh is None:
        return dataclasses.replace(problem, reroute_cost=0.0), (REROUTES_NOT_PRICED,)
    return problem, ()


def tightened_periods(problem: Problem, run: Run) -> list[Relaxation] | None:
    """Each period's cuts, or None if the run ends first. Raises if they prove a period impossible."""
    relaxations: list[Relaxation] = []
    for period in range(problem.periods):
        if not run.remaining():
            return None
        relaxation = Relaxation(problem, period, run.seed)
        if relaxations:
            relaxation.learn_from(relaxations[-1].tight)
        relaxation.solve_linear(share_of(run, 0.2 / problem.periods))
        refuse_if_impossible(relaxation)
        relaxations.append(relaxation)
    return relaxations


def refuse_if_impossible(relaxation: Relaxation) -> None:
    if relaxation.bound == math.inf:
        name = relaxation.problem.scenario.periods[relaxation.period].name
        raise NoPlanError(f"no plan exists: no routing of period {name!r} meets the limits", proved=True)


def cheapest(problem: Problem, solutions: Iterable[Solution | None]) -> Solution | None:
    """The valid solution of least total cost; the first of equals."""
    valid = [solution for solution in solutions if solution is not None and not solution.excess]
    return min(valid, key=lambda solution: round(total_cost(problem, solution), 6), default=None)
