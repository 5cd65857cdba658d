"""Watts, watt-hours, cost and CO2, by the scenario's power model. Nothing here is metered."""

from collections.abc import Mapping

from planner.model.plan import NetworkState
from planner.model.scenario import Group, Router, Scenario

DAYS_PER_YEAR = 365


def card_watts(scenario: Scenario, cards: Mapping[str, int]) -> float:
    return sum(2 * link.card_power_w * cards.get(link.name, link.cards) for link in scenario.links)


def groups_on(router: Router, state: NetworkState) -> list[Group]:
    off = state.groups_asleep.get(router.name, ())
    return [] if router.name in state.asleep else [one for one in router.groups if one.name not in off]


def group_watts(scenario: Scenario, state: NetworkState) -> float:
    return sum(group.power_w for router in scenario.routers for group in groups_on(router, state))


def watts(scenario: Scenario, state: NetworkState) -> float:
    asleep = set(state.asleep)
    chassis = sum(router.power_w for router in scenario.routers if router.name not in asleep)
    return chassis + group_watts(scenario, state) + card_watts(scenario, state.cards)


def always_on_watts(scenario: Scenario) -> float:
    return watts(scenario, NetworkState(cards={}, paths={}))


def percent(part: float, whole: float) -> float:
    """Equipment that draws nothing saves nothing, so a share of zero is 100%."""
    return 100 * part / whole if whole else 100.0


def router_watts(scenario: Scenario, state: NetworkState) -> dict[str, float]:
    """Each router's chassis and groups, and its end of each cable."""
    asleep = set(state.asleep)
    drawn = {router.name: 0.0 if router.name in asleep else router.power_w for router in scenario.routers}
    for router in scenario.routers:
        drawn[router.name] += sum(group.power_w for group in groups_on(router, state))
    for link in scenario.links:
        for end in (link.a, link.b):
            drawn[end] += link.card_power_w * state.cards.get(link.name, link.cards)
    return drawn


def wake_wh(scenario: Scenario, before: NetworkState, after: NetworkState) -> dict[str, float]:
    """What each router spends on waking its chassis and its groups."""
    woken, spent = set(before.asleep) - set(after.asleep), {}
    for router in scenario.routers:
        were_on = {group.name for group in groups_on(router, before)}
        power = sum(group.power_w for group in groups_on(router, after) if group.name not in were_on)
        spent[router.name] = scenario.policy.wake_cost_hours * (
            power + router.power_w * (router.name in woken)
        )
    return spent


def router_energy_wh(scenario: Scenario, states: list[NetworkState]) -> dict[str, list[float]]:
    """Per router and period, waking included."""
    energy: dict[str, list[float]] = {router.name: [] for router in scenario.routers}
    for index, (period, state) in enumerate(zip(scenario.periods, states, strict=True)):
        waking = wake_wh(scenario, states[index - 1], state)
        for name, drawn in router_watts(scenario, state).items():
            energy[name].append(drawn * period.hours + waking.get(name, 0.0))
    return energy


def priced(scenario: Scenario, objective: str, energy_wh: dict[str, list[float]]) -> float | None:
    """The cost, or kg of CO2, of each router's energy by period. None unless every router has a tariff."""
    total = 0.0
    for router in scenario.routers:
        tariff = scenario.tariff(router, objective)
        if tariff is None:
            return None
        total += sum(per_kwh * wh / 1000 for per_kwh, wh in zip(tariff, energy_wh[router.name], strict=True))
    return total / 1000 if objective == "carbon" else total


def yearly(
    scenario: Scenario, objective: str, used: dict[str, list[float]], full: dict[str, list[float]]
) -> tuple[float, float] | tuple[None, None]:
    """A year's cost or emissions and the saving in them, if every router has a tariff."""
    spent, always_on = priced(scenario, objective, used), priced(scenario, objective, full)
    if spent is None or always_on is None:
        return None, None
    return DAYS_PER_YEAR * spent, DAYS_PER_YEAR * (always_on - spent)
