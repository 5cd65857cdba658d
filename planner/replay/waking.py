"""Equipment draws power from its order, and carries traffic only after its wake time."""

import math
from collections.abc import Mapping

from planner.model.groups import Wiring
from planner.model.loads import arc_loads
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Scenario

EVERYTHING_ON = NetworkState(cards={}, paths={})


class Waking:
    """When each piece that is on will have finished waking. It starts with `state` on and ready."""

    def __init__(self, scenario: Scenario, state: NetworkState = EVERYTHING_ON) -> None:
        self._scenario, self.wiring = scenario, Wiring(scenario)
        self._ready_at: dict[object, float] = {}  # by router, group or (link, cable)
        self._cables_ready_at: dict[str, list[float]] = {}
        self.order(-math.inf, state)

    def order(self, now: float, state: NetworkState) -> None:
        wiring, before = self.wiring, self._ready_at
        seconds: dict[object, float] = {
            one.name: one.wake_seconds for one in self._scenario.routers if one.name not in state.asleep
        }
        seconds.update({key: wiring.groups[key].wake_seconds for key in wiring.groups_on(state)})
        needs: dict[str, list[tuple[object, ...]]] = {}
        for link, cables in zip(self._scenario.links, self._cables(state), strict=True):
            seconds.update({(link.name, cable): link.wake_seconds for cable in cables})
            behind = wiring.behind.get(link.name)
            needs[link.name] = [
                ((link.name, n), link.a, link.b, *(behind[n] if behind else ())) for n in cables
            ]
        ready_at = self._ready_at = {piece: before.get(piece, now + wait) for piece, wait in seconds.items()}
        self._cables_ready_at = {
            name: [max(map(ready_at.__getitem__, pieces)) for pieces in cables]
            for name, cables in needs.items()
        }
        self.all_ready_at = max(ready_at.values(), default=-math.inf)

    def cards(self, time: float) -> dict[str, int]:
        """Those that carry traffic by then."""
        return {name: sum(at <= time for at in times) for name, times in self._cables_ready_at.items()}

    def moments(self, start: float, end: float = math.inf) -> list[float]:
        """`start`, and each time before `end` at which more cables are ready."""
        later = {at for times in self._cables_ready_at.values() for at in times if start < at < end}
        return [start, *sorted(later)]

    def is_ready(self, state: NetworkState, time: float) -> bool:
        """Whether the state's cables all carry traffic by then, with no new order."""
        return self.all_ready_at <= time and all(
            (link.name, cable) in self._ready_at
            for link, cables in zip(self._scenario.links, self._cables(state), strict=True)
            for cable in cables
        )

    def _cables(self, state: NetworkState) -> list[tuple[int, ...]]:
        listed = self.wiring.cables_on(state)
        return [
            listed.get(link.name, tuple(range(state.cards.get(link.name, link.cards))))
            for link in self._scenario.links
        ]


class Stages:
    """Makes before it breaks, as the controller does: nothing goes off while what replaces it wakes."""

    def __init__(self, scenario: Scenario, first: NetworkState) -> None:
        self._scenario, self._state = scenario, first
        self._waking = Waking(scenario) if scenario.has_wake_times else None

    def towards(self, wanted: NetworkState, now: float, rates: Mapping[str, float]) -> NetworkState:
        """The state for the coming row."""
        if self._waking is None or wanted is self._state:
            return wanted
        waking, before = self._waking, self._state
        if not waking.is_ready(wanted, now):
            both = _both(waking.wiring, before, wanted)
            staying = self._peak(before.paths, both.cards, rates)
            moving = self._peak(wanted.paths, waking.cards(now), rates)
            # Traffic that is being lost cannot wait.
            waits = staying <= 1 and moving > max(staying, self._scenario.policy.max_utilization)
            wanted = (
                both.model_copy(update={"paths": before.paths, "bypasses": before.bypasses})
                if waits
                else both
            )
        if wanted != before:
            waking.order(now, wanted)
        self._state = wanted
        return wanted

    def _peak(self, paths: Mapping[str, Path], cards: Mapping[str, int], rates: Mapping[str, float]) -> float:
        loads, peak = arc_loads(paths, rates), 0.0
        for link in self._scenario.links:
            for arc in loads.keys() & {(link.a, link.b), (link.b, link.a)}:
                capacity = cards[link.name] * link.card_capacity_mbps
                peak = max(peak, loads[arc] / capacity if capacity else math.inf)
        return peak


def _both(wiring: Wiring, old: NetworkState, new: NetworkState) -> NetworkState:
    """The new state, with the old one's equipment left on."""
    cards = {name: max(count, old.cards[name]) for name, count in new.cards.items()}
    asleep = tuple(name for name in new.asleep if name in old.asleep)
    cables = {name: tuple({*on, *old.cables[name]}) for name, on in new.cables.items()}
    both = new.model_copy(update={"cards": cards, "asleep": asleep})
    return wiring.powered(both, cables, wiring.groups_on(old) | wiring.groups_on(new))
