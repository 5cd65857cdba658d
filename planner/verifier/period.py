"""The rules that hold within one period: equipment, paths, capacity and protection."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planner.model.hops import Floats, Hops
from planner.model.plan import Path, PeriodPlan
from planner.model.scenario import Link
from planner.verifier.groups import group_faults
from planner.verifier.rules import Arc, Excess, Findings, Rules, exceeds


class PeriodCheck:
    def __init__(self, rules: Rules, index: int, period: PeriodPlan) -> None:
        self._rules, self._scenario = rules, rules.scenario
        self._index, self._period = index, period
        self._cards = {link.name: cards_on(link, period) for link in self._scenario.links}
        self._awake_arcs = {arc for arc, link in rules.link_at.items() if self._cards[link.name]}
        self._nominal: dict[Arc, float] = {}
        self._findings = Findings()

    def run(self, hops: Hops) -> Findings:
        faults = self._findings.faults
        faults += self._name_faults()
        faults += self._equipment_faults()
        faults += group_faults(self._scenario, self._period)
        self._check_links(self._check_paths(hops))
        self._check_routers()
        faults += self._protection_faults()
        return self._findings

    def _name_faults(self) -> Iterator[str]:
        scenario, period = self._scenario, self._period
        routers = {one.name for one in scenario.routers}
        yield from _strangers("asleep", period.asleep, "router", routers)
        yield from _strangers("groups_asleep", period.groups_asleep, "router", routers)
        yield from _strangers("cables", period.cables, "link", self._cards)
        yield from _strangers("cards", period.cards, "link", self._cards)
        yield from _strangers("bypasses", period.bypasses, "link", self._cards)
        if list(period.paths) != (demands := self._rules.numbering.demands):
            yield from _strangers("paths", period.paths, "demand", set(demands))

    def _equipment_faults(self) -> Iterator[str]:
        asleep = set(self._period.asleep)
        for router in self._scenario.routers:
            if router.always_on and router.name in asleep:
                yield f"router {router.name} is pinned awake but sleeps"
        for link in self._scenario.links:
            cards = self._period.cards.get(link.name)
            if cards is None:
                yield f"link {link.name} is missing from cards"
            elif not 0 <= cards <= link.cards:
                yield f"link {link.name} cannot have {cards} cards on: it has {link.cards}"
            elif link.always_on and cards < link.cards:
                yield f"link {link.name} is pinned awake but has {cards} of {link.cards} cards on"
            elif link.maintenance and cards:
                yield f"link {link.name} is in maintenance but has cards on"
            for end in (link.a, link.b):
                if self._cards[link.name] and end in asleep:
                    yield f"link {link.name} has cards on while router {end} sleeps"

    def _check_paths(self, hops: Hops) -> Hops:
        """Say what is wrong with each demand's path, and return the hops of those that can carry traffic."""
        broken, limits = self._broken(hops), self._rules.delay_limit_ms
        hops = hops.only(~broken) if broken.any() else hops
        delays = np.bincount(hops.demand, self._rules.delay_ms[hops.arc], len(broken)).astype(float)
        for n in np.flatnonzero(broken | exceeds(delays, limits)):
            demand = self._scenario.demands[n]
            fault = self._way_fault(self._period.paths.get(demand.name, ()), demand.src, demand.dst)
            fault = fault or f"takes {delays[n]:.3f} ms; its limit is {limits[n]:.3f} ms"
            self._findings.faults.append(f"demand {demand.name} {fault}")
        return hops

    def _broken(self, hops: Hops) -> NDArray[np.bool_]:
        """For all demands at once, whether `_way_fault` has something to say."""
        numbering = self._rules.numbering
        demand, width = hops.demand, len(numbering.routers) + 1
        tail, head = (np.append(end, width - 1) for end in (numbering.tail, numbering.head))
        first, last = np.flatnonzero(np.diff(demand, prepend=-1)), np.flatnonzero(np.diff(demand, append=-1))
        starts, ends, routed = tail[hops.arc[first]], head[hops.arc[last]], demand[first]
        broken = np.ones(len(numbering.demands), np.bool_)
        broken[routed] = (starts != numbering.source[routed]) | (ends != numbering.target[routed])
        visits = np.sort(np.append(routed * width + starts, demand * width + head[hops.arc]))
        broken[visits[1:][visits[1:] == visits[:-1]] // width] = True
        awake = np.array([*(arc in self._awake_arcs for arc in numbering.arcs), False])
        broken[demand[~awake[hops.arc]]] = True
        return broken

    def _way_fault(self, path: Path, first: str, last: str) -> str | None:
        if not path:
            return "has no path"
        if (path[0], path[-1]) != (first, last):
            return f"runs from {path[0]} to {path[-1]}, not from {first} to {last}"
        if len(set(path)) < len(path):
            return f"visits {Counter(path).most_common(1)[0][0]} twice"
        if self._awake_arcs.issuperset(pairwise(path)):
            return None
        arc = next(arc for arc in pairwise(path) if arc not in self._awake_arcs)
        if link := self._rules.link_at.get(arc):
            return f"crosses link {link.name}, which has no card on"
        return f"goes from {arc[0]} to {arc[1]}, which no link joins"

    def _check_links(self, hops: Hops) -> None:
        numbering = self._rules.numbering
        rates, deviations = numbering.mbps[self._index], numbering.deviation_mbps[self._index]
        for number, demands in hops.riders():
            arc = numbering.arcs[number]
            link = self._rules.link_at[arc]
            nominal = self._nominal[arc] = float(rates[demands].sum())
            load = nominal + _worst_peaks(deviations[demands], self._scenario.gamma(link, self._index))
            room = self._scenario.policy.max_utilization * self._capacity(link)
            if exceeds(load, room):
                message = (
                    f"link {link.name} carries up to {load:.3f} Mbit/s from {arc[0]} to {arc[1]}; "
                    f"its limit is {room:.3f}"
                )
                self._findings.add_excess("link", link.name, Excess(load - room, message, self._all_on(link)))

    def _check_routers(self) -> None:
        through: defaultdict[str, float] = defaultdict(float)
        for (tail, head), load in self._nominal.items():
            through[tail] += load
            through[head] += load
        for router in self._scenario.routers:
            load, room = through[router.name], router.capacity_mbps
            if exceeds(load, room):
                message = f"router {router.name} handles {load:.3f} Mbit/s; its capacity is {room:.3f}"
                self._findings.add_excess("router", router.name, Excess(load - room, message, True))

    def _protection_faults(self) -> Iterator[str]:
        for link in self._scenario.links:
            in_use = (link.a, link.b) in self._nominal or (link.b, link.a) in self._nominal
            if not in_use or link.name not in self._rules.needs_bypass:
                continue
            bypass = self._period.bypasses.get(link.name, ())
            if not bypass:
                yield f"link {link.name} is in use and has no bypass"
            elif fault := self._way_fault(bypass, link.a, link.b):
                yield f"the bypass of link {link.name} {fault}"
            elif len(bypass) == 2:
                yield f"the bypass of link {link.name} is the link itself"
            else:
                self._check_bypass_room(link, bypass)
                self._check_bypass_room(link, bypass[::-1])

    def _check_bypass_room(self, lost: Link, way: Path) -> None:
        diverted = self._nominal.get((way[0], way[-1]), 0.0)
        for arc in pairwise(way):
            link = self._rules.link_at[arc]
            load = self._nominal.get(arc, 0.0) + diverted
            room = self._scenario.policy.failure_utilization * self._capacity(link)
            if exceeds(load, room):
                message = (
                    f"losing link {lost.name} puts {load:.3f} Mbit/s on link {link.name}; "
                    f"its limit is {room:.3f}"
                )
                self._findings.add_excess(
                    "bypass", lost.name, Excess(load - room, message, self._all_on(link))
                )

    def _capacity(self, link: Link) -> float:
        return self._cards[link.name] * link.card_capacity_mbps

    def _all_on(self, link: Link) -> bool:
        return self._cards[link.name] == link.cards


def cards_on(link: Link, period: PeriodPlan) -> int:
    """The plan's figure, brought within what the link has so that the other checks can go on."""
    return max(0, min(link.cards, period.cards.get(link.name, 0)))


def _strangers(field: str, names: Iterable[str], kind: str, known: Collection[str]) -> Iterator[str]:
    return (f"{field} names {name!r}, which is no {kind}" for name in names if name not in known)


def _worst_peaks(deviations: Floats, gamma: float) -> float:
    """The extra load when the `gamma` largest deviations come at once, the last of them in part."""
    largest: list[float] = np.sort(deviations)[::-1][: int(gamma) + 1].tolist()
    return sum(deviation * min(1.0, gamma - rank) for rank, deviation in enumerate(largest))
