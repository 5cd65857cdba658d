"""Link protection: every link in use gets a way round, paid for in the same move as the routing."""

import math

from planner.engines.search.cables import groups_price
from planner.engines.search.chance import below
from planner.engines.search.costs import cards_for, excess_share
from planner.engines.search.frontier import pop_nearest, reach, start_frontier, trace_back
from planner.engines.search.jit import inlined, kernel
from planner.engines.search.loads import lay, lift
from planner.engines.search.offer import trade
from planner.engines.search.state import PATH, Day


@inlined
def _wants_bypass(day: Day, t: int, link: int) -> bool:
    return (
        day.links[link].needs_bypass
        and day.loads[t, 2 * link].demands + day.loads[t, 2 * link + 1].demands > 0
    )


@kernel
def count_reserves(day: Day, t: int) -> None:
    """Drops the bypasses of idle links, and sets each arc's reserve for the worst single failure."""
    if not day.search[0].protects:
        return
    for load in day.loads[t]:
        load.reserve, load.bypasses = 0.0, 0
    for link in range(len(day.links)):
        row = len(day.demands) + link
        if day.routes[t, row].length and not _wants_bypass(day, t, link):
            lift(day, t, row)
        day.search[0].work += 1 + day.routes[t, row].length
        for hop in range(day.routes[t, row].length):
            for back in (0, 1):
                load = day.loads[t, day.hops[t, row, hop] ^ back]
                load.reserve = max(load.reserve, day.loads[t, 2 * link + back].nominal)
                load.bypasses += 1


@kernel
def lift_bypasses_over(day: Day, t: int, crossed: int) -> None:
    if not day.loads[t, 2 * crossed].bypasses:
        return
    for row in range(len(day.demands), len(day.demands) + len(day.links)):
        for hop in range(day.routes[t, row].length):
            if day.hops[t, row, hop] >> 1 == crossed:
                lift(day, t, row)
                break


@inlined
def _failure_load(day: Day, t: int, failed: int, arc: int) -> float:
    """The busier direction of `arc` while it carries the traffic of the failed link."""
    forward = day.loads[t, arc].nominal + day.loads[t, 2 * failed].nominal
    return max(forward, day.loads[t, arc ^ 1].nominal + day.loads[t, 2 * failed + 1].nominal)


@inlined
def _has_room(day: Day, t: int, failed: int) -> bool:
    row = len(day.demands) + failed
    for hop in range(day.routes[t, row].length):
        arc = day.hops[t, row, hop]
        link = day.links[arc >> 1]
        if not link.offered or _failure_load(day, t, failed, arc) > link.offered * link.failure_room:
            return False
    return day.routes[t, row].length > 0


@kernel
def all_protected(day: Day) -> bool:
    """Whether, in every period, the bypasses that exist have room on the cards that are on."""
    for t in range(len(day.periods) if day.search[0].protects else 0):
        for link in range(len(day.links)):
            day.links[link].offered = day.link_periods[t, link].cards
        for link in range(len(day.links)):
            if _wants_bypass(day, t, link) and not _has_room(day, t, link):
                return False
    return True


@kernel
def _find_bypass(day: Day, t: int, failed: int) -> int:
    """Dijkstra on what a bypass would have to buy. Returns the length of the scratch path, or 0."""
    source, target = day.arcs[2 * failed].tail, day.arcs[2 * failed].head
    size = start_frontier(day, source)
    while size:
        here, start = pop_nearest(day, size)
        size -= 1
        if here == target:
            return trace_back(day, target)
        router = day.routers[here]
        day.search[0].work += 1 + router.end_out - router.first_out
        for out in range(router.first_out, router.end_out):
            arc = day.out_arcs[out]
            link, head = day.links[arc >> 1], day.routers[day.arcs[arc].head]
            if arc >> 1 == failed or not link.limit:
                continue
            load = _failure_load(day, t, failed, arc)
            cards = min(cards_for(load, link.failure_room), link.limit)
            distance = start + head.price + max(0, cards - link.offered) * link.price
            distance += groups_price(day, t, arc >> 1, cards)
            distance += 0.1 * link.toll * link.card_room
            distance += day.search[0].excess_cost * excess_share(load, cards * link.failure_room, math.inf)
            if distance < head.distance:
                size = reach(day, arc, distance, size)
    return 0


@kernel
def protect(day: Day, t: int) -> bool:
    """Replaces every bypass that is missing or short of room. Returns whether the move may go on."""
    if not day.search[0].protects:
        return True
    first = below(day.search, len(day.links))
    for step in range(len(day.links)):
        failed = (first + step) % len(day.links)
        if not _wants_bypass(day, t, failed) or _has_room(day, t, failed):
            continue
        length = _find_bypass(day, t, failed)
        for hop in range(length):
            arc = day.scratch[PATH, hop]
            link = day.links[arc >> 1]
            cards = min(cards_for(_failure_load(day, t, failed, arc), link.failure_room), link.limit)
            if cards > link.offered:
                trade(day, t, arc >> 1, cards)
        if not length or day.offer[0].allowance < 0:
            return False
        lift(day, t, len(day.demands) + failed)
        lay(day, t, len(day.demands) + failed, day.scratch[PATH], length)
    count_reserves(day, t)
    return True
