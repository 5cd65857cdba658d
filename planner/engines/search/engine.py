"""The ways into the search."""

import dataclasses
import math
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from planner.engines.problem import Problem
from planner.engines.search.episode import FINAL_HEAT, SLICE_WORK
from planner.engines.search.strategy import Search
from planner.engines.search.worker import Worker, routings_of
from planner.engines.solution import Run, Solution

SHORTENING_SECONDS_A_PATH, MOST_SHORTENING_SHARE = 1e-5, 0.04
REPAIR_MOVES = 10  # at a time, so that a repair stops soon after it succeeds
REPAIR_PATIENCE = 30  # rounds without a gain


def solve_search(problem: Problem, run: Run, start: Solution | None) -> Solution:
    """The best day found. Where the limits could not be met, the one that exceeds them least."""
    if not problem.demands:
        return greedy_solution(problem, run)
    interrupted = Event()
    stoppable = dataclasses.replace(run, should_stop=lambda: interrupted.is_set() or run.should_stop())
    with ThreadPoolExecutor(run.workers) as pool:
        try:
            searching = dataclasses.replace(
                stoppable, deadline=run.deadline - _shortening_seconds(problem, run)
            )
            worker = Search(problem, searching, pool).solve(start)
            worker.shorten(stoppable)
            worker.settle()
            return worker.solution()
        finally:
            interrupted.set()


def shortened(problem: Problem, run: Run, solution: Solution) -> Solution:
    """The same equipment, with each path as short as it has room for."""
    worker = Worker(problem, run.seed)
    worker.adopt_day(routings_of(problem, solution))
    worker.day.link_periods["cards"] = worker.day.link_periods["need"] = solution.cards
    worker.shorten(run)
    found = worker.solution()
    bypasses = [
        {link: way for link, way in ways.items() if in_use[link]}
        for ways, in_use in zip(found.bypasses, worker.links_in_use(), strict=True)
    ]
    return dataclasses.replace(solution, paths=found.paths, bypasses=bypasses)


def _shortening_seconds(problem: Problem, run: Run) -> float:
    wanted = SHORTENING_SECONDS_A_PATH * problem.demands * problem.periods * bool(problem.stretch_cost)
    return min(wanted, MOST_SHORTENING_SHARE * run.remaining())


def greedy_solution(problem: Problem, run: Run, start: Solution | None = None) -> Solution:
    """Routes what `start` does not, largest first on marginal energy, then repairs any excess."""
    worker = Worker(problem, run.seed)
    worker.take_day([] if start is None else routings_of(problem, start))
    least, idle_rounds = math.inf, 0
    while problem.demands and worker.excess and idle_rounds < REPAIR_PATIENCE and run.remaining():
        least, idle_rounds = (worker.excess, 0) if worker.excess < 0.99 * least else (least, idle_rounds + 1)
        for t in worker.periods_with_excess():
            worker.anneal(t, FINAL_HEAT, SLICE_WORK, REPAIR_MOVES, -math.inf)
    return worker.solution()
