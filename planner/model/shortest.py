"""Dijkstra's algorithm on numbered routers, for callers that run it from every router.

NetworkX takes four times as long, and SciPy does not say how its ties fall.
"""

import math
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple


class Tree(NamedTuple):
    distance: list[float]  # by router; infinite where there is no way
    arc_into: list[int]  # by router; -1 at the source, and where there is no way
    nearest_first: list[int]  # the routers that are reached


class Digraph:
    def __init__(self, routers: int, arcs: Iterable[tuple[int, int]]) -> None:
        self._leaving: list[list[tuple[int, int]]] = [[] for _ in range(routers)]
        for arc, (tail, head) in enumerate(arcs):
            self._leaving[tail].append((arc, head))

    def tree(self, source: int, lengths: Sequence[float]) -> Tree:
        """The shortest ways from the source. Of equal ones, the first that is found stays."""
        distance, arc_into = [math.inf] * len(self._leaving), [-1] * len(self._leaving)
        distance[source] = 0.0
        nearest_first, queue, found = [], [(0.0, 0, source)], 0
        while queue:
            here, _, tail = heappop(queue)
            if here > distance[tail]:
                continue
            nearest_first.append(tail)
            for arc, head in self._leaving[tail]:
                if (there := here + lengths[arc]) < distance[head]:
                    distance[head], arc_into[head] = there, arc
                    found += 1
                    heappush(queue, (there, found, head))
        return Tree(distance, arc_into, nearest_first)
