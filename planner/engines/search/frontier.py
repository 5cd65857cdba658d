"""The bookkeeping of a shortest-path search. The frontier stays too small for a heap to pay."""

import math

from planner.engines.search.jit import inlined
from planner.engines.search.state import FRONTIER, PATH, REACHED, Day


@inlined
def start_frontier(day: Day, source: int) -> int:
    """Forgets the last search, and returns the frontier's size."""
    for position in range(day.search[0].reached):
        day.routers[day.scratch[REACHED, position]].distance = math.inf
    day.routers[source].distance = day.routers[source].delay = 0.0
    day.routers[source].hops = 0
    day.scratch[FRONTIER, 0] = day.scratch[REACHED, 0] = source
    day.search[0].reached = 1
    return 1


@inlined
def pop_nearest(day: Day, size: int) -> tuple[int, float]:
    nearest, distance = 0, math.inf
    for position in range(size):
        candidate = day.routers[day.scratch[FRONTIER, position]].distance
        if candidate < distance:
            nearest, distance = position, candidate
    router = day.scratch[FRONTIER, nearest]
    day.scratch[FRONTIER, nearest] = day.scratch[FRONTIER, size - 1]
    day.routers[router].distance = -math.inf  # final
    return router, distance


@inlined
def reach(day: Day, arc: int, distance: float, size: int) -> int:
    """Records a shorter way to the head of `arc`, and returns the frontier's new size."""
    head = day.arcs[arc].head
    if day.routers[head].distance == math.inf:
        day.scratch[FRONTIER, size] = day.scratch[REACHED, day.search[0].reached] = head
        day.search[0].reached += 1
        size += 1
    day.routers[head].distance, day.routers[head].via = distance, arc
    day.routers[head].hops = day.routers[day.arcs[arc].tail].hops + 1
    return size


@inlined
def trace_back(day: Day, target: int) -> int:
    """Writes the way found into the scratch path, and returns its length, or 0 if no route can hold it."""
    length, here = day.routers[target].hops, target
    for hop in range(length - 1, -1, -1):
        day.scratch[PATH, hop] = day.routers[here].via
        here = day.arcs[day.routers[here].via].tail
    return length if length <= day.hops.shape[2] else 0
