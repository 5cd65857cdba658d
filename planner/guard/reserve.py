"""Keeps slow equipment awake beyond a plan, for the bursts and cuts that it would be too late for.

A cable is *quick* if it can carry traffic within `quick_seconds`: every slower piece behind it is on.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

import networkx as nx

from planner.guard.model import NONE_SPENT, GuardSettings, Spent
from planner.guard.network import Network, arcs_of
from planner.model.groups import Cables
from planner.model.loads import Arc, arc_loads, peak_rise
from planner.model.plan import NetworkState
from planner.model.scenario import Group, Link, Router, Scenario

Piece = tuple[str, str]  # a router, and one of its groups or its chassis
CHASSIS = ""

# A piece that is on now, or in reserve for another period, is worth this share of its watts in a choice.
FAMILIAR = 0.6
NO_ROOM_W = 1e6  # a way round that is too narrow even when fully awake is the last resort
SHUNNED_W = 3e4  # dearer than any way round that has room, and cheaper than one that has none


def has_slow_equipment(scenario: Scenario, settings: GuardSettings) -> bool:
    waits = [router.wake_seconds for router in scenario.routers]
    waits += [group.wake_seconds for router in scenario.routers for group in router.groups]
    return max(waits, default=0.0) > settings.quick_seconds


def with_reserve(
    scenario: Scenario,
    states: Sequence[NetworkState],
    settings: GuardSettings,
    now: NetworkState | None = None,
    spent: Spent = NONE_SPENT,
) -> list[NetworkState]:
    """A day's states, each with its reserve on. `now` is the state in force, whose pieces are preferred.

    What is `spent` is woken only where nothing else will do.
    """
    if not has_slow_equipment(scenario, settings):
        return list(states)
    network = Network(scenario, settings)
    pieces = _Pieces(network, settings.quick_seconds, spent)
    familiar = pieces.on_in(now) if now else set()
    day: dict[int, set[Piece]] = {}
    for t in sorted(range(len(states)), key=lambda t: -sum(one.mbps[t] for one in scenario.demands)):
        day[t] = _Period(network, settings, pieces, t, states[t], familiar).pieces()
        familiar = familiar | day[t]
    for piece in sorted(set().union(*day.values()), key=lambda one: (-len(pieces.chain(one)), one)):
        wakes = sum(piece in on and piece not in day[(t - 1) % len(states)] for t, on in day.items())
        for on in day.values() if piece[1] and wakes > scenario.policy.max_switch_ons else ():
            on.update(pieces.chain(piece))
    spares = _spares(network, states, set.intersection(*day.values()), spent) if settings.light_spares else {}
    return [pieces.powered(state, day[t], spares) for t, state in enumerate(states)]


def _spares(network: Network, states: Sequence[NetworkState], all_day: set[Piece], spent: Spent) -> Cables:
    """The cables of links in use that need nothing but their ports. On all day, they need no switch-ons."""
    return {
        name: tuple(
            cable
            for cable, groups in enumerate(behind)
            if all_day.issuperset(groups) and (name, cable) not in spent.cables
        )
        for name, behind in network.wiring.behind.items()
        if all(state.cards[name] for state in states)
    }


class _Pieces:
    def __init__(self, network: Network, quick_seconds: float, spent: Spent) -> None:
        self._wiring, self._routers = network.wiring, network.scenario.routers
        every: dict[Piece, Router | Group] = {(router.name, CHASSIS): router for router in self._routers}
        every.update(self._wiring.groups)
        self.price = {
            piece: one.power_w + SHUNNED_W * (piece in spent.groups) for piece, one in every.items()
        }
        # [link][cable]: what must be on for the cable to be quick
        self.slow = {
            name: [
                frozenset(
                    above
                    for piece in ((link.a, CHASSIS), (link.b, CHASSIS), *groups)
                    if every[piece].wake_seconds > quick_seconds
                    for above in self.chain(piece)
                )
                for groups in self._wiring.behind.get(name, [()] * link.cards)
            ]
            for name, link in network.links.items()
        }
        self.of_link = {name: frozenset[Piece]().union(*cables) for name, cables in self.slow.items()}

    def chain(self, piece: Piece) -> tuple[Piece, ...]:
        return (*self._wiring.chain(piece[0], piece[1] or None), (piece[0], CHASSIS))

    def on_in(self, state: NetworkState) -> set[Piece]:
        awake = {(router.name, CHASSIS) for router in self._routers if router.name not in state.asleep}
        return awake | self._wiring.groups_on(state)

    def powered(self, state: NetworkState, on: set[Piece], spares: Cables) -> NetworkState:
        asleep = tuple(name for name in state.asleep if (name, CHASSIS) not in on)
        planned, groups = self._wiring.cables_on(state), on & self._wiring.groups.keys()
        cables = {name: tuple({*own, *spares.get(name, ())}) for name, own in planned.items()}
        return self._wiring.powered(state.model_copy(update={"asleep": asleep}), cables, groups)


class _Period:
    def __init__(
        self,
        network: Network,
        settings: GuardSettings,
        pieces: _Pieces,
        t: int,
        state: NetworkState,
        familiar: Collection[Piece],
    ) -> None:
        self._network, self._pieces, self._settings = network, pieces, settings
        self._familiar, self._cheapest = familiar, functools.cache(self._choose)
        self._planned = pieces.on_in(state)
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

    def pieces(self) -> set[Piece]:
        """The plan's, and the reserve."""
        on = set(self._planned)
        for link, mbps in self._bursts().items():
            on |= self._behind(self._network.links[link], mbps, on, None)
        return self._for_cuts(on) if self._settings.reserve_for_cuts else on

    def _bursts(self) -> dict[str, float]:
        """A plan keeps its peaks under the utilisation limit, so it has room for them over that limit."""
        times = self._settings.reserve_for_bursts / self._network.scenario.policy.max_utilization
        return {
            link.name: max(self._loads[arc] + times * self._rises[arc] for arc in arcs_of(link))
            for link in self._in_use
        }

    def _for_cuts(self, on: set[Piece]) -> set[Piece]:
        """Each link in use gets the cheapest way round. Then each piece in turn is given up if that pays."""
        ways: dict[str, set[Piece]] = {}  # the pieces that each link's way round counts on
        busiest_first = sorted(
            self._in_use, key=lambda link: -max(map(self._loads.__getitem__, arcs_of(link)))
        )

        def cover(kept: dict[str, set[Piece]], shunned: Piece | None) -> dict[str, set[Piece]]:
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

    def _way_round(self, lost: Link, on: set[Piece], shunned: Piece | None) -> set[Piece]:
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
            load = mbps((tail, head))
            lacking = self._behind(link, load, on, shunned) - on
            short = max(0.0, 1 - link.cards * link.card_capacity_mbps / max(load, 1e-9))
            return 1 + (self._price(lacking, shunned) if lacking else 0.0) + NO_ROOM_W * short

        try:
            _, way = nx.bidirectional_dijkstra(network.graph, lost.a, lost.b, weight)
        except nx.NetworkXNoPath:
            return set()
        needed: set[Piece] = set()
        for arc in pairwise(way):
            needed |= self._behind(network.link_at[arc], mbps(arc), on | needed, shunned)
        return needed

    def _behind(self, link: Link, mbps: float, on: set[Piece], shunned: Piece | None) -> frozenset[Piece]:
        """The slow pieces of the cheapest cables that carry this load, or of them all."""
        count = min(link.cards, max(1, math.ceil(mbps / link.card_capacity_mbps - 1e-9)))
        own = self._pieces.of_link[link.name]
        return self._cheapest(link.name, count, own.intersection(on), shunned if shunned in own else None)

    def _choose(self, link: str, count: int, on: frozenset[Piece], shunned: Piece | None) -> frozenset[Piece]:
        cables, needed = list(self._pieces.slow[link]), frozenset[Piece]()
        for _ in range(count):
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

    def _price(self, keys: Collection[Piece], shunned: Piece | None = None) -> float:
        power, familiar = self._pieces.price, self._familiar
        watts = math.fsum(power[key] * (FAMILIAR if key in familiar else 1) for key in keys)
        return watts + SHUNNED_W * (shunned in keys)
