"""A scenario as arrays, the form that every engine works on.

Link `l` has two arcs: `2 * l` runs from its `a` to its `b`, and `2 * l + 1` runs back.
Costs are in watt-hours, weighted by price or carbon intensity (mean 1) where that is the objective.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import networkx as nx
import numpy as np

from planner.engines.parts import Flags, Floats, Ints, Parts, build_parts
from planner.model.delay import delay_graph, link_delays_ms, shortest_delays_ms
from planner.model.plan import Ages, LiveState, Path
from planner.model.scenario import HOURS_PER_DAY, Link, Scenario

Arcs = tuple[int, ...]

# By default, moving every demand at every boundary costs this share of the always-on energy. A small
# network counts as having more paths than it does, or a single reroute would be worth a card.
DEFAULT_REROUTE_SHARE = 0.008
FEWEST_PATHS = 400
DEFAULT_STRETCH_COST_PERCENT = 3.0
EVEN_STRETCH_SHARE = 0.1  # of the stretch cost falls on all demands alike, so that small ones count too
UNLIMITED = 10**6  # switch-ons


@dataclass(frozen=True)
class Live:
    """The live state. Step 0 leads from it into `period`; step k is the k-th boundary after that."""

    period: int
    cards: Ints  # [link]
    awake: Flags  # [router]
    paths: list[Arcs]  # [demand]; empty where there is none
    switch_ons_allowed: Ints  # [step, link]: the most switch-ons in steps 0 to k together
    parts: Flags  # [part]
    part_switch_ons_allowed: Ints  # [step, part]


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    arc_of: dict[tuple[str, str], int]
    tail: Ints  # [arc]
    head: Ints  # [arc]
    source: Ints  # [demand]
    target: Ints  # [demand]
    rate: Floats  # [period, demand]
    deviation: Floats  # [period, demand]
    gamma: Floats  # [period, link]
    card_room: Floats  # [link]: what one card may carry at the utilisation limit
    card_failure_room: Floats  # [link]: and while it is part of a bypass
    min_cards: Ints  # [link]
    max_cards: Ints  # [period, link]
    switch_on_limit: Ints  # [link]: over the repeating day
    card_cost: Floats  # [period, link]: both ends of one cable, for the whole period
    chassis_cost: Floats  # [period, router]
    wake_cost: Floats  # [period, router]: waking into that period
    chassis_room: Floats  # [router]
    must_be_awake: Flags  # [router]: demand ends, and routers with anything pinned
    parts: Parts
    part_cost: Floats  # [period, part]
    part_wake_cost: Floats  # [period, part]
    part_usable: Flags  # [period, part]: it is in service, and has the switch-ons to be on by then
    needs_bypass: Flags  # [link]: protection is on and the topology has a way round
    delay: Floats  # [link]
    max_delay: Floats  # [demand]; infinite where there is no limit
    shortest: Floats  # [demand]: its least delay
    stretch_weight: Floats  # [period, demand]: what each millisecond adds to the mean stretch
    stretch_cost: float  # of 1.0 of mean stretch
    reroute_cost: float
    live: Live | None
    known_arcs: dict[Path, Arcs] = field(default_factory=dict, repr=False)  # periods share most paths

    @property
    def periods(self) -> int:
        return len(self.scenario.periods)

    @property
    def routers(self) -> int:
        return len(self.scenario.routers)

    @property
    def links(self) -> int:
        return len(self.scenario.links)

    @property
    def demands(self) -> int:
        return len(self.scenario.demands)

    def arcs_between(self, src: str, dst: str, path: Path) -> Arcs:
        """The arcs of a path of router names; none if it has other ends, loops or uses a missing link."""
        if (arcs := self.known_arcs.get(path)) is None:
            try:
                arcs = tuple(map(self.arc_of.__getitem__, pairwise(path)))
            except KeyError:
                arcs = ()
            arcs = self.known_arcs[path] = arcs if len(set(path)) == len(path) else ()
        return arcs if arcs and path[0] == src and path[-1] == dst else ()

    def usable_paths(self, paths: Mapping[str, Path]) -> list[Arcs]:
        """Each demand's arcs; none where its path is missing, broken or past its delay limit."""
        delays = self.delay.repeat(2).tolist()
        usable = []
        for demand, limit in zip(self.scenario.demands, (self.max_delay * (1 + 1e-9)).tolist(), strict=True):
            arcs = self.arcs_between(demand.src, demand.dst, paths.get(demand.name, ()))
            usable.append(arcs if limit == np.inf or sum(delays[arc] for arc in arcs) <= limit else ())
        return usable


def build_problem(scenario: Scenario, live: LiveState | None = None) -> Problem:
    policy, links, demands = scenario.policy, scenario.links, scenario.demands
    periods = len(scenario.periods)
    index = {router.name: n for n, router in enumerate(scenario.routers)}
    hops = [hop for link in links for hop in ((link.a, link.b), (link.b, link.a))]
    arc_of = {hop: arc for arc, hop in enumerate(hops)}
    tail = _ints([index[a] for a, _ in hops])
    head = _ints([index[b] for _, b in hops])
    hours = _floats([period.hours for period in scenario.periods])[:, None]
    weight = _objective_weights(scenario)
    chassis_power = _floats([router.power_w for router in scenario.routers])
    card_power = _floats([link.card_power_w for link in links])
    card_capacity = _floats([link.card_capacity_mbps for link in links])
    cards = _ints([link.cards for link in links])
    switch_on_limit = cards * policy.max_switch_ons
    min_cards = cards * _ints([link.always_on for link in links])
    max_cards = np.tile(cards * _ints([not link.maintenance for link in links]), (periods, 1))
    awake = {router.name for router in scenario.routers if router.always_on}
    awake.update(end for demand in demands for end in (demand.src, demand.dst))
    awake.update(end for link in links if link.always_on for end in (link.a, link.b))
    parts = build_parts(scenario)
    awake.update(router for router, _ in parts.wiring.pinned)
    part_power = parts.power * weight[:, np.pad(parts.router, (0, len(parts.link)))]
    always_on_wh = HOURS_PER_DAY * float(chassis_power.sum() + 2 * card_power @ cards + parts.power.sum())
    default_reroute_cost = DEFAULT_REROUTE_SHARE * always_on_wh / max(FEWEST_PATHS, periods * len(demands))
    could_sleep_w = (
        chassis_power @ [router.name not in awake for router in scenario.routers]
        + 2 * card_power @ (cards - min_cards)
        + parts.power @ ~parts.pinned
    )
    stretch_percent = policy.stretch_cost_percent
    rate = _by_period([demand.mbps for demand in demands], periods)
    least_delays = shortest_delays_ms(scenario)
    shortest = _floats([least_delays[demand.name] for demand in demands])
    problem = Problem(
        scenario=scenario,
        arc_of=arc_of,
        tail=tail,
        head=head,
        source=_ints([index[demand.src] for demand in demands]),
        target=_ints([index[demand.dst] for demand in demands]),
        rate=rate,
        deviation=_by_period([demand.deviation_mbps for demand in demands], periods),
        gamma=_by_period([[scenario.gamma(link, t) for t in range(periods)] for link in links], periods),
        card_room=policy.max_utilization * card_capacity,
        card_failure_room=policy.failure_utilization * card_capacity,
        min_cards=min_cards,
        max_cards=max_cards,
        switch_on_limit=switch_on_limit,
        card_cost=np.ascontiguousarray(hours * card_power * (weight[:, tail[::2]] + weight[:, head[::2]])),
        chassis_cost=hours * chassis_power * weight,
        wake_cost=policy.wake_cost_hours * chassis_power * weight,
        chassis_room=_floats([router.capacity_mbps for router in scenario.routers]),
        must_be_awake=np.array([router.name in awake for router in scenario.routers]),
        parts=parts,
        part_cost=hours * part_power,
        part_wake_cost=policy.wake_cost_hours * part_power,
        part_usable=np.tile(parts.in_service, (periods, 1)),
        needs_bypass=_needs_bypass(scenario),
        delay=_floats(list(link_delays_ms(scenario).values())),
        max_delay=_max_delays(scenario, shortest),
        shortest=shortest,
        stretch_weight=_stretch_shares(hours, rate) / shortest,
        stretch_cost=(DEFAULT_STRETCH_COST_PERCENT if stretch_percent is None else stretch_percent)
        * (HOURS_PER_DAY * float(could_sleep_w or 1) / 100),  # paths are short even if nothing can sleep
        reroute_cost=default_reroute_cost if policy.reroute_cost_wh is None else policy.reroute_cost_wh,
        live=None,
    )
    return problem if live is None else with_live(problem, _live(problem, live))


def with_live(problem: Problem, live: Live) -> Problem:
    """The problem from a live state, in which a link cannot wake more cards than it has switch-ons left."""
    installed = _ints([link.cards * (not link.maintenance) for link in problem.scenario.links])
    reachable = np.roll(live.cards + live.switch_ons_allowed, live.period, axis=0)
    parts = problem.parts
    can_be_on = np.roll(live.parts + live.part_switch_ons_allowed, live.period, axis=0) > 0
    usable = np.array([parts.within_all_above(parts.in_service & row) for row in can_be_on])
    reachable = np.where(parts.cabled, [parts.cards(row) for row in usable], reachable)
    return replace(problem, live=live, max_cards=np.minimum(installed, reachable), part_usable=usable)


def _floats(values: object) -> Floats:
    return np.array(values, dtype=np.float64)


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)


def _by_period(rows: object, periods: int) -> Floats:
    return np.ascontiguousarray(_floats(rows).reshape(-1, periods).T)


def _objective_weights(scenario: Scenario) -> Floats:
    objective, periods = scenario.policy.objective, len(scenario.periods)
    if objective == "energy":
        return np.ones((periods, len(scenario.routers)))
    tariffs = _by_period([scenario.tariff(router, objective) for router in scenario.routers], periods)
    return tariffs / tariffs.mean() if tariffs.any() else np.ones_like(tariffs)


def _needs_bypass(scenario: Scenario) -> Flags:
    protectable = set()
    if scenario.policy.protection == "link":
        graph = delay_graph(scenario)
        graph.remove_edges_from(list(nx.bridges(graph)))
        protectable = {name for _, _, name in graph.edges(data="link")}
    return np.array([link.name in protectable for link in scenario.links], dtype=np.bool_)


def _max_delays(scenario: Scenario, shortest: Floats) -> Floats:
    policy, demands = scenario.policy, scenario.demands
    return np.minimum(
        _floats([demand.max_delay_ms or policy.max_delay_ms or np.inf for demand in demands]),
        _floats([demand.max_stretch or policy.max_stretch or np.inf for demand in demands]) * shortest,
    )


def _stretch_shares(hours: Floats, rate: Floats) -> Floats:
    even = np.broadcast_to(hours / HOURS_PER_DAY / max(1, rate.shape[1]), rate.shape)
    by_traffic = hours * rate / (hours * rate).sum() if rate.any() else even
    return EVEN_STRETCH_SHARE * even + (1 - EVEN_STRETCH_SHARE) * by_traffic


def _live(problem: Problem, live: LiveState) -> Live:
    scenario = problem.scenario
    now, periods = scenario.period_at(live.hour_of_day), scenario.periods
    starts = [periods[(now + step) % len(periods)].start_hour for step in range(1, len(periods))]
    hours_ahead = [0.0, *((start - live.hour_of_day) % HOURS_PER_DAY for start in starts)]
    # Yesterday's switch-on at the same boundary has just left the window; a minute covers jitter.
    window = HOURS_PER_DAY - 1 / 60

    def spent(ages: list[Ages]) -> Ints:
        return _ints([[sum(age + ahead < window for age in own) for own in ages] for ahead in hours_ahead])

    parts = problem.parts
    on = parts.on_in(live)
    cards = _ints([min(link.cards, live.cards.get(link.name, link.cards)) for link in scenario.links])
    cards = np.where(parts.cabled, parts.cards(on), cards)
    for_pins = np.maximum(0, problem.min_cards - cards)  # a pin overrides the limit
    link_ages = [live.switch_on_ages_hours.get(link.name, ()) for link in scenario.links]
    allowed = np.maximum(for_pins, problem.switch_on_limit - spent(link_ages))
    part_ages = [live.group_switch_on_ages_hours.get(router, {}).get(name, ()) for router, name in parts.keys]
    part_ages += [ages for link in scenario.links for ages in _cable_ages(link, live)]
    return Live(
        period=now,
        cards=cards,
        awake=np.array([router.name not in live.asleep for router in scenario.routers]),
        paths=problem.usable_paths(live.paths),
        switch_ons_allowed=np.where(parts.cabled, UNLIMITED, allowed),  # listed cables each have their own
        parts=on,
        part_switch_ons_allowed=np.maximum(
            parts.pinned & ~on, scenario.policy.max_switch_ons - spent(part_ages)
        ),
    )


def _cable_ages(link: Link, live: LiveState) -> list[Ages]:
    if (own := live.cable_switch_on_ages_hours.get(link.name)) is not None:
        return [own.get(cable, ()) for cable in range(len(link.cables))]
    ages = live.switch_on_ages_hours.get(link.name, ())
    return [ages[cable :: link.cards] for cable in range(len(link.cables))]
