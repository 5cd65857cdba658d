"""Power groups and listed cables as arrays. A *part* is either: it is on or off, within what is above it.

The groups come first, router by router and parents before children. The cables follow, link by link.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.model.groups import GroupKey, Wiring
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Parts:
    wiring: Wiring
    keys: list[GroupKey]  # [group]
    router: Ints  # [group]
    link: Ints  # [cable], which is part `groups + cable`
    first_cable: Ints  # [link + 1]: a link's cables are the parts from here to the next link's
    above: Ints  # [part, 2]: a group's parent, or a cable's group at each end; -1 for none
    pinned: Flags  # [part]
    in_service: Flags  # [part]
    power: Floats  # [part]; 0 for a cable, which is priced as one of its link's cards

    def __len__(self) -> int:
        return len(self.pinned)

    @property
    def groups(self) -> int:
        return len(self.keys)

    @property
    def cabled(self) -> Flags:
        """[link]: whether it lists its cables."""
        return np.diff(self.first_cable) > 0

    def cables_of(self, link: int) -> slice:
        return slice(self.first_cable[link], self.first_cable[link + 1])

    def cards(self, on: Flags) -> Ints:
        """[link]: how many of its listed cables are on."""
        return np.bincount(self.link[on[self.groups :]], minlength=len(self.first_cable) - 1)

    def chain(self, part: int) -> Iterator[int]:
        """Every group above a part."""
        for group in self.above[part].tolist():
            if group >= 0:
                yield group
                yield from self.chain(group)

    def with_all_above(self, on: Flags) -> Flags:
        closed = np.append(on, True)  # the last stands for -1
        while not closed[above := self.above[closed[:-1]]].all():
            closed[above] = True
        return closed[:-1]

    def within_all_above(self, on: Flags) -> Flags:
        kept = np.append(on, True)
        while (orphans := kept[:-1] & ~kept[self.above].all(axis=1)).any():
            kept[:-1] &= ~orphans
        return kept[:-1]

    def on_in(self, state: NetworkState) -> Flags:
        groups, cables = self.wiring.groups_on(state), self.wiring.cables_on(state)
        listed = [n in cables[name] for name, link in self.wiring.links.items() for n in range(link.cards)]
        return np.array([key in groups for key in self.keys] + listed, np.bool_)

    def named(self, on: Flags) -> dict[str, Any]:
        """The `groups_asleep` and `cables` of a state."""
        scenario, off = self.wiring.scenario, {self.keys[n] for n in np.flatnonzero(~on[: self.groups])}
        return {
            "groups_asleep": {
                router.name: names
                for router in scenario.routers
                if (names := tuple(one.name for one in router.groups if (router.name, one.name) in off))
            },
            "cables": {
                link.name: tuple(np.flatnonzero(on[self.cables_of(index)]).tolist())
                for index, link in enumerate(scenario.links)
                if link.cables
            },
        }


def build_parts(scenario: Scenario) -> Parts:
    wiring, routers = Wiring(scenario), {router.name: n for n, router in enumerate(scenario.routers)}
    keys = sorted(wiring.groups, key=lambda key: (routers[key[0]], len(wiring.chain(*key))))
    index: dict[tuple[str, str | None], int] = {key: n for n, key in enumerate(keys)}
    cables = [(n, link, cable) for n, link in enumerate(scenario.links) for cable in link.cables]
    above = [(index.get((key[0], wiring.groups[key].parent), -1), -1) for key in keys]
    above += [
        (index.get((link.a, one.a_group), -1), index.get((link.b, one.b_group), -1))
        for _, link, one in cables
    ]
    return Parts(
        wiring=wiring,
        keys=keys,
        router=np.array([routers[router] for router, _ in keys], np.int64),
        link=np.array([n for n, _, _ in cables], np.int64),
        first_cable=np.cumsum([len(keys), *(len(link.cables) for link in scenario.links)]),
        above=np.array(above, np.int64).reshape(-1, 2),
        pinned=np.array(
            [key in wiring.pinned for key in keys] + [one[1].always_on for one in cables], np.bool_
        ),
        in_service=np.array([True] * len(keys) + [not one[1].maintenance for one in cables], np.bool_),
        power=np.array([wiring.groups[key].power_w for key in keys] + [0.0] * len(cables)),
    )
