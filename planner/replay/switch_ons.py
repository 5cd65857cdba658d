"""Counts switch-ons over a sliding day, and keeps a changing plan within the limit."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, Literal

from planner.forecast.clock import DAY, HOUR
from planner.guard import Spent
from planner.model.groups import Wiring
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario
from planner.replay.waking import EVERYTHING_ON

WINDOW = DAY - 60  # yesterday's switch-on at the same boundary has just left it

# What has a limit of its own: a link whose cards take turns, a listed cable of a link, or a router's group.
Unit = tuple[Literal["link", "cable", "group"], str, Any]


class SwitchOns:
    def __init__(self, scenario: Scenario) -> None:
        self._links, self._wiring = scenario.links, Wiring(scenario)
        self._on = self._count(EVERYTHING_ON)  # as a replay starts
        self._limit = {unit: count * scenario.policy.max_switch_ons for unit, count in self._on.items()}
        self._times: dict[Unit, list[float]] = {unit: [] for unit in self._on}
        self.total = self.of_groups = self.over_limit = 0

    def record(self, now: float, state: NetworkState) -> None:
        on = self._count(state)
        for unit, count in on.items():
            if (woken := count - self._on[unit]) > 0:
                self.total += woken * (unit[0] != "group")
                self.of_groups += unit[0] == "group"
                self.over_limit += max(0, woken - self._left(unit, now))
                self._times[unit] += [now] * woken
        self._on = on

    def left(self, now: float, planned: NetworkState) -> dict[str, int]:
        """By link. One with listed cables has none while any that the guard woke could not wake again."""
        left = {
            link.name: self._left(("link", link.name, None), now) for link in self._links if not link.cables
        }
        for name, link in self._wiring.links.items():
            spare: list[Unit] = [
                ("cable", name, n) for n in range(link.cards) if n not in planned.cables[name]
            ]
            able = [unit for unit in spare if self._left(unit, now)]
            left[name] = 0 if any(self._on[unit] and unit not in able for unit in spare) else len(able)
        return left

    def spent(self, now: float) -> Spent:
        units = [unit for unit, on in self._on.items() if not on and not self._left(unit, now)]
        groups, cables = (
            frozenset(one[1:] for one in units if one[0] == kind) for kind in ("group", "cable")
        )
        return Spent(groups, cables)

    def ages_hours(self, now: float) -> dict[str, Any]:
        """The fields of a `LiveState` that tell of the last day's switch-ons."""
        ages: dict[str, dict[str, Any]] = {"link": {}, "cable": {}, "group": {}}
        for (kind, owner, part), times in self._times.items():
            recent = tuple((now - time) / HOUR for time in times if now - time < WINDOW)
            ages[kind][owner] = recent if kind == "link" else {**ages[kind].get(owner, {}), part: recent}
        return {
            "switch_on_ages_hours": ages["link"],
            "cable_switch_on_ages_hours": ages["cable"],
            "group_switch_on_ages_hours": ages["group"],
        }

    def blocked(self, now: float, state: NetworkState) -> list[str]:
        """The links and groups that cannot wake for this state within the limit."""
        woken = {unit: count - self._on[unit] for unit, count in self._count(state).items()}
        units = [unit for unit, count in woken.items() if count > 0 and count > self._left(unit, now)]
        return list(
            dict.fromkeys(f"{owner} {part}" if kind == "group" else owner for kind, owner, part in units)
        )

    def restrain(self, wanted: NetworkState, ahead: Sequence[tuple[float, NetworkState]]) -> NetworkState:
        """Leave on what could not wake again in time for the states `ahead`."""
        on = self._count(wanted)
        falling = {unit: count for unit, count in on.items() if count < self._on[unit]}
        later = [(time, self._count(state)) for time, state in ahead] if falling else []
        for unit in falling:
            needed = (counts[unit] - self._left(unit, time) for time, counts in later)
            on[unit] = max(on[unit], min(self._on[unit], max(needed, default=0)))
        if falling.items() <= on.items():
            return wanted
        cards = {link.name: on.get(("link", link.name, None), 0) for link in self._links}
        awake = {end for link in self._links if cards[link.name] for end in (link.a, link.b)}
        asleep = tuple(router for router in wanted.asleep if router not in awake)
        return self._wiring.powered(
            wanted.model_copy(update={"cards": cards, "asleep": asleep}),
            {
                name: tuple(n for n in range(link.cards) if on["cable", name, n])
                for name, link in self._wiring.links.items()
            },
            [key for key in self._wiring.groups if on["group", key[0], key[1]]],
        )

    def _count(self, state: NetworkState) -> dict[Unit, int]:
        cables, groups = self._wiring.cables_on(state), self._wiring.groups_on(state)
        on: dict[Unit, int] = {("group", *key): int(key in groups) for key in self._wiring.groups}
        for link in self._links:
            if link.cables:
                on.update({("cable", link.name, n): int(n in cables[link.name]) for n in range(link.cards)})
            else:
                on["link", link.name, None] = state.cards.get(link.name, link.cards)
        return on

    def _left(self, unit: Unit, now: float) -> int:
        times = self._times[unit]
        return max(0, self._limit[unit] - len(times) + bisect_right(times, now - WINDOW))
