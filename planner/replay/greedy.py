"""The usual heuristic as a yardstick: every hour, put the least-loaded links to sleep."""

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

from planner.forecast.clock import HOUR
from planner.guard import Guard
from planner.model.delay import delay_graph
from planner.model.groups import Wiring
from planner.model.loads import Arc, arc_loads
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Link
from planner.model.trace import Trace
from planner.replay.strategy import Setting


class GreedySleeper:
    """It keeps to the utilisation limit, pins and maintenance, and knows no other rule.

    It routes blind to power groups, and then turns off those that are left empty.
    """

    name = "greedy"
    title = "Greedy sleeper, hourly"

    def __init__(self, setting: Setting) -> None:
        self._scenario, self._columns = setting.blank, setting.columns
        self._all_on = self._state = Guard(setting.blank.with_policy(protection="none")).all_on()
        self._decided, self._wiring = -math.inf, Wiring(self._scenario)
        self._links = [link for link in self._scenario.links if not link.maintenance]
        self._graph = delay_graph(self._scenario)
        self._room: dict[Arc, float] = {}
        for link in self._links:
            capacity = link.cards * link.card_capacity_mbps
            self._graph.edges[link.a, link.b]["weight"] = 1 / capacity
            room = self._scenario.policy.max_utilization * capacity
            self._room[link.a, link.b] = self._room[link.b, link.a] = room

    def decide(self, now: float, past: Trace) -> NetworkState:
        if now - self._decided >= HOUR and past.times.size:
            last_hour = past.mbps[np.searchsorted(past.times, min(now - HOUR, past.times[-1])) :]
            if not np.isnan(last_hour).all():
                peaks = np.nan_to_num(last_hour).max(axis=0).tolist()
                self._state, self._decided = self._sleep(dict(zip(self._columns, peaks, strict=True))), now
        return self._state

    def _sleep(self, rates: dict[str, float]) -> NetworkState:
        graph, paths = self._graph.copy(), dict(self._all_on.paths)
        loads = arc_loads(paths, rates)
        users: defaultdict[Arc, set[str]] = defaultdict(set)
        for name, path in paths.items():
            for arc in pairwise(path):
                users[arc].add(name)
        for link in sorted(self._links, key=lambda one: loads[one.a, one.b] + loads[one.b, one.a]):
            if link.always_on:
                continue
            edge = graph.edges[link.a, link.b]
            graph.remove_edge(link.a, link.b)
            old = {name: paths[name] for name in sorted(users[link.a, link.b] | users[link.b, link.a])}
            if (new := _shortest_paths(graph, old)) is None or not self._shift(loads, old, new, rates):
                graph.add_edge(link.a, link.b, **edge)
                continue
            paths.update(new)
            for name in old:
                for arc in pairwise(old[name]):
                    users[arc].remove(name)
                for arc in pairwise(new[name]):
                    users[arc].add(name)
        cards = {link.name: 0 for link in self._scenario.links}
        for link in self._links:
            if link.always_on or users[link.a, link.b] or users[link.b, link.a]:
                cards[link.name] = self._cards(link, max(loads[link.a, link.b], loads[link.b, link.a]))
        awake = {end for link in self._links if cards[link.name] for end in (link.a, link.b)}
        asleep = tuple(
            one.name for one in self._scenario.routers if one.name not in awake and not one.always_on
        )
        return self._wiring.covering(NetworkState(asleep=asleep, cards=cards, paths=paths))

    def _shift(
        self,
        loads: defaultdict[Arc, float],
        old: dict[str, Path],
        new: dict[str, Path],
        rates: dict[str, float],
    ) -> bool:
        """Move the loads from the old paths to the new, unless that adds to a link past the limit."""
        change = arc_loads(new, rates)
        for arc, load in arc_loads(old, rates).items():
            change[arc] -= load
        if any(extra > 1e-9 and loads[arc] + extra > self._room[arc] for arc, extra in change.items()):
            return False
        for arc, extra in change.items():
            loads[arc] += extra
        return True

    def _cards(self, link: Link, load: float) -> int:
        needed = math.ceil(link.cards * load / self._room[link.a, link.b])
        return link.cards if link.always_on else max(1, min(link.cards, needed))


def _shortest_paths(graph: nx.Graph, old: dict[str, Path]) -> dict[str, Path] | None:
    trees, new = {}, {}
    for name, (source, *_, target) in old.items():
        if source not in trees:
            trees[source] = nx.single_source_dijkstra_path(graph, source)
        if target not in trees[source]:
            return None
        new[name] = tuple(trees[source][target])
    return new
