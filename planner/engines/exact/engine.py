"""The `exact` engine: the paper's multi-period model (1)-(13) with the robust constraints (17)-(20).

Each period is first solved alone. That proves a floor for its cost and gives a good start, without
which the solver would have to search the product of all the periods' trees.
"""

import dataclasses
import math
from collections.abc import Sequence

from planner.engines.milp import steps
from planner.engines.milp.day import UNPLANNED, DayModel, further_laps, settle
from planner.engines.milp.loads import Routes, routes_of
from planner.engines.milp.period import solve_alone
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import Outcome, share_of, solve
from planner.engines.problem import Problem
from planner.engines.solution import Run, Solution, equipment_cost, total_cost
from planner.errors import NoPlanError

SHARE_FOR_PERIODS_ALONE = 0.6
SHARE_FOR_A_STEP = 0.3  # of the time that is left
OPTIMALITY_GAP = 1e-6


def solve_exact(problem: Problem, run: Run, start: Solution | None) -> Solution:
    steps.refuse_if_too_large(problem, "exact", problem.periods)
    problem, notes = steps.as_in_the_paper(problem)
    best, bound, proved = steps.cheapest(problem, [start]), None, False
    if relaxations := steps.tightened_periods(problem, run):
        alone = _solve_periods_alone(problem, relaxations, share_of(run, SHARE_FOR_PERIODS_ALONE), start)
        best, outcome = _join_periods(problem, relaxations, run, steps.cheapest(problem, [alone, best]))
        bound, proved = sum(relaxation.bound for relaxation in relaxations), outcome.finished
        if not problem.reroute_cost and not problem.stretch_cost and problem.live is None:
            bound = max(bound, outcome.bound)  # otherwise it bounds more than the equipment
        if best is None and outcome.bound == math.inf:
            raise NoPlanError("no plan exists: the periods cannot be joined within the switch-on limit", True)
    if best is None:
        raise NoPlanError("the exact engine found no plan in time; one may still exist")
    if not proved:
        notes += ("The solve ended before this plan was proved optimal.",)
    bound = None if bound is None else min(bound, equipment_cost(problem, best))
    return dataclasses.replace(best, bound=bound, notes=notes)


def _join_periods(
    problem: Problem, relaxations: list[Relaxation], run: Run, best: Solution | None
) -> tuple[Solution | None, Outcome]:
    """The best day, and what is proved of the least total cost. Cheaper proofs are tried first."""
    bound = sum(relaxation.bound for relaxation in relaxations)

    def settled(plan: Solution) -> bool:
        return total_cost(problem, plan) <= bound * (1 + OPTIMALITY_GAP)

    if best is not None and not settled(best) and run.remaining():
        _prove_least_chassis(relaxations, best, share_of(run, SHARE_FOR_A_STEP))
        without_paths = _whole_day(problem, relaxations, [UNPLANNED] * problem.periods)
        bound = max(bound, solve(without_paths.program, share_of(run, SHARE_FOR_A_STEP)).bound)
        if not settled(best):
            best = further_laps(relaxations, best, share_of(run, SHARE_FOR_A_STEP))
    if best is not None and settled(best):
        return best, Outcome(bound=bound, finished=True)
    if not run.remaining():
        return best, Outcome(bound=bound)
    run.progress("Solving the whole day")
    model = _whole_day(problem, relaxations, relaxations)
    if best is not None:
        model.suggest(best)
    outcome = solve(model.program, run)
    found = model.read(outcome.values)
    proved = Outcome(
        bound=max(bound, outcome.bound + model.offset), finished=outcome.finished and found is not None
    )
    return steps.cheapest(problem, [found, best]), proved


def _solve_periods_alone(
    problem: Problem, relaxations: list[Relaxation], run: Run, start: Solution | None
) -> Solution | None:
    starts, day = routes_of(start) if start and not start.excess else None, []
    for t, relaxation in enumerate(relaxations):
        if not run.remaining():
            return None
        run.progress(f"Solving period {problem.scenario.periods[t].name} alone")
        turn = share_of(run, min(0.9, 2 / (problem.periods - t)))  # most periods need far less
        relaxation.solve_integer(share_of(turn, 0.3))
        routes, outcome = solve_alone(relaxation, turn, starts[t] if starts else None)
        relaxation.bound = max(relaxation.bound, outcome.bound)
        steps.refuse_if_impossible(relaxation)
        if routes is not None:
            day.append(routes)
    return settle(problem, day, run) if len(day) == problem.periods else None


def _prove_least_chassis(relaxations: list[Relaxation], plan: Solution, run: Run) -> None:
    for t, (relaxation, routes) in enumerate(zip(relaxations, routes_of(plan), strict=True)):
        problem = relaxation.problem
        if problem.wake_cost.any() and (plan.awake[t] != problem.must_be_awake).any() and run.remaining():
            turn = share_of(run, min(1, 2 / (problem.periods - t)))
            relaxation.chassis_bound = solve_alone(relaxation, turn, routes, price_cards=False)[1].bound


def _whole_day(
    problem: Problem, relaxations: list[Relaxation], periods: Sequence[Relaxation | Routes]
) -> DayModel:
    model = DayModel(problem, periods)
    for relaxation in relaxations:
        model.apply_proofs(relaxation)
    return model
