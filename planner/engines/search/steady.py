"""Cuts reroutes at no cost in energy: lifts a few demands off the whole day, and lays each again on as
few different paths as the awake cards allow."""

import math

from planner.engines.search.bypasses import all_protected
from planner.engines.search.chance import below, uniform
from planner.engines.search.frontier import pop_nearest, reach, start_frontier, trace_back
from planner.engines.search.jit import entry, inlined, kernel
from planner.engines.search.loads import enqueue, load_with, replace_path
from planner.engines.search.state import PATH, QUEUE, Day, Table

MOST_LIFTED = 6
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
def _common_path(day: Day, demand_index: int, first: int, width: int) -> int:
    """A short path with room in `width` periods from `first`. Returns the scratch path's length, or 0."""
    demand, periods = day.demands[demand_index], len(day.periods)
    size = start_frontier(day, demand.source)
    while size:
        here, start = pop_nearest(day, size)
        size -= 1
        if here == demand.target:
            return trace_back(day, demand.source, here)
        router = day.routers[here]
        day.search[0].work += 1 + router.end_out - router.first_out
        for out in range(router.first_out, router.end_out):
            arc = day.out_arcs[out]
            there, delay = day.arcs[arc].head, router.delay + day.links[arc >> 1].delay
            distance = start + 1 + day.least_hops[demand.target, there] - day.least_hops[demand.target, here]
            distance += 0.7 * uniform(day.search)
            if distance >= day.routers[there].distance:
                continue
            if (
                demand.max_delay < math.inf
                and delay + day.least_delay[demand.target, there] > demand.max_delay
            ):
                continue
            step = 0
            while step < width and _has_room(day, (first + step) % periods, demand_index, arc):
                step += 1
            if step == width:
                size = reach(day, arc, distance, size)
                day.routers[there].delay = delay
    return 0


@kernel
def _cover_day(day: Day, demand: int) -> bool:
    """From a random period on, lays one path for as many periods as it can, and then the next."""
    periods = len(day.periods)
    first, left = below(day.search, periods), periods
    while left:
        width, length = left + 1, 0
        while width > 1 and not length:
            width -= 1
            length = _common_path(day, demand, first, width)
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
    return day.search[0].reroutes + HOP_WEIGHT * hops / len(day.periods)


@entry
def steady(day: Day, temperature: float, moves: int, lifted: Table, kept: Table) -> None:
    """`lifted` [MOST_LIFTED] and `kept` [MOST_LIFTED, period, 1 + hop] are room to work in."""
    periods = len(day.periods)
    for _ in range(moves):
        count = _choose(day, lifted)
        limit = _cost(day, lifted[:count]) - temperature * math.log(uniform(day.search))
        for position in range(count):
            for t in range(periods):
                demand, path = lifted[position], kept[position, t]
                path[0] = day.routes[t, demand].length
                for hop in range(path[0]):
                    path[1 + hop] = day.hops[t, demand, hop]
                replace_path(day, t, demand, path[1:], 0)
        done = 0
        while done < count and _cover_day(day, lifted[done]):
            done += 1
        if done < count or _cost(day, lifted[:count]) > limit or not all_protected(day):
            for position in range(count):
                for t in range(periods):
                    replace_path(day, t, lifted[position], kept[position, t, 1:], kept[position, t, 0])
