"""The holds laid over a plan: how they start, what they keep, and when they may end."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

from planner.guard.layout import Layout, utilization
from planner.guard.model import Cause, GuardMemory, Hold
from planner.guard.network import arcs_of
from planner.model.loads import Arc
from planner.model.plan import Path
from planner.model.scenario import Link

RELAPSE_WINDOW_SECONDS = 86_400.0
LONGEST_HOLD = 8  # times the configured one


class Holds:
    """A working copy of the remembered holds, kept in step with a layout that starts as the plan."""

    def __init__(self, layout: Layout, memory: GuardMemory, now: float, hold_seconds: float) -> None:
        self._layout, self._network = layout, layout.network
        self._now, self._hold_seconds = now, hold_seconds
        self._planned_cards, self._planned_paths = dict(layout.cards), dict(layout.paths)
        self.released = {
            name: last
            for name, last in memory.released.items()
            if 0 <= now - last[0] < RELAPSE_WINDOW_SECONDS
        }
        self.by_link = {
            name: self._resume(name, hold)
            for name, hold in memory.holds.items()
            if name in self._network.links
        }

    def open(self, link: Link, cause: Cause) -> bool:
        """Start a hold, or restart its wait for calm. True if it is news."""
        if hold := self.by_link.get(link.name):
            news = cause != "surge" and (hold.cause != cause or hold.calm_since is not None)
            self._change(link.name, calm_since=None, cause=cause if news else hold.cause)
            return news
        _, last_seconds = self.released.pop(link.name, (0.0, 0.0))
        seconds = min(max(self._hold_seconds, 2 * last_seconds), LONGEST_HOLD * self._hold_seconds)
        self.by_link[link.name] = Hold(cause=cause, seconds=seconds)
        return True

    def make_room(self, held: Link, link: Link) -> None:
        """Wake what `link` needs for its load, on account of `held`."""
        layout, cards = self._layout, self.by_link[held.name].cards
        needed = layout.cards_for(link, layout.load(link), self._network.target)
        cards[link.name] = max(needed, cards.get(link.name, 0))
        layout.wake(link, needed)

    def divert(self, held: Link, demand: str, path: Path) -> None:
        for hold in self.by_link.values():
            hold.detours.pop(demand, None)
        self.by_link[held.name].detours[demand] = path
        self._layout.lay(demand, path)
        for link in self._network.links_along(path):
            self.make_room(held, link)

    def end_calm(self, troubled: Collection[str], measured: bool) -> dict[str, Hold]:
        """End the holds that the network has been able to do without for long enough."""
        candidates = [
            name
            for name, hold in self.by_link.items()
            if name not in troubled and (measured or hold.cause != "surge")
        ]
        # Two detours can each stand in the other's way, so they are also tried together.
        together = len(candidates) > 1 and self._calm_without(candidates)
        for name, hold in self.by_link.items():
            calm = name in candidates and (together or self._calm_without([name]))
            since = (
                self._now if hold.calm_since is None else min(hold.calm_since, self._now)
            )  # clocks jump back
            self._change(name, calm_since=since if calm else None)
        due = [name for name in candidates if self._is_due(self.by_link[name])]
        ended: dict[str, Hold] = {}
        for group in (due, *([name] for name in due)):
            if group and not ended.keys() & group and self._calm_without(group):
                ended.update({name: self._end(name) for name in group})
        return ended

    def _resume(self, name: str, hold: Hold) -> Hold:
        """Lay a hold over the plan, less the detours that broke or that the plan has adopted."""
        layout, network = self._layout, self._network
        detours = {
            demand: path
            for demand, path in hold.detours.items()
            if network.ends.get(demand) == (path[0], path[-1])
            and layout.is_usable(path)
            and path != self._planned_paths.get(demand)
        }
        needed = {name, *(link.name for path in detours.values() for link in network.links_along(path))}
        cards = {link: count for link, count in hold.cards.items() if link in needed}
        for demand, path in detours.items():
            layout.lay(demand, path)
        for link, count in cards.items():
            layout.wake(network.links[link], count)
        return hold.model_copy(update={"cards": cards, "detours": detours})

    def _change(self, name: str, **fields: object) -> None:
        self.by_link[name] = self.by_link[name].model_copy(update=fields)

    def _is_due(self, hold: Hold) -> bool:
        return hold.calm_since is not None and self._now - hold.calm_since >= hold.seconds

    def _calm_without(self, names: Collection[str]) -> bool:
        layout, network = self._layout, self._network
        shift: defaultdict[Arc, float] = defaultdict(float)
        for name in names:
            for demand, detour in self.by_link[name].detours.items():
                if demand not in self._planned_paths:
                    return False
                for path, sign in ((detour, -1), (self._planned_paths[demand], 1)):
                    for arc in pairwise(path):
                        shift[arc] += sign * layout.rates.get(demand, 0.0)
        touched = {network.link_at[arc].name for arc in shift}
        touched.update(link for name in names for link in (name, *self.by_link[name].cards))
        for name in touched:
            link = network.links[name]
            load = max(layout.loads[arc] + shift[arc] for arc in arcs_of(link))
            after = utilization(link, load, self._cards_without(name, names))
            if after > network.calm and (name in names or after > layout.utilization(link) + 1e-9):
                return False
        return True

    def _cards_without(self, link: str, names: Collection[str]) -> int:
        others = (hold.cards.get(link, 0) for name, hold in self.by_link.items() if name not in names)
        return min(self._layout.usable[link], max([self._planned_cards[link], *others]))

    def _end(self, name: str) -> Hold:
        hold = self.by_link.pop(name)
        for demand in hold.detours:
            self._layout.lay(demand, self._planned_paths[demand])
        for link in hold.cards:
            self._layout.cards[link] = self._cards_without(link, ())
        self.released[name] = (self._now, hold.seconds)
        return hold
