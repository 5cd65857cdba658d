"""What a strategy's energy costs and emits, where the scenario gives every router a tariff."""

import numpy as np

from planner.forecast.clock import hour_of_day, wall_seconds, zone_named
from planner.plan import NetworkState
from planner.scenario import Scenario


class Bill:
    """Keeps each router's watt-hours by period. A row is charged to the period that it starts in."""

    def __init__(self, scenario: Scenario, time_zone: str) -> None:
        self._scenario, self._zone = scenario, zone_named(time_zone)
        self._index = {router.name: n for n, router in enumerate(scenario.routers)}
        self._watt_hours = np.zeros((len(scenario.routers), len(scenario.periods)))
        self._watts = np.zeros(len(scenario.routers))
        self._period = 0

    def move_to(self, now: float) -> None:
        if self._scenario.sites:
            self._period = self._scenario.period_at(float(hour_of_day(wall_seconds([now], self._zone))[0]))

    def enter(self, before: NetworkState | None, state: NetworkState) -> None:
        scenario = self._scenario
        for n, router in enumerate(scenario.routers):
            self._watts[n] = 0.0 if router.name in state.asleep else router.power_w
            if before is not None and router.name in before.asleep:
                self._watt_hours[n, self._period] += scenario.policy.wake_cost_hours * self._watts[n]
        for link in scenario.links:
            for end in (link.a, link.b):
                self._watts[self._index[end]] += link.card_power_w * state.cards[link.name]

    def run(self, hours: float) -> None:
        self._watt_hours[:, self._period] += hours * self._watts

    def total(self, objective: str, scale: float = 1.0) -> float | None:
        per_kwh = [self._scenario.tariff(router, objective) for router in self._scenario.routers]
        if None in per_kwh:
            return None
        return scale * float((np.array(per_kwh) * self._watt_hours).sum()) / 1000
