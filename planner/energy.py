"""Watts, watt-hours, cost and CO2, by the scenario's power model. Nothing here is metered."""

from collections.abc import Mapping

from planner.plan import NetworkState
from planner.scenario import Scenario

DAYS_PER_YEAR = 365


def card_watts(scenario: Scenario, cards: Mapping[str, int]) -> float:
    return sum(2 * link.card_power_w * cards.get(link.name, link.cards) for link in scenario.links)


def watts(scenario: Scenario, state: NetworkState) -> float:
    asleep = set(state.asleep)
    chassis = sum(router.power_w for router in scenario.routers if router.name not in asleep)
    return chassis + card_watts(scenario, state.cards)


def always_on_watts(scenario: Scenario) -> float:
    return watts(scenario, NetworkState(cards={}, paths={}))


def percent(part: float, whole: float) -> float:
    """Equipment that draws nothing saves nothing, so a share of zero is 100%."""
    return 100 * part / whole if whole else 100.0


def router_energy_wh(scenario: Scenario, states: list[NetworkState]) -> dict[str, list[float]]:
    """Per router and period: its chassis, its waking, and its end of each cable."""
    energy = {router.name: [0.0] * len(states) for router in scenario.routers}
    for index, (period, state) in enumerate(zip(scenario.periods, states, strict=True)):
        asleep, asleep_before = set(state.asleep), set(states[index - 1].asleep)
        for router in scenario.routers:
            if router.name not in asleep:
                waking = scenario.policy.wake_cost_hours * (router.name in asleep_before)
                energy[router.name][index] += router.power_w * (period.hours + waking)
        for link in scenario.links:
            for end in (link.a, link.b):
                energy[end][index] += (
                    link.card_power_w * state.cards.get(link.name, link.cards) * period.hours
                )
    return energy


def yearly(
    scenario: Scenario,
    objective: str,
    used: dict[str, list[float]],
    full: dict[str, list[float]],
    scale: float,
) -> tuple[float, float] | tuple[None, None]:
    """A year's cost or emissions and the saving in them, if every router has a tariff."""
    spent = always_on = 0.0
    for router in scenario.routers:
        tariff = scenario.tariff(router, objective)
        if tariff is None:
            return None, None
        for index, per_kwh in enumerate(tariff):
            spent += per_kwh * used[router.name][index]
            always_on += per_kwh * full[router.name][index]
    factor = scale * DAYS_PER_YEAR / 1000
    return factor * spent, factor * (always_on - spent)
