"""The solver as the loop sees it, and the worker process that keeps its crashes and hangs at a distance."""

import contextlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from greente_app.config.sections import Planning
from greente_app.model.events import log
from greente_app.model.orders import Orders
from greente_app.model.plans import Failure, Sample, Source, StoredPlan
from planner.analysis.summary import Summary
from planner.forecast import ForecastSettings
from planner.guard import GuardSettings
from planner.model.plan import LiveState, NetworkState, Plan
from planner.model.scenario import Scenario


@dataclass(frozen=True)
class Problem:
    network: Scenario  # with the configured demands
    edges: tuple[str, ...]
    outages: dict[str, int]  # unusable cards by link
    orders: Orders
    history: list[Sample]
    now: float
    timezone: str
    forecast: ForecastSettings
    planning: Planning
    gamma: float | None
    previous: StoredPlan | None
    live: LiveState
    learns_edges: bool = False  # then a network that has carried nothing is planned as idle
    broken: Mapping[str, frozenset[int]] = field(default_factory=dict)  # which, where a link lists them
    guard: GuardSettings = field(default_factory=GuardSettings)


@dataclass(frozen=True)
class Solved:
    scenario: Scenario
    plan: Plan
    summary: Summary
    sources: dict[str, Source]
    notes: tuple[str, ...]
    reserved: tuple[NetworkState, ...] = ()


@dataclass(frozen=True)
class Failed:
    failure: Failure
    message: str


@dataclass
class Solve:
    """Filled in as the solver goes."""

    progress: str = ""
    outcome: Solved | Failed | None = None


class Solver(Protocol):
    @property
    def warm(self) -> bool:
        """Whether its kernels are compiled, after which time limits apply."""

    def submit(self, problem: Problem) -> Solve: ...

    def stop(self) -> None:
        """Ends any solve. The next `submit` starts afresh."""


class Worker:
    """One process, and the thread that listens to it."""

    def __init__(self) -> None:
        self.warm = False
        self.alive = True
        self.solve = Solve()
        self._channel, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "greente_app.replan.worker", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the controller, and one signal ends all its helpers
            )
        log("info", "solver_started", "Started the solver process.", pid=self._process.pid)
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, problem: Problem) -> None:
        with contextlib.suppress(OSError):  # the listener reports its death
            self._channel.sendall(pickle.dumps(problem))

    def kill(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _listen(self) -> None:
        with self._channel, self._channel.makefile("rb") as stream:
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                while True:
                    message = pickle.load(stream)
                    self.warm = True
                    if isinstance(message, str):
                        self.solve.progress = message
                    elif message is not None:
                        self.solve.outcome = message
            self.kill()
            status = self._process.wait()
            self.alive = False
            cause = f"signal {-status}" if status < 0 else f"exit code {status}"
            self.solve.outcome = self.solve.outcome or Failed("solver", f"the solver crashed with {cause}")


class ProcessSolver:
    def __init__(self) -> None:
        self._worker: Worker | None = Worker()  # it compiles while the switches connect

    @property
    def warm(self) -> bool:
        return self._worker is not None and self._worker.warm

    def submit(self, problem: Problem) -> Solve:
        solve = Solve()
        if self._worker:
            self._worker.solve = solve
        if self._worker is None or not self._worker.alive:
            solve = Solve()
            try:
                self._worker = Worker()
            except OSError as error:
                return Solve(outcome=Failed("solver", f"the solver cannot start: {error}"))
            self._worker.solve = solve
        threading.Thread(target=self._worker.send, args=(problem,), daemon=True).start()
        return solve

    def stop(self) -> None:
        if self._worker:
            self._worker.kill()
        self._worker = None
