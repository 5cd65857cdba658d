"""Counts each link's switch-ons over a sliding day, and keeps a changing plan within the limit."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from planner.forecast.clock import DAY, HOUR
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario

WINDOW = DAY - 60  # yesterday's switch-on at the same boundary has just left it


class SwitchOns:
    def __init__(self, scenario: Scenario) -> None:
        self._links = scenario.links
        self._limit = {link.name: link.cards * scenario.policy.max_switch_ons for link in scenario.links}
        self._times: dict[str, list[float]] = {link.name: [] for link in scenario.links}
        self.cards = {link.name: link.cards for link in scenario.links}  # a replay starts with all on
        self.total = self.over_limit = 0

    def record(self, now: float, cards: Mapping[str, int]) -> None:
        for link, count in cards.items():
            if (woken := count - self.cards[link]) > 0:
                self.total += woken
                self.over_limit += max(0, woken - self._left(link, now))
                self._times[link] += [now] * woken
        self.cards = dict(cards)

    def left(self, now: float) -> dict[str, int]:
        return {link: self._left(link, now) for link in self._times}

    def ages_hours(self, now: float) -> dict[str, tuple[float, ...]]:
        return {
            link: tuple((now - time) / HOUR for time in times if now - time < WINDOW)
            for link, times in self._times.items()
        }

    def blocked(self, now: float, cards: Mapping[str, int]) -> list[str]:
        """The links that cannot wake these cards within the limit."""
        return [link for link, count in cards.items() if count - self.cards[link] > self._left(link, now)]

    def restrain(self, wanted: NetworkState, ahead: Sequence[tuple[float, NetworkState]]) -> NetworkState:
        """Leave on the cards that could not wake again in time for the states `ahead`."""
        cards, awake = dict(wanted.cards), set()
        for link in self._links:
            if cards[link.name] < self.cards[link.name]:
                needed = (state.cards[link.name] - self._left(link.name, time) for time, state in ahead)
                cards[link.name] = max(cards[link.name], min(self.cards[link.name], max(needed, default=0)))
                awake |= {link.a, link.b} if cards[link.name] else set()
        asleep = tuple(router for router in wanted.asleep if router not in awake)
        return wanted.model_copy(update={"cards": cards, "asleep": asleep})

    def _left(self, link: str, now: float) -> int:
        times = self._times[link]
        return max(0, self._limit[link] - len(times) + bisect_right(times, now - WINDOW))
