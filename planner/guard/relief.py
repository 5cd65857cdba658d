"""The two remedies: carry traffic round what has failed, and cool links that run hot."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from planner.guard.holds import Holds
from planner.guard.layout import Layout
from planner.guard.model import Cause
from planner.guard.network import arcs_of
from planner.guard.ways import Ways
from planner.model.loads import Arc
from planner.model.plan import NetworkState
from planner.model.scenario import Link

WORTHWHILE_GAIN = 0.1  # a detour must run this much cooler than the link that it relieves
SMALLEST_MOVE = 0.002  # of a card's capacity
MOST_FAILED_MOVES = 8  # per arc and call
# Moves tried in one call, times the network's links: a network that is hot all over must not stall
# the controller. Cards are always woken; the moves left over are tried at the next call.
MOVE_BUDGET = 60_000


@dataclass
class Remedy:
    """What was done about one link in one call."""

    cause: Cause
    link: Link
    news: bool
    utilization_before: float = 0.0
    woken: set[str] = field(default_factory=set)
    moved: list[str] = field(default_factory=list)
    late: list[str] = field(default_factory=list)
    stranded: list[str] = field(default_factory=list)


class Relief:
    def __init__(self, layout: Layout, holds: Holds) -> None:
        self._layout, self._network, self._holds = layout, layout.network, holds
        self._ways = Ways(layout)
        self._tries_left = max(50, MOVE_BUDGET // max(1, len(self._network.links)))

    def route_round_outages(self, planned: NetworkState) -> list[Remedy]:
        """One remedy for each link with fewer usable cards than the plan counts on."""
        layout, network = self._layout, self._network
        cut_off = defaultdict(list)
        for demand, path in planned.paths.items():
            if demand not in layout.paths:
                culprit = next(link for link in network.links_along(path) if not layout.usable[link.name])
                cut_off[culprit.name].append(demand)
        remedies = []
        for name, link in network.links.items():
            if layout.usable[name] >= planned.cards[name]:
                continue
            cause: Cause = "maintenance" if link.maintenance else "failure"
            remedy, cards = Remedy(cause, link, self._holds.open(link, cause)), dict(layout.cards)
            for demand in sorted(cut_off[name], key=lambda one: -layout.rates.get(one, 0.0)):
                if detour := self._ways.any_way(demand):
                    self._holds.divert(link, demand, detour)
                    remedy.moved.append(demand)
                else:
                    remedy.stranded.append(demand)
            remedies.append(self._finish(remedy, cards))
        return remedies

    def cool_surges(self) -> list[Remedy]:
        """Hottest link first: wake its own cards, then move demands off it; both with what wakes soonest."""
        layout, network = self._layout, self._network
        hot = [link for link in network.links.values() if layout.utilization(link) > network.surge]
        remedies = []
        for link in sorted(hot, key=layout.utilization, reverse=True):
            if (before := layout.utilization(link)) <= network.surge:
                continue  # cooled by an earlier remedy
            remedy, cards = Remedy("surge", link, self._holds.open(link, "surge"), before), dict(layout.cards)
            for seconds in network.shorter_waits:
                with layout.only_within(seconds):
                    self._cool(remedy, last_resort=False)
                if layout.utilization(link) <= network.surge:
                    break
            else:
                self._cool(remedy, last_resort=True)
            remedies.append(self._finish(remedy, cards))
        return remedies

    def _cool(self, remedy: Remedy, last_resort: bool) -> None:
        self._holds.make_room(remedy.link, remedy.link)
        for arc in arcs_of(remedy.link):
            if self._tries_left and self._layout.utilization_fully_awake(arc) > self._network.surge:
                moved = self._unload(remedy.link, arc, last_resort)
                remedy.moved += [demand for demand in moved if demand not in remedy.moved]

    def _unload(self, link: Link, arc: Arc, last_resort: bool) -> list[str]:
        layout, moved, failures = self._layout, [], 0
        smallest = SMALLEST_MOVE * link.card_capacity_mbps
        demands = [
            demand
            for demand, path in layout.paths.items()
            if layout.rates.get(demand, 0.0) > smallest and arc in pairwise(path)
        ]
        for demand in sorted(demands, key=lambda one: (-layout.rates[one], one)):
            cool = layout.utilization_fully_awake(arc) <= self._network.calm
            if cool or failures == MOST_FAILED_MOVES or not self._tries_left:
                break
            self._tries_left -= 1
            if self._move(link, arc, demand, last_resort):
                moved.append(demand)
            else:
                failures += 1
        return moved

    def _move(self, link: Link, arc: Arc, demand: str, last_resort: bool) -> bool:
        layout = self._layout
        heat, old = layout.utilization_fully_awake(arc), layout.paths[demand]
        # While slower equipment is still to be tried, only a loss of traffic is worth heating another link.
        ceiling = max(self._network.calm, heat - WORTHWHILE_GAIN if last_resort or heat > 1 else 0.0)
        unchanged = set(pairwise(old)) - {arc}
        layout.lift(demand)
        path = self._ways.within(demand, ceiling, exempt=unchanged)
        if path is None and heat > 1:
            path = self._ways.within(demand, min(1.0, ceiling), on_time=False, exempt=unchanged)
        layout.lay(demand, old)
        if path:
            self._holds.divert(link, demand, path)
        return path is not None

    def _finish(self, remedy: Remedy, cards_before: dict[str, int]) -> Remedy:
        layout = self._layout
        remedy.woken = {name for name, count in layout.cards.items() if count > cards_before[name]}
        remedy.late = [one for one in remedy.moved if self._network.is_late(one, layout.paths[one])]
        return remedy
