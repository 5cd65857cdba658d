"""What a strategy's energy costs and emits, where the scenario gives every router a tariff."""

from collections.abc import Mapping

from planner.forecast.clock import hour_of_day, wall_seconds, zone_named
from planner.model.energy import priced
from planner.model.scenario import Scenario


class Bill:
    """Keeps each router's watt-hours by period. A row is charged to the period that it starts in."""

    def __init__(self, scenario: Scenario, time_zone: str) -> None:
        self._scenario, self._zone = scenario, zone_named(time_zone)
        self._watt_hours = {router.name: [0.0] * len(scenario.periods) for router in scenario.routers}
        self._period = 0

    def move_to(self, now: float) -> None:
        if self._scenario.sites:
            self._period = self._scenario.period_at(float(hour_of_day(wall_seconds([now], self._zone))[0]))

    def charge(self, watt_hours: Mapping[str, float]) -> None:
        for name, amount in watt_hours.items():
            self._watt_hours[name][self._period] += amount

    def total(self, objective: str) -> float | None:
        return priced(self._scenario, objective, self._watt_hours)
