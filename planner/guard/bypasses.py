"""Keeps a bypass with room round every link in use while the network departs from its plan."""

from collections.abc import Mapping
from itertools import pairwise

from planner.guard.layout import Layout
from planner.guard.ways import bypass_has_room, bypass_load, find_bypass
from planner.model.plan import Path
from planner.model.scenario import Link


class Bypasses:
    def __init__(self, layout: Layout, cards: Mapping[str, int]) -> None:
        self._layout = layout
        # Cards woken for a bypass stay on until the plan is back, so that noise cannot flap them.
        self.cards = {name: count for name, count in cards.items() if name in layout.network.links}

    def mend(self, known: Mapping[str, Path]) -> dict[str, Path]:
        """Keep the known bypasses that still serve, find the rest, and wake what they need."""
        layout, network = self._layout, self._layout.network
        if network.scenario.policy.protection != "link":
            return {}
        for name, count in self.cards.items():
            layout.wake(network.links[name], count)
        in_use, bypasses = layout.links_in_use(), {}
        for name, link in network.links.items():
            if name in in_use and (bypass := self._choose(link, known.get(name, ()))):
                bypasses[name] = bypass
                self._make_room(link, bypass)
        return bypasses

    def _choose(self, link: Link, known: Path) -> Path | None:
        layout = self._layout
        if not layout.is_usable(known):
            return find_bypass(layout, link, with_room=True) or find_bypass(layout, link, with_room=False)
        if all(bypass_has_room(layout, link, arc) for arc in pairwise(known)):
            return known
        return find_bypass(layout, link, with_room=True) or known

    def _make_room(self, lost: Link, bypass: Path) -> None:
        layout = self._layout
        level = layout.network.scenario.policy.failure_utilization
        for arc in pairwise(bypass):
            link = layout.network.link_at[arc]
            needed = layout.cards_for(link, bypass_load(layout, lost, arc), level)
            if needed > layout.cards[link.name]:
                self.cards[link.name] = needed
                layout.wake(link, needed)
