"""Finds a way through a loaded network that wakes little and crowds nothing."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise

import networkx as nx

from planner.guard.layout import Layout
from planner.guard.network import Network, arcs_of
from planner.model.loads import Arc
from planner.model.plan import Path
from planner.model.scenario import Link

# Costs, in hops. A chassis takes longer to wake than a card.
CARD_WAKE = 3.0
PAST_SWITCH_ON_LIMIT = 6.0
ROUTER_WAKE = 10.0
CROWDING = 200.0  # per unit of utilisation above the target
DELAY_PRICES = (0.0, 30.0, 1e9)  # of a demand's whole delay limit, raised until it is met

ArcCost = Callable[[Arc], float | None]  # None bars the arc


class Ways:
    """Paths for demands that have been lifted from a layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._network = layout, layout.network
        self._trees: dict[str, dict[str, Path]] = {}
        self._reach: dict[str, Collection[str]] = {}

    def any_way(self, demand: str) -> Path | None:
        """What wakes soonest comes first, even before the delay limit; any path beats none."""
        source, target = self._network.ends[demand]
        if source not in self._reach:
            self._reach[source] = cheapest_paths(self._network, source, self._hop_if_usable).keys()
        if target not in self._reach[source]:
            return None
        for seconds in self._network.shorter_waits:
            with self._layout.only_within(seconds):
                if path := self.within(demand, 1.0) or self.within(demand, 1.0, on_time=False):
                    return path
        return (
            self.within(demand, 1.0)
            or self.within(demand, 1.0, on_time=False)
            or self.within(demand, math.inf)
            or self.within(demand, math.inf, on_time=False)
        )

    def within(
        self, demand: str, ceiling: float, *, on_time: bool = True, exempt: Collection[Arc] = ()
    ) -> Path | None:
        """A path that takes no arc but the exempt above `ceiling`, were its cards all on."""
        layout, network = self._layout, self._network
        source, target = network.ends[demand]
        rate, limit = layout.rates.get(demand, 0.0), network.delay_limit_ms[demand] if on_time else math.inf
        # One search serves a source's other demands while they fit: a failure can move thousands.
        known = self._trees.get(source, {}).get(target)
        if known and self._fits_as_it_is(known, rate) and not network.is_late(demand, known):
            return known

        def cost(arc: Arc) -> float | None:
            if arc not in exempt and layout.utilization_fully_awake(arc, rate) > ceiling:
                return None
            return _arc_cost(layout, arc, layout.loads[arc] + rate, network.target)

        for price in DELAY_PRICES:
            tree = self._trees[source] = cheapest_paths(network, source, cost, price / limit)
            path = tree.get(target)
            if path is None or limit == math.inf or not network.is_late(demand, path):
                return path
        return None

    def _hop_if_usable(self, arc: Arc) -> float | None:
        return 1.0 if self._layout.is_usable(arc) else None

    def _fits_as_it_is(self, path: Path, rate: float) -> bool:
        layout, network = self._layout, self._network
        for arc in pairwise(path):
            link = network.link_at[arc]
            if layout.loads[arc] + rate >= network.target * layout.cards[link.name] * link.card_capacity_mbps:
                return False
        return True


def bypass_load(layout: Layout, lost: Link, arc: Arc) -> float:
    """The busier direction of an arc on a bypass from `lost.a`, once it carries the lost link's traffic."""
    forth, back = arcs_of(lost)
    return max(layout.loads[arc] + layout.loads[forth], layout.loads[arc[1], arc[0]] + layout.loads[back])


def bypass_has_room(layout: Layout, lost: Link, arc: Arc) -> bool:
    link = layout.network.link_at[arc]
    room = layout.network.scenario.policy.failure_utilization * link.card_capacity_mbps
    return bypass_load(layout, lost, arc) <= room * layout.usable[link.name]


def find_bypass(layout: Layout, lost: Link, *, with_room: bool) -> Path | None:
    level = layout.network.scenario.policy.failure_utilization

    def cost(arc: Arc) -> float | None:
        if arc in arcs_of(lost) or (with_room and not bypass_has_room(layout, lost, arc)):
            return None
        return _arc_cost(layout, arc, bypass_load(layout, lost, arc), level)

    return cheapest_paths(layout.network, lost.a, cost).get(lost.b)


def cheapest_paths(network: Network, source: str, cost: ArcCost, per_ms: float = 0.0) -> dict[str, Path]:
    def weight(tail: str, head: str, edge: dict[str, float]) -> float | None:
        price = cost((tail, head))
        return None if price is None else price + per_ms * edge["weight"]

    paths = nx.single_source_dijkstra_path(network.graph, source, weight=weight)
    return {target: tuple(path) for target, path in paths.items()}


def _arc_cost(layout: Layout, arc: Arc, mbps: float, level: float) -> float | None:
    link = layout.network.link_at[arc]
    usable = layout.usable[link.name]
    if not usable:
        return None
    share = mbps / (usable * link.card_capacity_mbps)
    cost = 1 + share + CROWDING * max(0.0, share - level) + ROUTER_WAKE * (arc[1] in layout.asleep)
    if (waking := layout.cards_for(link, mbps, level) - layout.cards[link.name]) > 0:
        spent = waking > layout.switch_ons_left.get(link.name, waking)
        cost += CARD_WAKE * waking + PAST_SWITCH_ON_LIMIT * spent
    return cost
