"""Real time, and work that waits for it without blocking."""

import math
import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, TypeVar

DAY_SECONDS = 86_400.0


class Timer(Protocol):
    """Time-outs use `monotonic`, so that setting the date cannot fire or freeze them."""

    def monotonic(self) -> float: ...

    def time(self) -> float: ...


SYSTEM_TIMER: Timer = time


class Boundary(NamedTuple):
    time: float
    period: int


Result = TypeVar("Result")
# Work that spans many turns of the loop. It yields whenever it has to wait.
Task = Generator[None, None, Result]


def wait(timer: Timer, condition: Callable[[], object], seconds: float = math.inf) -> Task[bool]:
    deadline = timer.monotonic() + seconds
    while not condition():
        if timer.monotonic() >= deadline:
            return False
        yield
    return True


def pause(timer: Timer, seconds: float) -> Task[None]:
    yield from wait(timer, lambda: False, seconds)


def advance(tasks: dict[Any, Task[None]]) -> None:
    """Each goes on until it has to wait. Those that have ended are taken out."""
    for key, task in list(tasks.items()):
        if next(task, "finished") and tasks.get(key) is task:
            del tasks[key]


class Every:
    """Says when an interval has passed."""

    def __init__(self, timer: Timer) -> None:
        self._timer = timer
        self._last = float("-inf")

    def is_due(self, seconds: float) -> bool:
        return self._timer.monotonic() - self._last >= seconds - 1e-9

    def restart(self) -> None:
        self._last = self._timer.monotonic()

    def passed(self, seconds: float) -> bool:
        """If so, the next interval begins."""
        if due := self.is_due(seconds):
            self.restart()
        return due
