"""How a scenario's cables hang on its power groups, and what that implies for a state."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from planner.model.plan import NetworkState
from planner.model.scenario import Link, Scenario

GroupKey = tuple[str, str]  # a router and one of its groups
Cables = Mapping[str, tuple[int, ...]]  # by link
State = TypeVar("State", bound=NetworkState)


class Wiring:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.groups = {(one.name, group.name): group for one in scenario.routers for group in one.groups}
        self.links = {link.name: link for link in scenario.links if link.cables}
        # [link][cable]: every group that the cable needs, at both ends
        self.behind = {
            name: [self.chain(link.a, one.a_group) + self.chain(link.b, one.b_group) for one in link.cables]
            for name, link in self.links.items()
        }
        pinned = {
            above for key, group in self.groups.items() if group.always_on for above in self.chain(*key)
        }
        self.pinned = frozenset(pinned).union(
            *(keys for name, link in self.links.items() if link.always_on for keys in self.behind[name])
        )
        self._chassis_seconds = {router.name: router.wake_seconds for router in scenario.routers}

    def chain(self, router: str, group: str | None) -> tuple[GroupKey, ...]:
        """A group, its parent, and so on up to the chassis."""
        keys = []
        while group is not None:
            keys.append((router, group))
            group = self.groups[router, group].parent
        return tuple(keys)

    def groups_on(self, state: NetworkState) -> set[GroupKey]:
        off = {(router, group) for router, groups in state.groups_asleep.items() for group in groups}
        return {key for key in self.groups if key[0] not in state.asleep and off.isdisjoint(self.chain(*key))}

    def cables_on(self, state: NetworkState) -> dict[str, tuple[int, ...]]:
        """Those that the state lists. Where it gives only a count, the first ones on awake groups."""
        on, cables = self.groups_on(state), {}
        for name, link in self.links.items():
            listed = state.cables.get(name, range(link.cards))
            powered = [n for n in listed if 0 <= n < link.cards and on.issuperset(self.behind[name][n])]
            cables[name] = tuple(powered[: state.cards.get(name, link.cards)])
        return cables

    def needed_by(self, cables: Cables) -> set[GroupKey]:
        return {key for name, on in cables.items() for cable in on for key in self.behind[name][cable]}

    def watts(self, groups: Iterable[GroupKey]) -> float:
        return sum(self.groups[key].power_w for key in sorted(groups))

    def wake_seconds(
        self, link: Link, cable: int, on: Collection[GroupKey], asleep: Collection[str]
    ) -> float:
        """From the order until a sleeping cable carries traffic. All that it needs is ordered at once."""
        groups = self.behind[link.name][cable] if link.cables else ()
        return max(
            link.wake_seconds,
            *(self._chassis_seconds[end] * (end in asleep) for end in (link.a, link.b)),
            *(self.groups[key].wake_seconds for key in groups if key not in on),
        )

    def powered(self, state: State, cables: Cables, groups: Iterable[GroupKey] = ()) -> State:
        """The state with just these cables and groups on, and whatever they need or is pinned."""
        if not self.groups and not self.links:
            return state
        on = self.needed_by(cables).union(self.pinned, *(self.chain(*key) for key in groups))
        cards = {**state.cards, **{name: len(cables.get(name, ())) for name in self.links}}
        awake = {router for router, _ in on}
        awake.update(end for name, link in self.links.items() if cards[name] for end in (link.a, link.b))
        off = defaultdict(list)
        for router, group in self.groups:
            if (router, group) not in on:
                off[router].append(group)
        return state.model_copy(
            update={
                "asleep": tuple(name for name in state.asleep if name not in awake),
                "cards": cards,
                "cables": {name: tuple(sorted(cables.get(name, ()))) for name in self.links},
                "groups_asleep": {router: tuple(names) for router, names in off.items()},
            }
        )

    def soonest_first(
        self,
        link: Link,
        first: Iterable[int],
        on: Collection[GroupKey],
        asleep: Collection[str] = (),
        shunned: Collection[int] = (),
    ) -> list[int]:
        """A link's cables: `first`, then each time the one that wakes soonest, and of those the cheapest.

        Among equally quick ones, the `shunned` come last.
        """
        order, behind = list(dict.fromkeys(first)), self.behind[link.name]
        paid = set(on).union(*(behind[cable] for cable in order))
        rest = {n: self.wake_seconds(link, n, on, asleep) for n in range(link.cards) if n not in order}
        while rest:
            order.append(min(rest, key=lambda n: (rest[n], n in shunned, self.watts(set(behind[n]) - paid))))
            paid.update(behind[order[-1]])
            del rest[order[-1]]
        return order

    def covering(self, state: NetworkState, among: Cables | None = None) -> NetworkState:
        """For a state that only counts cards: cables that need few more groups, link by link."""
        on, cables = set(self.pinned), {}
        for name, link in self.links.items():
            order = self.soonest_first(link, state.cables.get(name, ()), on)
            cables[name] = tuple(n for n in order if among is None or n in among[name])[: state.cards[name]]
            on |= self.needed_by({name: cables[name]})
        return self.powered(state, cables)
