"""Solves a program by a deadline.

HiGHS runs in a child process: under MathOpt it cannot be interrupted, it overruns its time limit on
large models, and it prints to standard output. A child can be killed, and idle ones are used again.
"""

import atexit
import contextlib
import dataclasses
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from planner.engines.milp.program import Program
from planner.engines.problem import Floats
from planner.engines.solution import Run

GRACE_SECONDS = 0.6  # for the solver to notice its time limit and hand over what it has
POLL_SECONDS = 0.05
PROOF_GAP = 1e-6
LARGEST_COST = 1000.0  # costs are scaled to this, to suit the solver's absolute tolerances
RETIRE_AFTER_TERMS = 200_000  # a child keeps the memory of its largest model


@dataclasses.dataclass(frozen=True)
class Outcome:
    values: Floats | None = None  # the best solution found
    bound: float = -math.inf  # proven; infinite when there is no solution
    finished: bool = False  # more time would change nothing


def solve(program: Program, run: Run, *, relaxed: bool = False, gap: float = PROOF_GAP) -> Outcome:
    """Minimise until the run ends or the relative gap is reached; `relaxed` drops integrality."""
    if not run.remaining():
        return Outcome()
    if (program.lower > program.upper).any():
        return Outcome(bound=math.inf, finished=True)
    matrix, at_least, at_most = program.matrix()
    cost_unit = float(program.cost.max()) / LARGEST_COST or 1.0
    request = {
        "cost": program.cost / cost_unit,
        "lower": program.lower,
        "upper": program.upper,
        "integer": program.integer & (not relaxed),
        "start": np.clip(program.start, program.lower, program.upper),
        "rows": matrix.row,
        "columns": matrix.col,
        "coefficients": matrix.data,
        "at_least": at_least,
        "at_most": at_most,
        "gap": gap,
        "seed": run.seed % 2**31,
        "deadline": time.time() + run.remaining(),
    }
    answer = _ask(request, dataclasses.replace(run, deadline=run.deadline + GRACE_SECONDS))
    if "failure" in answer:
        run.progress(f"The MILP solver failed: {answer['failure']}")
    bound = answer.get("bound", -math.inf) * cost_unit
    return Outcome(answer.get("values"), bound, answer.get("finished", False))


def share_of(run: Run, fraction: float) -> Run:
    """The same run, ending after a fraction of its remaining time."""
    return dataclasses.replace(run, deadline=time.monotonic() + fraction * run.remaining())


def within(run: Run, seconds: float) -> Run:
    """The same run, ending after this long at the latest."""
    return dataclasses.replace(run, deadline=min(run.deadline, time.monotonic() + seconds))


class _Child:
    def __init__(self) -> None:
        self.answer: dict[str, Any] = {}
        self.process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("solver_process.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )

    def exchange(self, request: dict[str, Any]) -> None:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            self.answer = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.answer = {"failure": "its process ended, perhaps for lack of memory"}

    def end(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError), self.process:  # closes the pipes and reaps it
            pass


_idle: dict[int, list[_Child]] = defaultdict(list)  # by parent, so that a fork starts its own


def _ask(request: dict[str, Any], run: Run) -> dict[str, Any]:
    child, reusable = _take_child(), False
    exchange = threading.Thread(target=child.exchange, args=(request,), daemon=True)
    try:
        exchange.start()
        while exchange.is_alive():
            if not run.remaining():
                return {}
            exchange.join(POLL_SECONDS)
        reusable = "failure" not in child.answer and len(request["rows"]) < RETIRE_AFTER_TERMS
        return child.answer
    finally:
        if reusable:
            _idle[os.getpid()].append(child)
        else:
            child.end()


def _take_child() -> _Child:
    with contextlib.suppress(IndexError):
        while (child := _idle[os.getpid()].pop()).process.poll() is not None:
            child.end()
        return child
    return _Child()


@atexit.register
def _end_idle_children() -> None:
    for child in _idle.pop(os.getpid(), []):
        child.end()
