"""The `auto` engine: the search, the single-period MILP started from its plan, and a proven bound."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

from planner.engines.bound import MANY_LINKS, lower_bound
from planner.engines.milp.polish import polish
from planner.engines.milp.solver import share_of, within
from planner.engines.problem import Problem
from planner.engines.search import solve_search
from planner.engines.solution import Run, Solution

# With less time than this, the search needs all of it.
LEAST_SECONDS_FOR_SOLVER, LEAST_SECONDS_A_PATH = 3.0, 2e-4
SEARCH_SHARE = 0.25
SEARCH_SHARE_WITH_MANY_LINKS = 0.45  # the bound then has one core for all the rest
# The bound gains most in its first seconds: it gets these, and a share of the time left, up to a limit.
BOUND_SECONDS, BOUND_SHARE, MOST_BOUND_SHARE = 10.0, 0.15, 0.9
POLISH_SHARE = 0.12  # of what is left after that


def solve_auto(problem: Problem, run: Run, start: Solution | None) -> Solution:
    paths = problem.demands * problem.periods
    too_short = run.remaining() < LEAST_SECONDS_FOR_SOLVER + LEAST_SECONDS_A_PATH * paths
    if run.iterations is not None or too_short:
        bound = quick_bound(problem)
        return replace(solve_search(problem, run, start), bound=bound)
    is_large = problem.links > MANY_LINKS
    best = solve_search(
        problem, share_of(run, SEARCH_SHARE_WITH_MANY_LINKS if is_large else SEARCH_SHARE), start
    )
    run.progress("Proving a lower bound")
    seconds = min(BOUND_SECONDS + BOUND_SHARE * run.remaining(), MOST_BOUND_SHARE * run.remaining())
    if is_large and run.workers > 1 and not best.excess:
        seconds = run.remaining()
    best, bound = _bound_beside_search(problem, within(run, seconds), best)
    if not run.remaining():
        return replace(best, bound=bound)
    best = polish(problem, share_of(run, POLISH_SHARE), best)
    return replace(solve_search(problem, replace(run, seed=run.seed + 2), best), bound=bound)


def quick_bound(problem: Problem) -> float:
    """The bound that needs no solver."""
    return lower_bound(problem, Run(deadline=time.monotonic()), None)


def _bound_beside_search(problem: Problem, run: Run, best: Solution) -> tuple[Solution, float]:
    """One core proves the bound, and the others search until it is done."""
    abandoned = Event()
    proving = replace(run, should_stop=lambda: abandoned.is_set() or run.should_stop())
    with ThreadPoolExecutor(1) as pool:
        try:
            bound = pool.submit(lower_bound, problem, proving, best)
            if run.workers > 1:
                searching = replace(
                    run,
                    seed=run.seed + 1,
                    workers=run.workers - 1,
                    should_stop=lambda: bound.done() or run.should_stop(),
                )
                best = solve_search(problem, searching, best)
            return best, bound.result()
        finally:
            abandoned.set()
