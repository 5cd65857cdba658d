"""Every demand's path as arrays, to check and sum up plans of half a million paths. No engine uses it.

Link `n` has two arcs: `2 * n` runs from its `a` to its `b`, and `2 * n + 1` runs back.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, compress, repeat

import numpy as np
from numpy.typing import NDArray

from planner.model.loads import peak_rise
from planner.model.plan import Path
from planner.model.scenario import Scenario

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Hops:
    """An entry for each time that a demand crosses an arc."""

    demand: Ints
    arc: Ints

    def only(self, wanted: NDArray[np.bool_]) -> "Hops":
        """Those of the demands that are wanted."""
        kept = wanted[self.demand]
        return Hops(self.demand[kept], self.arc[kept])

    def riders(self) -> Iterator[tuple[int, Ints]]:
        """Each arc in use, with the demands that cross it."""
        counts = np.bincount(self.arc)
        narrow = self.arc.astype(np.min_scalar_type(len(counts)))  # sorts in linear time
        demands, ends = self.demand[np.argsort(narrow, kind="stable")], counts.cumsum().tolist()
        for arc in np.flatnonzero(counts).tolist():
            yield arc, demands[ends[arc - 1] if arc else 0 : ends[arc]]


class Numbering:
    """A scenario's routers, arcs and demands by number. What it lacks has the number after the last."""

    def __init__(self, scenario: Scenario) -> None:
        demands, periods = scenario.demands, len(scenario.periods)
        self.routers = {router.name: n for n, router in enumerate(scenario.routers)}
        self.arcs = [arc for link in scenario.links for arc in ((link.a, link.b), (link.b, link.a))]
        self.demands = [demand.name for demand in demands]
        self.tail, self.head = (self.numbers(arc[end] for arc in self.arcs) for end in (0, 1))
        self.source = self.numbers([demand.src for demand in demands])
        self.target = self.numbers([demand.dst for demand in demands])
        self.mbps = _by_period([demand.mbps for demand in demands], periods)
        self.deviation_mbps = _by_period([demand.deviation_mbps for demand in demands], periods)
        self._width = len(self.routers) + 1
        keys = np.append(self.tail * self._width + self.head, self._width**2)
        self._arc_order = np.argsort(keys)
        self._arc_keys = keys[self._arc_order]

    def numbers(self, routers: Iterable[str]) -> Ints:
        return np.fromiter(map(self.routers.get, routers, repeat(len(self.routers))), np.intp)

    def follow(self, day: Iterable[Mapping[str, Path]]) -> Iterator[Hops]:
        """Each period's hops; a demand's stand together, in order. Only paths that change are read again."""
        before: list[Path] = [()] * len(self.demands)
        hops = Hops(np.zeros(0, np.intp), np.zeros(0, np.intp))
        for paths in day:
            now = self._in_order(paths)
            changed = np.array(list(map(operator.is_not, now, before)), np.bool_)
            moved = list(compress(now, changed.tolist()))
            demand = np.flatnonzero(changed).repeat(np.fromiter(map(len, moved), np.intp))
            router, goes_on = self.numbers(chain.from_iterable(moved)), demand[1:] == demand[:-1]
            arc, kept = self._arcs(router[:-1][goes_on], router[1:][goes_on]), hops.only(~changed)
            hops, before = Hops(np.append(kept.demand, demand[1:][goes_on]), np.append(kept.arc, arc)), now
            yield hops

    def _in_order(self, paths: Mapping[str, Path]) -> list[Path]:
        if list(paths) == self.demands:  # as usual, and much quicker
            return list(paths.values())
        return [paths.get(name, ()) for name in self.demands]

    def _arcs(self, tail: Ints, head: Ints) -> Ints:
        keys = tail * self._width + head
        place = np.searchsorted(self._arc_keys, keys)
        return np.where(self._arc_keys[place] == keys, self._arc_order[place], len(self.arcs))


def robust_loads(
    scenario: Scenario, numbering: Numbering, period: int, riders: Iterable[tuple[int, Ints]]
) -> Iterator[tuple[int, float, float]]:
    """Each arc with its nominal load, and its load when its `gamma` largest deviations come at once."""
    for arc, demands in riders:
        gamma = scenario.gamma(scenario.links[arc // 2], period)
        nominal = float(numbering.mbps[period][demands].sum())
        largest = np.sort(numbering.deviation_mbps[period][demands])[-int(gamma) - 1 :]
        yield arc, nominal, nominal + peak_rise(largest.tolist(), gamma)


def _by_period(figures: list[tuple[float, ...]], periods: int) -> Floats:
    return np.fromiter(chain.from_iterable(figures), np.float64).reshape(-1, periods).T.copy()
