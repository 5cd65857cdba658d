"""Routes one lifted demand at the least marginal cost, under the terms of the offer.

An arc without room is either given more cards or *squeezed*: overfilled in the hope that other
demands can leave it. Squeezing gets dearer as the move's pressure on that arc grows.
"""

import math

from planner.engines.search.cables import groups_price
from planner.engines.search.chance import below
from planner.engines.search.costs import cards_for, excess_share, transit_excess
from planner.engines.search.frontier import pop_nearest, reach, start_frontier, trace_back
from planner.engines.search.jit import inlined
from planner.engines.search.loads import lay, load_with
from planner.engines.search.offer import trade
from planner.engines.search.state import PATH, Day, Table

LEAST_RATE = 1e-3  # so that a demand of rate zero also prefers a short path


@inlined
def _shortfall(day: Day, t: int, arc: int, after: float) -> tuple[float, int]:
    """The cheaper way to carry `after` on an arc that lacks the room: its cost and the cards it takes."""
    link, offer, way = day.links[arc >> 1], day.offer[0], day.arcs[arc]
    cards = min(cards_for(after, link.card_room), link.limit)
    groups = groups_price(day, t, arc >> 1, cards)
    buying = (cards - link.offered) * link.price + groups
    if offer.strict:
        search, room = day.search[0], cards * link.card_room
        added = excess_share(after, room, search.overload_at)
        added -= excess_share(day.loads[t, arc].load, room, search.overload_at)
        return buying + search.excess_cost * way.pressure * added, cards
    squeeze = offer.squeeze * way.pressure / link.card_room
    squeezing = squeeze * (after - way.room) if link.offered else math.inf
    outlay = (cards - link.offered) * day.link_periods[t, arc >> 1].cost + groups
    if cards == link.offered or outlay > offer.allowance:
        return squeezing, link.offered
    buying += squeeze * max(0.0, after - cards * link.card_room)
    return (buying, cards) if buying < squeezing else (squeezing, link.offered)


@inlined
def _transit_cost(day: Day, t: int, router: int, rate: float) -> float:
    period = day.router_periods[t, router]
    if period.transit + 2 * rate <= period.transit_room:
        return 0.0
    before = transit_excess(period.transit, period.transit_room)
    return day.search[0].excess_cost * (
        transit_excess(period.transit + 2 * rate, period.transit_room) - before
    )


@inlined
def _cheapest_path(day: Day, t: int, demand_index: int) -> int:
    """A* on marginal cost. Returns the length of the scratch path, or 0 if the offer allows none."""
    demand, route, offer = day.demands[demand_index], day.routes[t, demand_index], day.offer[0]
    rate, deviation, target = route.rate, route.deviation, day.routers[demand.target]
    least_toll = offer.least_toll * (rate + LEAST_RATE)
    delay_toll = offer.delay_toll + offer.stretch_cost * route.stretch_weight
    least_hops, least_delay = day.least_hops[demand.target], day.least_delay[demand.target]
    size = start_frontier(day, demand.source)
    while size:
        here, start = pop_nearest(day, size)
        size -= 1
        if here == demand.target:
            return trace_back(day, here)
        router = day.routers[here]
        if here != demand.source:
            start += _transit_cost(day, t, here, rate)
        start -= least_toll * least_hops[here] + delay_toll * least_delay[here]
        day.search[0].work += 1 + router.end_out - router.first_out
        for out in range(router.first_out, router.end_out):
            arc = day.out_arcs[out]
            link, there = day.links[arc >> 1], day.arcs[arc].head
            head = day.routers[there]
            if not link.offered and (
                not link.limit or head.price + day.link_periods[t, arc >> 1].cost > offer.allowance
            ):
                continue
            distance = start + link.toll * (rate + LEAST_RATE) + delay_toll * link.delay + head.price
            distance += least_toll * least_hops[there] + delay_toll * least_delay[there]
            to_beat = min(head.distance, target.distance)
            delay = router.delay + link.delay
            if distance >= to_beat or delay + least_delay[there] > demand.max_delay:
                continue
            if router.hops + least_hops[there] >= day.hops.shape[2]:
                continue
            after = load_with(day.loads[t, arc], rate, deviation)
            if after > day.arcs[arc].room or not link.offered:
                distance += _shortfall(day, t, arc, after)[0]
            if distance < to_beat:
                size = reach(day, arc, distance, size)
                head.delay = delay
    return 0


@inlined
def fits(day: Day, t: int, demand: int, path: Table, length: int) -> bool:
    """Whether a lifted demand can take this path with nothing bought and nothing squeezed."""
    route, delay = day.routes[t, demand], 0.0
    day.search[0].work += length
    for hop in range(length):
        arc = path[hop]
        link = day.links[arc >> 1]
        if not link.offered or load_with(day.loads[t, arc], route.rate, route.deviation) > day.arcs[arc].room:
            return False
        if hop and _transit_cost(day, t, day.arcs[arc].tail, route.rate):
            return False
        delay += link.delay
    return length > 0 and delay <= day.demands[demand].max_delay


@inlined
def _still_path(day: Day, t: int, demand: int) -> int:
    """Looks for room on the path that the demand has live or in a neighbouring period."""
    periods, side = len(day.periods), 2 * below(day.search, 2) - 1
    live = periods if t == day.search[0].live_period else t
    for other in (live, (t + side) % periods, (t - side) % periods):
        length = day.routes[other, demand].length
        if fits(day, t, demand, day.hops[other, demand], length):
            for hop in range(length):
                day.scratch[PATH, hop] = day.hops[other, demand, hop]
            return length
    return 0


@inlined
def _pay_for_path(day: Day, t: int, demand: int, length: int) -> None:
    route, squeezed = day.routes[t, demand], False
    for hop in range(length):
        arc = day.scratch[PATH, hop]
        after = load_with(day.loads[t, arc], route.rate, route.deviation)
        if after > day.arcs[arc].room or not day.links[arc >> 1].offered:
            cards = _shortfall(day, t, arc, after)[1]
            if cards > day.links[arc >> 1].offered:
                trade(day, t, arc >> 1, cards)
            squeezed |= after > day.arcs[arc].room
    day.offer[0].patience -= squeezed


@inlined
def route_demand(day: Day, t: int, demand: int) -> bool:
    """Returns whether the move may go on: there was a path, and the allowance paid for it."""
    offer = day.offer[0]
    length = _still_path(day, t, demand) if offer.keeps_still else 0
    if not length:
        length = _cheapest_path(day, t, demand)
        if not length:
            return False
        _pay_for_path(day, t, demand, length)
    lay(day, t, demand, day.scratch[PATH], length)
    return offer.strict or (offer.allowance >= 0 and offer.patience >= 0)
