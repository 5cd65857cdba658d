"""The handles by which a stage keeps its own part of the database, and no other."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from greente_app.model.timing import Task

Value = TypeVar("Value")


class Kept(Generic[Value]):
    """One document. It is rewritten whole."""

    def __init__(self, value: Value, flush: Callable[[], bool], share: Callable[[], Task[bool]]) -> None:
        self.value = value
        self.unwritten = False
        self._flush, self._share = flush, share

    def set(self, value: Value) -> None:
        self.value, self.unwritten = value, True

    def touch(self) -> None:
        self.unwritten = True

    def save(self) -> bool:
        """True once it is on disk."""
        self.touch()
        return self._flush()

    def secure(self) -> Task[bool]:
        """True once any successor would find it: on disk and, in a cluster, in etcd."""
        return self.save() and (yield from self._share())


class Rows(Generic[Value]):
    """The latest rows of a table. They are numbered from 1."""

    def __init__(self, rows: Iterable[Value] = (), last: int = 0) -> None:
        self.all = list(rows)
        self.last = self.written = last

    def add(self, row: Value, keep: int) -> None:
        """By count rather than by age, so that a wrong date cannot erase the history."""
        self.all.append(row)
        del self.all[:-keep]
        self.last += 1

    def unwritten(self) -> list[tuple[int, Value]]:
        rows = latest(self.all, self.last - self.written)
        return list(enumerate(rows, self.last - len(rows) + 1))


def latest(rows: Sequence[Value], count: int) -> list[Value]:
    return list(rows[-count:]) if count > 0 else []
