"""The handles by which a stage keeps its own part of the database, and no other."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Value = TypeVar("Value")
BACKLOG_ROWS = 10_000


class Kept(Generic[Value]):
    """One document. It is rewritten whole."""

    def __init__(self, value: Value, flush: Callable[[], bool]) -> None:
        self.value = value
        self.unwritten = False
        self._flush = flush

    def set(self, value: Value) -> None:
        self.value, self.unwritten = value, True

    def touch(self) -> None:
        self.unwritten = True

    def save(self) -> bool:
        """True once it is on disk."""
        self.touch()
        return self._flush()


class Rows(Generic[Value]):
    """The latest rows of a table."""

    def __init__(self, rows: Iterable[Value] = ()) -> None:
        self.all = list(rows)
        self.unwritten: deque[Value] = deque(maxlen=BACKLOG_ROWS)

    def add(self, row: Value, keep: int) -> None:
        """By count rather than by age, so that a wrong date cannot erase the history."""
        self.all.append(row)
        del self.all[:-keep]
        self.unwritten.append(row)
