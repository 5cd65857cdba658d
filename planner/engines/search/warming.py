"""Has the kernels ready before the clock of a plan starts."""

import contextlib
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from planner.engines.problem import Problem, build_problem
from planner.engines.search.backbone import Backbone
from planner.engines.search.jit import on_compiling
from planner.engines.search.worker import Worker
from planner.model.scenario import Demand, Link, Period, Router, Scenario

_IN_A_CHILD = f"import {__name__} as warming; warming.warm_lesser_kernels(warming.smallest_problem())"


def warm_up(progress: Callable[[str], None]) -> None:
    """Loads the kernels from the cache, or compiles them: the main one here, and the rest in a child."""
    problem, compiling = smallest_problem(), False

    def notify() -> None:
        nonlocal compiling
        if not compiling:
            compiling = True
            progress("Compiling the search for this processor: about 15 s, once per installation")
            command, root = [sys.executable, "-c", _IN_A_CHILD], Path(__file__).parents[3]
            with contextlib.suppress(OSError):  # what the child leaves undone is done here
                children.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=root))

    children = contextlib.ExitStack()
    with children, on_compiling(notify):
        Worker(problem, 0).take_day([])
        children.close()
        warm_lesser_kernels(problem)


def warm_lesser_kernels(problem: Problem) -> None:
    worker = Worker(problem, 0)
    worker.relay(0.0, 0, np.zeros(0, np.int64))
    Backbone(problem, 0, worker.random).paths(problem.must_be_awake)


def smallest_problem() -> Problem:
    routers = tuple(Router(name=name, power_w=1, capacity_mbps=1) for name in "AB")
    link = Link(name="A-B", a="A", b="B", cards=1, card_capacity_mbps=1, card_power_w=1)
    demand = Demand(name="A>B", src="A", dst="B", mbps=(0,), deviation_mbps=(0,))
    day = Period(name="day", start="00:00", hours=24)
    return build_problem(Scenario(routers=routers, links=(link,), periods=(day,), demands=(demand,)))
