"""Cuts reroutes and stretch at no cost in energy: lifts a few demands off the whole day, and lays each
again on paths as few and as short as the awake cards allow."""

import math

from planner.engines.search.bypasses import all_protected
from planner.engines.search.chance import below, uniform
from planner.engines.search.costs import paths_cost
from planner.engines.search.frontier import pop_nearest, reach, start_frontier, trace_back
from planner.engines.search.jit import entry, inlined, kernel
from planner.engines.search.loads import enqueue, load_with, replace_path
from planner.engines.search.state import PATH, QUEUE, Day, Table

MOST_LIFTED = 6
LEAST_GAIN = 1e-9
HOP_WEIGHT = 0.1  # in reroutes, per hop of a mean demand: short paths leave room for others


@inlined
def _has_room(day: Day, t: int, demand: int, arc: int) -> bool:
    route, link, period = day.routes[t, demand], day.links[arc >> 1], day.link_periods[t, arc >> 1]
    # A listed cable that is only held on is not among those that the link would use.
    cards = period.need if link.end_cable > link.first_cable else period.cards
    if not cards or load_with(day.loads[t, arc], route.rate, route.deviation) > cards * link.card_room:
        return False
    tail = day.arcs[arc].tail
    router = day.router_periods[t, tail]
    return tail == day.demands[demand].source or router.transit + 2 * route.rate <= router.transit_room


@kernel
def _common_path(day: Day, demand_index: int, first: int, width: int, hop_toll: float) -> int:
    """A short path with room in `width` periods from `first`. Returns the scratch path's length, or 0."""
    demand, periods = day.demands[demand_index], len(day.periods)
    least_hops, least_delay = day.least_hops[demand.target], day.least_delay[demand.target]
    delay_toll = 1 / day.search[0].mean_delay if day.search[0].stretch_cost else 0.0
    size = start_frontier(day, demand.source)
    while size:
        here, start = pop_nearest(day, size)
        size -= 1
        if here == demand.target:
            return trace_back(day, here)
        router = day.routers[here]
        day.search[0].work += 1 + router.end_out - router.first_out
        for out in range(router.first_out, router.end_out):
            arc = day.out_arcs[out]
            there, delay = day.arcs[arc].head, router.delay + day.links[arc >> 1].delay
            distance = start + delay_toll * (delay - router.delay + least_delay[there] - least_delay[here])
            distance += hop_toll * (1 + least_hops[there] - least_hops[here] + 0.7 * uniform(day.search))
            if distance >= day.routers[there].distance or delay + least_delay[there] > demand.max_delay:
                continue
            step = 0
            while step < width and _has_room(day, (first + step) % periods, demand_index, arc):
                step += 1
            if step == width:
                size = reach(day, arc, distance, size)
                day.routers[there].delay = delay
    return 0


@kernel
def _cover_day(day: Day, demand: int, widest: int, hop_toll: float) -> bool:
    """From a random period on, lays each path for as many periods as it can, up to `widest`."""
    periods = len(day.periods)
    first, left = below(day.search, periods), periods
    while left:
        width, length = min(left, widest) + 1, 0
        while width > 1 and not length:
            width -= 1
            length = _common_path(day, demand, first, width, hop_toll)
        if not length:
            return False
        for step in range(width):
            replace_path(day, (first + step) % periods, demand, day.scratch[PATH], length)
        first, left = first + width, left - width
    return True


@kernel
def _choose(day: Day, lifted: Table) -> int:
    """A demand that moves, and some that share an arc with one of its paths, in another period."""
    periods, demand = len(day.periods), 0
    for _ in range(20):
        demand, t = below(day.search, len(day.demands)), below(day.search, periods)
        if day.routes[t, demand].fingerprint != day.routes[(t + 1) % periods, demand].fingerprint:
            break
    lifted[0], count = demand, 1
    for _ in range(below(day.search, 2 * MOST_LIFTED)):
        t, other = below(day.search, periods), below(day.search, periods)
        arc = day.hops[t, demand, below(day.search, day.routes[t, demand].length)]
        riders = enqueue(day, other, day.riders[other, arc])
        rider = day.scratch[QUEUE, below(day.search, riders)] if riders else demand
        known = False
        for position in range(count):
            known |= lifted[position] == rider
        if not known and count < MOST_LIFTED:
            lifted[count] = rider
            count += 1
    return count


@kernel
def _cost(day: Day, lifted: Table) -> float:
    hops = 0.0
    for t in range(len(day.periods)):
        for demand in lifted:
            hops += day.routes[t, demand].length * day.routes[t, demand].rate / day.periods[t].mean_rate
    return paths_cost(day) + day.search[0].reroute_cost * HOP_WEIGHT * hops / len(day.periods)


@kernel
def _lay_again(day: Day, lifted: Table, kept: Table, widest: int, hop_toll: float, slack: float) -> None:
    """Keeps the new paths unless they cost more than `slack` above the old."""
    periods, limit = len(day.periods), _cost(day, lifted) + slack
    for position in range(len(lifted)):
        for t in range(periods):
            demand, path = lifted[position], kept[position, t]
            path[0] = day.routes[t, demand].length
            for hop in range(path[0]):
                path[1 + hop] = day.hops[t, demand, hop]
            replace_path(day, t, demand, path[1:], 0)
    done = 0
    while done < len(lifted) and _cover_day(day, lifted[done], widest, hop_toll):
        done += 1
    if done < len(lifted) or _cost(day, lifted) > limit or not all_protected(day):
        for position in range(len(lifted)):
            for t in range(periods):
                replace_path(day, t, lifted[position], kept[position, t, 1:], kept[position, t, 0])


@entry
def steady(day: Day, temperature: float, moves: int, to_shorten: Table, lifted: Table, kept: Table) -> None:
    """Makes random moves, and then shortens each of some demands alone. The temperature is in reroutes.

    `lifted` [MOST_LIFTED] and `kept` [MOST_LIFTED, period, 1 + hop] are room to work in.
    """
    for _ in range(moves):
        slack = -temperature * day.search[0].reroute_cost * math.log(uniform(day.search))
        _lay_again(
            day, lifted[: _choose(day, lifted)], kept, len(day.periods), 0.1 + 2 * uniform(day.search), slack
        )
    for position in range(len(to_shorten)):
        lifted[0] = to_shorten[position]
        _lay_again(day, lifted[:1], kept, len(day.periods), 0.0, -LEAST_GAIN)
        _lay_again(day, lifted[:1], kept, 1, 0.0, -LEAST_GAIN)
