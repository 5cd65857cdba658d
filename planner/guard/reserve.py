"""Keeps slow power groups awake beyond a plan, for the bursts and cuts that they would be too late for.

A cable is *quick* if it can carry traffic within `quick_seconds`: every slower group behind it is on.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

import networkx as nx

from planner.guard.model import GuardSettings
from planner.guard.network import Network, arcs_of
from planner.model.groups import GroupKey
from planner.model.loads import Arc, arc_loads, peak_rise
from planner.model.plan import NetworkState
from planner.model.scenario import Link, Scenario

# A group that is on now, or in reserve for another period, is worth this share of its watts in a choice.
FAMILIAR = 0.6
NO_ROOM_W = 1e6  # a way round that is too narrow even when fully awake is the last resort


def with_reserve(
    scenario: Scenario,
    states: Sequence[NetworkState],
    settings: GuardSettings,
    now: NetworkState | None = None,
) -> list[NetworkState]:
    """A day's states, each with its reserve on. `now` is the state in force, whose groups are preferred."""
    network = Network(scenario, settings)
    wiring = network.wiring
    if not wiring.slower_than(settings.quick_seconds):
        return list(states)
    familiar = wiring.groups_on(now) if now else set()
    groups: dict[int, set[GroupKey]] = {}
    for t in sorted(range(len(states)), key=lambda t: -sum(one.mbps[t] for one in scenario.demands)):
        groups[t] = _Period(network, settings, t, states[t], familiar).groups()
        familiar = familiar | groups[t]
    for key in set().union(*groups.values()):
        wakes = sum(key in on and key not in groups[(t - 1) % len(states)] for t, on in groups.items())
        for on in groups.values() if wakes > scenario.policy.max_switch_ons else ():
            on.update(wiring.chain(*key))
    return [wiring.powered(state, wiring.cables_on(state), groups[t]) for t, state in enumerate(states)]


class _Period:
    def __init__(
        self,
        network: Network,
        settings: GuardSettings,
        t: int,
        state: NetworkState,
        familiar: Collection[GroupKey],
    ) -> None:
        self._network, self._wiring, self._settings = network, network.wiring, settings
        self._familiar = familiar
        self._planned = self._wiring.groups_on(state)
        self._loads = arc_loads(state.paths, {one.name: one.mbps[t] for one in network.scenario.demands})
        deviations = defaultdict(list)
        for demand in network.scenario.demands:
            for arc in pairwise(state.paths[demand.name]):
                deviations[arc].append(demand.deviation_mbps[t])
        self._rises = {
            arc: peak_rise(deviations[arc], network.scenario.gamma(link, t))
            for arc, link in network.link_at.items()
        }
        self._in_use = [link for link in network.links.values() if self._loads.keys() & arcs_of(link)]
        self._slow = {
            name: [
                frozenset(
                    above
                    for key in keys
                    if self._wiring.groups[key].wake_seconds > settings.quick_seconds
                    for above in self._wiring.chain(*key)
                )
                for keys in behind
            ]
            for name, behind in self._wiring.behind.items()
        }

    def groups(self) -> set[GroupKey]:
        """The plan's, and the reserve."""
        on = set(self._planned)
        for link, mbps in self._bursts().items():
            on |= self._lacking(self._network.links[link], mbps, on)
        return self._for_cuts(on) if self._settings.reserve_for_cuts else on

    def _bursts(self) -> dict[str, float]:
        """A plan keeps its peaks under the utilisation limit, so it has room for them over that limit."""
        times = self._settings.reserve_for_bursts / self._network.scenario.policy.max_utilization
        return {
            link.name: max(self._loads[arc] + times * self._rises[arc] for arc in arcs_of(link))
            for link in self._in_use
        }

    def _for_cuts(self, on: set[GroupKey]) -> set[GroupKey]:
        """Each link in use gets the cheapest way round. Then each group in turn is given up if that pays."""
        ways: dict[str, set[GroupKey]] = {}  # the groups that each link's way round counts on
        busiest_first = sorted(
            self._in_use, key=lambda link: -max(map(self._loads.__getitem__, arcs_of(link)))
        )

        def cover(kept: dict[str, set[GroupKey]], shunned: GroupKey | None) -> dict[str, set[GroupKey]]:
            for link in busiest_first:
                if link.name not in kept:
                    kept[link.name] = self._way_round(link, on.union(*kept.values()), shunned) - on
            return kept

        ways = cover({}, None)
        for key in sorted(set().union(*ways.values())):
            other = cover({name: keys for name, keys in ways.items() if key not in keys}, key)
            if self._price(set().union(*other.values())) < self._price(set().union(*ways.values())):
                ways = other
        return on.union(*ways.values())

    def _way_round(self, lost: Link, on: set[GroupKey], shunned: GroupKey | None) -> set[GroupKey]:
        network, (forth, back) = self._network, arcs_of(lost)
        level = network.scenario.policy.failure_utilization

        def mbps(arc: Arc) -> float:
            loads, rises = self._loads, self._rises
            pairs = ((arc, forth), ((arc[1], arc[0]), back))
            return (
                max(loads[own] + loads[moved] + max(rises[own], rises[moved]) for own, moved in pairs) / level
            )

        def weight(tail: str, head: str, _: object) -> float | None:
            link = network.link_at[tail, head]
            if link is lost:
                return None
            lacking = self._lacking(link, mbps((tail, head)), on, shunned)
            short = max(0.0, 1 - link.cards * link.card_capacity_mbps / max(mbps((tail, head)), 1e-9))
            return 1 + self._price(lacking, shunned) + NO_ROOM_W * short

        try:
            way = nx.dijkstra_path(network.graph, lost.a, lost.b, weight)
        except nx.NetworkXNoPath:
            return set()
        needed: set[GroupKey] = set()
        for arc in pairwise(way):
            needed |= self._behind(network.link_at[arc], mbps(arc), on | needed, shunned)
        return needed

    def _lacking(
        self, link: Link, mbps: float, on: set[GroupKey], shunned: GroupKey | None = None
    ) -> set[GroupKey]:
        return self._behind(link, mbps, on, shunned) - on

    def _behind(self, link: Link, mbps: float, on: set[GroupKey], shunned: GroupKey | None) -> set[GroupKey]:
        """The slow groups of the cheapest cables that carry this load, or of them all."""
        cables, needed = list(self._slow.get(link.name, ())), set[GroupKey]()
        for _ in range(min(len(cables), max(1, math.ceil(mbps / link.card_capacity_mbps - 1e-9)))):
            cheapest = min(
                cables,
                key=lambda keys: (
                    self._price(keys - on - needed, shunned),
                    len(keys - self._planned - needed),
                ),
            )
            cables.remove(cheapest)
            needed |= cheapest
        return needed

    def _price(self, keys: Collection[GroupKey], shunned: GroupKey | None = None) -> float:
        groups, familiar = self._wiring.groups, self._familiar
        watts = math.fsum(groups[key].power_w * (FAMILIAR if key in familiar else 1) for key in keys)
        return watts + NO_ROOM_W**0.75 * (shunned in keys)
