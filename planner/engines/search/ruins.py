"""The first half of a move: change the offer, and choose the demands to route again."""

import math

from planner.engines.search.bypasses import lift_bypasses_over
from planner.engines.search.chance import below, uniform
from planner.engines.search.costs import link_excess
from planner.engines.search.jit import inlined, kernel
from planner.engines.search.offer import trade
from planner.engines.search.state import Day

DRAWS = 30  # tries at drawing a link or router that suits a move
CANDIDATES = 2
SHORTENS, ONLY_SHORTENS = 0.3, 0.3  # of the moves that light a link, and of those
MOST_SCANNED = 3000  # demands, for those that a new link would shorten


@kernel
def choose_link(day: Day, t: int, link: int) -> None:
    for word in range(len(day.chosen)):
        day.chosen[word] |= day.riders[t, 2 * link, word] | day.riders[t, 2 * link + 1, word]
    lift_bypasses_over(day, t, link)


@inlined
def choose_demand(day: Day, t: int, demand: int) -> None:
    rank = day.routes[t, demand].rank
    day.chosen[rank >> 6] |= 1 << (rank & 63)


@inlined
def random_arc_from(day: Day, router_index: int) -> int:
    router = day.routers[router_index]
    return day.out_arcs[router.first_out + below(day.search, router.end_out - router.first_out)]


@kernel
def _take_card(day: Day, t: int, link_index: int) -> bool:
    link = day.links[link_index]
    if link.offered <= day.link_periods[t, link_index].least:
        return False
    link.limit = link.offered - 1
    trade(day, t, link_index, link.limit)
    if not link.limit or uniform(day.search) < 0.5:
        choose_link(day, t, link_index)
    return True


@kernel
def drop_card(day: Day, t: int) -> None:
    """Bars one link from its last card. Of two links drawn, the one whose last card carries less."""
    best, least, seen = -1, math.inf, 0
    for _ in range(DRAWS):
        index = below(day.search, len(day.links))
        link = day.links[index]
        if link.offered > day.link_periods[t, index].least:
            last_card = max(day.loads[t, 2 * index].load, day.loads[t, 2 * index + 1].load) / link.card_room
            if last_card - link.offered < least:
                best, least = index, last_card - link.offered
            seen += 1
            if seen >= CANDIDATES:
                break
    if best >= 0:
        _take_card(day, t, best)


@kernel
def drop_router(day: Day, t: int) -> None:
    """Bars a router. Of those drawn, the one with the least transit."""
    best, least, seen = -1, math.inf, 0
    for _ in range(DRAWS):
        index = below(day.search, len(day.routers))
        period = day.router_periods[t, index]
        if period.links_on and not day.routers[index].must_be_awake:
            if period.transit < least:
                best, least = index, period.transit
            seen += 1
            if seen >= CANDIDATES:
                break
    if best < 0:
        return
    for out in range(day.routers[best].first_out, day.routers[best].end_out):
        link = day.out_arcs[out] >> 1
        choose_link(day, t, link)
        day.links[link].limit = 0
        trade(day, t, link, 0)


@kernel
def _choose_shortened(day: Day, t: int, arc: int) -> None:
    """Chooses the demands that a way over this link might shorten, and allows for some of their gain."""
    offer, demands, delay = day.offer[0], len(day.demands), day.links[arc >> 1].delay
    tail, head = day.least_delay[day.arcs[arc].tail], day.least_delay[day.arcs[arc].head]
    first, offer.keeps_still = below(day.search, demands), False
    day.search[0].work += min(demands, MOST_SCANNED) // 4
    for step in range(min(demands, MOST_SCANNED)):
        index = first + step - (demands if first + step >= demands else 0)
        source, target, route = day.demands[index].source, day.demands[index].target, day.routes[t, index]
        gain = route.delay - delay - min(tail[source] + head[target], head[source] + tail[target])
        if gain > 1e-9 * route.delay:
            choose_demand(day, t, index)
            offer.allowance += day.search[0].stretch_cost * route.stretch_weight * gain / 2


@kernel
def swap_card(day: Day, t: int) -> None:
    """Adds a card between two awake routers, and takes one from a link nearby, or perhaps shortens paths."""
    for _ in range(DRAWS):
        arc = below(day.search, len(day.arcs))
        link, tail, head = day.links[arc >> 1], day.arcs[arc].tail, day.arcs[arc].head
        if link.offered < link.limit and not day.routers[tail].price and not day.routers[head].price:
            trade(day, t, arc >> 1, link.offered + 1)
            if link.offered == 1 and day.search[0].stretch_cost and uniform(day.search) < SHORTENS:
                _choose_shortened(day, t, arc)
                if uniform(day.search) < ONLY_SHORTENS and day.offer[0].allowance > 0:
                    return
            for _ in range(DRAWS):
                near = random_arc_from(day, head)
                if day.links[near >> 1].offered and near >> 1 != arc >> 1:
                    if uniform(day.search) < 0.5 and _take_card(day, t, near >> 1):
                        choose_link(day, t, near >> 1)
                        return
                    head = day.arcs[near].head
            return


@kernel
def clear_region(day: Day, t: int) -> None:
    """Lifts what crosses a short random walk over awake links."""
    here, links_left = day.arcs[below(day.search, len(day.arcs))].head, 1 + below(day.search, 3)
    for _ in range(DRAWS):
        arc = random_arc_from(day, here)
        if day.links[arc >> 1].offered:
            choose_link(day, t, arc >> 1)
            links_left -= 1
            if not links_left:
                return
        if uniform(day.search) < 0.5:
            here = day.arcs[arc].head


@kernel
def shuffle_few(day: Day, t: int) -> None:
    for _ in range(1 + below(day.search, 8 + len(day.demands) // 50)):
        choose_demand(day, t, below(day.search, len(day.demands)))


@kernel
def clear_excess(day: Day, t: int) -> None:
    """Lifts some of what crosses a link or router that is past its limit, and a few other demands."""
    first = below(day.search, len(day.arcs))
    for step in range(len(day.arcs)):
        arc = (first + step) % len(day.arcs)
        router = day.router_periods[t, day.arcs[arc].tail]
        crowded = router.transit > router.transit_room and day.loads[t, arc].demands
        if crowded or link_excess(day, t, arc >> 1):
            if uniform(day.search) < 0.5:
                choose_link(day, t, arc >> 1)
            break
    if uniform(day.search) < 0.3:
        clear_region(day, t)
    shuffle_few(day, t)
