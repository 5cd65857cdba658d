"""Which cable each of a link's cards is, and how soon it could carry traffic."""

from collections.abc import Iterable, Mapping

from planner.guard.model import GuardMemory, Outages, Spent
from planner.model.groups import Wiring
from planner.model.plan import NetworkState
from planner.model.scenario import Link


class Sockets:
    """The guard counts cards. A link's first are the plan's cables, and the rest wake in order of speed."""

    def __init__(
        self, wiring: Wiring, planned: NetworkState, memory: GuardMemory, outages: Outages, spent: Spent
    ) -> None:
        self._wiring, self._planned, self._memory = wiring, planned, memory
        self._broken, self._spent = outages.cables, spent
        self._planned_cables = {
            name: tuple(self._sound(name, on)) for name, on in wiring.cables_on(planned).items()
        }
        self._planned_groups = wiring.groups_on(planned)
        last = planned.model_copy(update={"groups_asleep": memory.groups_asleep, "asleep": ()})
        self._groups_on = self._planned_groups | (wiring.groups_on(last) if memory.cables else set())
        self._orders: dict[str, list[int]] = {}

    def wake_seconds(self, link: Link, cards: int) -> float:
        """Until this many of the link's cards carry traffic."""
        wiring, asleep = self._wiring, self._planned.asleep
        if link.cables:
            on = {*self._planned_cables[link.name], *self._memory.cables.get(link.name, ())}
            sleeping = [cable for cable in self._order(link)[:cards] if cable not in on]
        else:
            on_now = max(self._planned.cards.get(link.name, 0), self._memory.cards.get(link.name, 0))
            sleeping = list(range(on_now, cards))
        return max((wiring.wake_seconds(link, n, self._groups_on, asleep) for n in sleeping), default=0.0)

    def passes_limit(self, link: Link, cards: int) -> bool:
        """Whether this many take a listed cable or a group that has no switch-on left."""
        return bool(link.cables) and any(self._is_spent(link, n) for n in self._order(link)[:cards])

    def cards_within(self, link: Link, seconds: float, most: int) -> int:
        return next(cards for cards in range(most, -1, -1) if self.wake_seconds(link, cards) <= seconds)

    def powered(self, state: NetworkState, cards: Mapping[str, int]) -> NetworkState:
        cables = {
            name: self._planned_cables[name]
            if cards[name] == len(self._planned_cables[name])
            else tuple(self._order(link)[: cards[name]])
            for name, link in self._wiring.links.items()
        }
        return self._wiring.powered(state, cables, self._planned_groups)

    def _order(self, link: Link) -> list[int]:
        """Cables that are on already come before their equals, so that none is traded for another."""
        if link.name not in self._orders:
            behind = self._wiring.behind[link.name]
            on = [cable for cable in self._memory.cables.get(link.name, ()) if cable < link.cards]
            spent = [n for n in range(link.cards) if self._is_spent(link, n)]
            others = (n for n in range(link.cards) if n not in spent)
            free = [n for n in (*on, *others) if self._planned_groups.issuperset(behind[n])]
            first = (*self._planned_cables[link.name], *free, *on)
            order = self._wiring.soonest_first(link, first, self._groups_on, self._planned.asleep, spent)
            self._orders[link.name] = self._sound(link.name, order)
        return self._orders[link.name]

    def _is_spent(self, link: Link, cable: int) -> bool:
        groups = self._wiring.behind[link.name][cable]
        return (link.name, cable) in self._spent.cables or not self._spent.groups.isdisjoint(groups)

    def _sound(self, link: str, cables: Iterable[int]) -> list[int]:
        return [cable for cable in cables if cable not in self._broken.get(link, ())]
