"""The ways into the search."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from planner.engines.problem import Problem, build_problem
from planner.engines.search.backbone import Backbone
from planner.engines.search.episode import FINAL_HEAT, SLICE_WORK
from planner.engines.search.jit import on_compiling
from planner.engines.search.strategy import Search
from planner.engines.search.worker import Worker, routings_of
from planner.engines.solution import Run, Solution
from planner.model.scenario import Demand, Link, Period, Router, Scenario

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
    for t, routing in enumerate(routings_of(problem, solution)):
        worker.adopt(t, routing)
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


def warm_up(progress: Callable[[str], None]) -> None:
    """Loads the kernels from the cache or compiles them."""
    compiled = Event()

    def notify() -> None:
        if not compiled.is_set():
            compiled.set()
            progress("Compiling the search: about a minute, once per installation")

    routers = tuple(Router(name=name, power_w=1, capacity_mbps=1) for name in "AB")
    link = Link(name="A-B", a="A", b="B", cards=1, card_capacity_mbps=1, card_power_w=1)
    demand = Demand(name="A>B", src="A", dst="B", mbps=(0,), deviation_mbps=(0,))
    day = Period(name="day", start="00:00", hours=24)
    problem = build_problem(Scenario(routers=routers, links=(link,), periods=(day,), demands=(demand,)))
    with on_compiling(notify):
        worker = Worker(problem, 0)
        worker.take_day([])
        worker.steady(1.0, 1)
        Backbone(problem, 0, worker.random).paths(problem.must_be_awake)
