"""The guard's working copy of the network: cards, paths and the loads that follow."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise

from planner.guard.model import NO_MEMORY, NO_OUTAGES, NONE_SPENT, GuardMemory, Outages, Spent
from planner.guard.network import Network, arcs_of
from planner.guard.sockets import Sockets
from planner.model.loads import Arc, arc_loads
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Link


class Layout:
    """Starts as the planned state, within what is usable and what is pinned."""

    def __init__(
        self,
        network: Network,
        planned: NetworkState,
        usable: Mapping[str, int],
        rates: Mapping[str, float],
        switch_ons_left: Mapping[str, int],
        memory: GuardMemory = NO_MEMORY,
        outages: Outages = NO_OUTAGES,
        spent: Spent = NONE_SPENT,
    ) -> None:
        self.sockets = Sockets(network.wiring, planned, memory, outages, spent)
        self.network, self.usable, self.switch_ons_left = network, usable, switch_ons_left
        self.rates = {name: rate for name, rate in rates.items() if 0 < rate < math.inf}
        pinned = {router.name for router in network.scenario.routers if router.always_on}
        self._planned_asleep = tuple(name for name in planned.asleep if name not in pinned)
        self.asleep = set(self._planned_asleep)
        self.cards = dict.fromkeys(network.links, 0)
        for name, link in network.links.items():
            self.wake(link, link.cards if link.always_on else planned.cards.get(name, link.cards))
        self._usable_arcs = {arc for arc, link in network.link_at.items() if usable[link.name]}
        self.paths = {
            name: path for name in network.ends if self.is_usable(path := planned.paths.get(name, ()))
        }
        self.loads = arc_loads(self.paths, self.rates)

    def is_usable(self, path: Path) -> bool:
        return len(path) > 1 and self._usable_arcs.issuperset(pairwise(path))

    @contextmanager
    def only_within(self, seconds: float) -> Iterator[None]:
        """Meanwhile, cards that would take longer than this to wake count as unusable."""
        usable = self.usable
        self.usable = {
            name: max(self.cards[name], self.sockets.cards_within(link, seconds, usable[name]))
            for name, link in self.network.links.items()
        }
        try:
            yield
        finally:
            self.usable = usable

    def wake(self, link: Link, cards: int) -> None:
        """Have at least this many cards on, as far as they are usable."""
        self.cards[link.name] = max(self.cards[link.name], min(cards, self.usable[link.name]))
        if self.cards[link.name]:
            self.asleep -= {link.a, link.b}

    def lift(self, demand: str) -> None:
        for arc in pairwise(self.paths.pop(demand, ())):
            self.loads[arc] -= self.rates.get(demand, 0.0)

    def lay(self, demand: str, path: Path) -> None:
        self.lift(demand)
        self.paths[demand] = path
        for arc in pairwise(path):
            self.loads[arc] += self.rates.get(demand, 0.0)

    def load(self, link: Link) -> float:
        """In the busier direction."""
        return max(self.loads[arc] for arc in arcs_of(link))

    def utilization(self, link: Link) -> float:
        return utilization(link, self.load(link), self.cards[link.name])

    def utilization_fully_awake(self, arc: Arc, extra_mbps: float = 0.0) -> float:
        link = self.network.link_at[arc]
        return utilization(link, self.loads[arc] + extra_mbps, self.usable[link.name])

    def cards_for(self, link: Link, mbps: float, level: float) -> int:
        """The fewest usable cards that keep this load at or under a level of utilisation."""
        return min(self.usable[link.name], max(1, math.ceil(mbps / (level * link.card_capacity_mbps) - 1e-9)))

    def links_in_use(self) -> set[str]:
        arcs = {arc for path in self.paths.values() for arc in pairwise(path)}
        return {self.network.link_at[arc].name for arc in arcs}

    def state(self, bypasses: Mapping[str, Path]) -> NetworkState:
        links = self.network.links.values()
        awake = {end for link in links if self.cards[link.name] for end in (link.a, link.b)}
        # Every part has been validated before, and doing it again at each poll is slow.
        state = NetworkState.model_construct(
            asleep=tuple(name for name in self._planned_asleep if name not in awake),
            cards=dict(self.cards),
            paths=dict(self.paths),
            bypasses=dict(bypasses),
        )
        return self.sockets.powered(state, self.cards)


def utilization(link: Link, mbps: float, cards: int) -> float:
    return mbps / (cards * link.card_capacity_mbps) if cards else 0.0
