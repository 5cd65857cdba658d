"""A plan in figures. Power and energy come from the scenario's power model, not from a meter."""

import math

import networkx as nx
import numpy as np

from planner.guard import GuardSettings, has_slow_equipment, with_reserve
from planner.model.delay import delay_graph, link_delays_ms, shortest_delays_ms
from planner.model.energy import (
    DAYS_PER_YEAR,
    always_on_watts,
    card_watts,
    groups_on,
    percent,
    router_energy_wh,
    watts,
    yearly,
)
from planner.model.groups import Wiring
from planner.model.hops import Floats, Hops, Numbering, robust_loads
from planner.model.plan import NetworkState, Path, Plan
from planner.model.scenario import Record, Scenario


class PeriodSummary(Record):
    name: str
    start: str
    hours: float
    routers_on: int
    cards_on: int
    groups_on: int = 0
    watts: float
    saving_percent: float
    max_utilization: float  # of the awake cards, at nominal traffic
    max_robust_utilization: float  # and when each link's `gamma` largest deviations come at once
    busiest_link: str | None
    reroutes: int  # on entering the period


class Summary(Record):
    scenario: str
    engine: str
    periods: tuple[PeriodSummary, ...]
    routers: int
    cards: int
    groups: int = 0
    energy_wh: float
    always_on_wh: float
    always_on_watts: float
    energy_percent: float
    saving_percent: float
    card_energy_percent: float
    lower_bound_wh: float | None
    gap_percent: float | None
    reroutes: int
    switch_ons: int  # of cards
    group_switch_ons: int = 0
    mean_stretch: float  # weighted by traffic
    max_stretch: float
    max_delay_ms: float
    kwh_per_year: float
    saved_kwh_per_year: float
    cost_per_year: float | None
    saved_cost_per_year: float | None
    co2_kg_per_year: float | None
    saved_co2_kg_per_year: float | None
    protection_wh: float | None  # of the equipment that the paths alone would not need
    unprotected_links: tuple[str, ...]  # protection is on, but the topology has no way round these
    reserve_wh: float | None = None  # what the guard's default reserve would add; None if nothing is slow


def summarize(scenario: Scenario, plan: Plan) -> Summary:
    """The figures of a plan that the verifier accepts, with or without bottlenecks."""
    numbering, delays = Numbering(scenario), np.repeat(list(link_delays_ms(scenario).values()), 2)
    day = numbering.follow(state.paths for state in plan.periods)
    traffic = [_Traffic(scenario, numbering, index, hops, delays) for index, hops in enumerate(day)]
    hours = [period.hours for period in scenario.periods]
    used = router_energy_wh(scenario, list(plan.periods))
    full = router_energy_wh(scenario, [NetworkState(cards={}, paths={})] * len(hours))
    energy, always_on = (sum(map(sum, table.values())) for table in (used, full))
    card_energy = sum(
        h * card_watts(scenario, state.cards) for h, state in zip(hours, plan.periods, strict=True)
    )
    cost, saved_cost = yearly(scenario, "cost", used, full)
    co2, saved_co2 = yearly(scenario, "carbon", used, full)
    mean_stretch, max_stretch = _stretch(scenario, numbering, traffic)
    periods = tuple(_period_summary(scenario, plan, index, one) for index, one in enumerate(traffic))
    wiring = Wiring(scenario)
    groups = [wiring.groups_on(state) for state in plan.periods]
    protected = scenario.policy.protection == "link"
    return Summary(
        scenario=scenario.name,
        engine=plan.engine,
        periods=periods,
        routers=len(scenario.routers),
        cards=sum(link.cards for link in scenario.links),
        groups=len(wiring.groups),
        energy_wh=energy,
        always_on_wh=always_on,
        always_on_watts=always_on_watts(scenario),
        energy_percent=percent(energy, always_on),
        saving_percent=100 - percent(energy, always_on),
        card_energy_percent=percent(card_energy, sum(hours) * card_watts(scenario, {})),
        lower_bound_wh=plan.lower_bound_wh,
        gap_percent=_gap_percent(plan),
        reroutes=sum(period.reroutes for period in periods),
        switch_ons=sum(
            max(0, cards - plan.periods[index - 1].cards[link])
            for index, state in enumerate(plan.periods)
            for link, cards in state.cards.items()
        ),
        group_switch_ons=sum(len(on - groups[index - 1]) for index, on in enumerate(groups)),
        mean_stretch=mean_stretch,
        max_stretch=max_stretch,
        max_delay_ms=max(float(one.delays_ms.max(initial=0.0)) for one in traffic),
        kwh_per_year=energy * DAYS_PER_YEAR / 1000,
        saved_kwh_per_year=(always_on - energy) * DAYS_PER_YEAR / 1000,
        cost_per_year=cost,
        saved_cost_per_year=saved_cost,
        co2_kg_per_year=co2,
        saved_co2_kg_per_year=saved_co2,
        protection_wh=_protection_wh(wiring, plan, traffic) if protected else None,
        unprotected_links=_bridges(scenario) if protected else (),
        reserve_wh=_reserve_wh(scenario, plan, energy),
    )


class _Traffic:
    """One period's delay per demand, and load in the busier direction per link in use."""

    def __init__(
        self, scenario: Scenario, numbering: Numbering, index: int, hops: Hops, delays: Floats
    ) -> None:
        self.delays_ms = np.bincount(hops.demand, delays[hops.arc], len(scenario.demands))
        self.nominal: dict[str, float] = {}
        self.robust: dict[str, float] = {}
        for arc, nominal, robust in robust_loads(scenario, numbering, index, hops.riders()):
            link = scenario.links[arc // 2].name
            self.nominal[link] = max(nominal, self.nominal.get(link, 0.0))
            self.robust[link] = max(robust, self.robust.get(link, 0.0))


def _period_summary(scenario: Scenario, plan: Plan, index: int, traffic: _Traffic) -> PeriodSummary:
    period, state, before = scenario.periods[index], plan.periods[index], plan.periods[index - 1]
    capacity = {link.name: link.card_capacity_mbps * state.cards[link.name] for link in scenario.links}
    utilization = {link: load / capacity[link] for link, load in traffic.nominal.items()}
    power = watts(scenario, state)
    return PeriodSummary(
        **dict(period),
        routers_on=len(scenario.routers) - len(set(state.asleep)),
        cards_on=sum(state.cards.values()),
        groups_on=sum(len(groups_on(router, state)) for router in scenario.routers),
        watts=power,
        saving_percent=100 - percent(power, always_on_watts(scenario)),
        max_utilization=max(utilization.values(), default=0.0),
        max_robust_utilization=max(
            (load / capacity[link] for link, load in traffic.robust.items()), default=0.0
        ),
        busiest_link=max(utilization, key=utilization.__getitem__, default=None),
        reroutes=_reroutes(before.paths, state.paths),
    )


def _reroutes(before: dict[str, Path], after: dict[str, Path]) -> int:
    earlier = before.values() if list(before) == list(after) else map(before.__getitem__, after)
    return sum(old is not new and old != new for old, new in zip(earlier, after.values(), strict=True))


def _stretch(scenario: Scenario, numbering: Numbering, traffic: list[_Traffic]) -> tuple[float, float]:
    shortest = np.array(list(shortest_delays_ms(scenario).values()))
    stretch = np.array([one.delays_ms for one in traffic]) / shortest
    carried = numbering.mbps * np.array([[period.hours] for period in scenario.periods])
    mean = np.average(stretch, weights=carried) if carried.any() else 1.0
    return float(mean), float(stretch.max(initial=1.0))


def _gap_percent(plan: Plan) -> float | None:
    if plan.gap_percent is not None or plan.lower_bound_wh is None:
        return plan.gap_percent
    return max(0.0, 100 - percent(plan.lower_bound_wh, plan.energy_wh))


def _reserve_wh(scenario: Scenario, plan: Plan, energy_wh: float) -> float | None:
    settings = GuardSettings()
    if not has_slow_equipment(scenario, settings):
        return None
    reserved = router_energy_wh(scenario, with_reserve(scenario, plan.periods, settings))
    return max(0.0, sum(map(sum, reserved.values())) - energy_wh)


def _protection_wh(wiring: Wiring, plan: Plan, traffic: list[_Traffic]) -> float:
    scenario, energy = wiring.scenario, 0.0
    for period, state, loads in zip(scenario.periods, plan.periods, traffic, strict=True):
        cards = {}
        for link in scenario.links:
            room = scenario.policy.max_utilization * link.card_capacity_mbps
            needed = (
                max(1, math.ceil(loads.robust[link.name] / room - 1e-6)) if link.name in loads.robust else 0
            )
            cards[link.name] = link.cards if link.always_on else min(needed, state.cards[link.name])
        awake = {end for link in scenario.links if cards[link.name] for end in (link.a, link.b)}
        asleep = tuple(one.name for one in scenario.routers if one.name not in awake and not one.always_on)
        bare = wiring.covering(NetworkState(asleep=asleep, cards=cards, paths={}), among=state.cables)
        energy += period.hours * (watts(scenario, state) - watts(scenario, bare))
    return energy


def _bridges(scenario: Scenario) -> tuple[str, ...]:
    graph = delay_graph(scenario)
    return tuple(sorted(graph.edges[ends]["link"] for ends in nx.bridges(graph)))
