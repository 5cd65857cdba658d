"""Lays a problem out as the search's state, with nothing routed yet."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.engines.problem import Floats, Problem
from planner.engines.search import state
from planner.engines.search.state import Day, Table

# One link's worth of excess costs this many days of everything on, so that no saving is worth any.
EXCESS_COST_DAYS = 1000.0
# A path has room for a hop through every router, unless that would take more cells than this. Even then
# it has room for so many hops, and for so many times the network's diameter.
MOST_HOP_CELLS, FEWEST_HOPS, FEWEST_DIAMETERS = 20_000_000, 32, 4


def build_day(problem: Problem, seed: int) -> Day:
    periods, routers, links = problem.periods, problem.routers, problem.links
    routes, words = route_count(problem), problem.demands // 64 + 1
    least_hops = np.minimum(_least_distances(problem, np.ones(links)), routers).astype(np.int16)
    longest = _longest_route(problem, int(least_hops[problem.source, problem.target].max(initial=0)))
    limits_delay = bool(np.isfinite(problem.max_delay).any())
    gamma = np.repeat(problem.gamma, 2, axis=1)
    saved = np.zeros((state.JOURNALS, routes, longest + 1), state.HOP)
    saved[:, :, 0] = -1
    return Day(
        loads=_table(
            state.LOAD,
            gamma.shape,
            gamma=gamma,
            last_whole=np.where(gamma < 1, np.inf, 0),
            partial=np.where(gamma == 0, np.inf, 0),
        ),
        riders=np.zeros((periods, 2 * links, words), np.int64),
        link_periods=_link_periods(problem),
        router_periods=_router_periods(problem),
        part_periods=_part_periods(problem),
        routes=_routes(problem),
        hops=np.zeros((periods + 1, routes, longest), state.HOP),
        periods=_table(
            state.PERIOD,
            periods,
            card_cost=_typical_card_cost(problem),
            grain=_grain(problem),
            mean_rate=problem.rate.sum(axis=1) / max(1, problem.demands) + 1e-9,
        ),
        demands=_table(
            state.DEMAND,
            problem.demands,
            source=problem.source,
            target=problem.target,
            max_delay=problem.max_delay * (1 + state.TOLERANCE),
            shortest=problem.shortest,
        ),
        arcs=_table(state.ARC, 2 * links, tail=problem.tail, head=problem.head),
        links=_table(
            state.LINK,
            links,
            card_room=problem.card_room * (1 + state.TOLERANCE),
            failure_room=problem.card_failure_room * (1 + state.TOLERANCE),
            delay=problem.delay,
            switch_on_limit=problem.switch_on_limit,
            live_cards=0 if problem.live is None else problem.live.cards,
            needs_bypass=problem.needs_bypass,
            first_cable=problem.parts.first_cable[:-1],
            end_cable=problem.parts.first_cable[1:],
        ),
        routers=_routers(problem),
        parts=_parts(problem),
        out_arcs=np.argsort(problem.tail, kind="stable"),
        least_delay=np.minimum(_least_distances(problem, problem.delay), problem.delay.sum()),
        least_hops=least_hops,
        saved=saved,
        touched=np.zeros((state.JOURNALS, routes + 1), np.int64),
        chosen=np.zeros(words, np.int64),
        scratch=np.zeros((4, max(routes, routers, longest) + 1), state.HOP),
        search=_table(
            state.SEARCH,
            1,
            reroute_cost=problem.reroute_cost,
            stretch_cost=problem.stretch_cost,
            excess_cost=EXCESS_COST_DAYS * _always_on_cost(problem),
            overload_at=1 / problem.scenario.policy.max_utilization,
            mean_delay=problem.delay.mean() if links else 1,
            random=np.random.default_rng(seed).integers(1, 2**62),
            live_period=-1 if problem.live is None else problem.live.period,
            protects=problem.needs_bypass.any(),
            limits_delay=limits_delay,
            groups=problem.parts.groups,
            part_switch_ons=problem.scenario.policy.max_switch_ons,
            count=1,
        ),
        offer=_table(state.OFFER, 1),
    )


def route_count(problem: Problem) -> int:
    return problem.demands + problem.links * (2 if len(problem.parts) else 1)


def _longest_route(problem: Problem, diameter: int) -> int:
    affordable = MOST_HOP_CELLS // max(1, route_count(problem) * (problem.periods + 1 + state.JOURNALS))
    hops = max(affordable, FEWEST_HOPS, FEWEST_DIAMETERS * diameter)
    if problem.needs_bypass.any():  # the only way round a link may be of any length
        hops = problem.routers
    return max(min(hops, problem.routers), np.diff(problem.parts.first_cable).max(initial=0))


def _table(record: np.dtype, shape: int | tuple[int, ...], **columns: object) -> Table:
    table = np.zeros(shape, record)
    for name, values in columns.items():
        table[name] = values
    return table


def _always_on_cost(problem: Problem) -> float:
    cards = (problem.card_cost * problem.max_cards).sum()
    return 1 + float(cards + problem.chassis_cost.sum() + problem.part_cost.sum())


def _typical_card_cost(problem: Problem) -> Floats:
    """The unit of temperatures and tolls. A card counts with its share of the groups.

    Where cards are nearly free, routers set the scale.
    """
    cards = problem.card_cost.sum(axis=1) / max(1, problem.links)
    cards += problem.part_cost @ ~problem.parts.pinned / max(1, len(problem.parts.link))
    return np.maximum(np.maximum(cards, 0.02 * problem.chassis_cost.mean(axis=1)), 1e-6)


def _grain(problem: Problem) -> Floats:
    """How much of a card the mean demand fills."""
    mean_rate = problem.rate.sum(axis=1) / max(1, problem.demands)
    return np.clip(mean_rate * problem.links / max(problem.card_room.sum(), 1e-9), 1e-3, 1.0)


def _link_periods(problem: Problem) -> Table:
    live = problem.live
    at_ends = (problem.chassis_cost * ~problem.must_be_awake)[:, problem.tail]
    return _table(
        state.LINK_PERIOD,
        problem.max_cards.shape,
        cost=problem.card_cost,
        lone_cost=at_ends[:, ::2] + at_ends[:, 1::2],  # a lone card may keep its chassis awake
        least=problem.min_cards,
        max_cards=problem.max_cards,
        switch_ons_allowed=0 if live is None else np.roll(live.switch_ons_allowed, live.period, axis=0),
    )


def _part_periods(problem: Problem) -> Table:
    live, parts = problem.live, problem.parts
    return _table(
        state.LINK_PERIOD,
        problem.part_cost.shape,
        cost=np.hstack([problem.part_cost[:, : parts.groups], problem.card_cost[:, parts.link]]),
        wake_cost=problem.part_wake_cost,
        max_cards=problem.part_usable,
        least=parts.pinned,
        wanted=parts.pinned,
        switch_ons_allowed=0 if live is None else np.roll(live.part_switch_ons_allowed, live.period, axis=0),
    )


def _parts(problem: Problem) -> Table:
    parts = problem.parts
    return _table(
        state.PART,
        len(parts),
        above=parts.above[:, 0],
        other_above=parts.above[:, 1],
        router=np.pad(parts.router, (0, len(parts.link))),
        live_cards=True if problem.live is None else problem.live.parts,
    )


def _router_periods(problem: Problem) -> Table:
    # A router's own traffic is there whatever the routing, so only the rest is open to transit.
    own = np.zeros((problem.periods, problem.routers))
    for ends in (problem.source, problem.target):
        np.add.at(own.T, ends, problem.rate.T)
    return _table(
        state.ROUTER_PERIOD,
        own.shape,
        cost=problem.chassis_cost,
        wake_cost=problem.wake_cost,
        transit_room=problem.chassis_room * (1 + state.TOLERANCE) - own,
    )


def _routers(problem: Problem) -> Table:
    degree = np.bincount(problem.tail, minlength=problem.routers)
    groups = np.bincount(problem.parts.router, minlength=problem.routers)
    return _table(
        state.ROUTER,
        problem.routers,
        must_be_awake=problem.must_be_awake,
        live_awake=True if problem.live is None else problem.live.awake,
        first_out=np.cumsum(degree) - degree,
        end_out=np.cumsum(degree),
        first_group=np.cumsum(groups) - groups,
        end_group=np.cumsum(groups),
        stale=True,
        distance=np.inf,
    )


def _routes(problem: Problem) -> Table:
    routes = _table(state.ROUTE, (problem.periods + 1, route_count(problem)))
    paths = routes[:-1, : problem.demands]
    paths["rate"], paths["deviation"] = problem.rate, problem.deviation
    paths["stretch_weight"] = problem.stretch_weight
    paths["ranked"] = np.lexsort((-problem.rate, -problem.deviation))
    paths["rank"] = np.argsort(paths["ranked"])
    return routes


def _least_distances(problem: Problem, lengths: Floats) -> Floats:
    usable = np.repeat(problem.max_cards.max(axis=0) > 0, 2)
    ends = (problem.tail[usable].astype(np.int32), problem.head[usable].astype(np.int32))
    graph = csr_array((np.repeat(lengths, 2)[usable], ends), shape=(problem.routers,) * 2)
    return np.ascontiguousarray(dijkstra(graph))
