"""Keeps one noisy port from taking up the controller."""

from collections import Counter
from collections.abc import Hashable

from greente_app.model.timing import Every, Timer


class PacketInLimiter:
    def __init__(self, timer: Timer) -> None:
        self._second = Every(timer)
        self._seen: Counter[Hashable] = Counter()

    def count(self, source: Hashable) -> int:
        """How many have come from this source in this second, with this one."""
        if self._second.passed(1.0):
            self._seen.clear()
        self._seen[source] += 1
        return self._seen[source]
