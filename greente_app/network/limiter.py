"""Keeps one noisy port from taking up the controller."""

from collections import Counter
from collections.abc import Hashable

from greente_app.context import Context, Every


class PacketInLimiter:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._second = Every(context.timer)
        self._seen: Counter[Hashable] = Counter()

    def admits(self, source: Hashable) -> bool:
        if self._second.passed(1.0):
            self._seen.clear()
        self._seen[source] += 1
        if self._seen[source] <= self._context.config.limits.packet_ins_per_second:
            return True
        self._context.counts["dropped_packet_ins"] += 1
        return False
