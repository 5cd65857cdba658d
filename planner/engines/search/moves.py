"""Ruin and recreate: each move changes the offer, lifts some demands and routes them again."""

import math

from planner.engines.search import group_moves, ruins
from planner.engines.search.bypasses import count_reserves, protect
from planner.engines.search.chance import below, uniform
from planner.engines.search.jit import kernel
from planner.engines.search.loads import enqueue, lift
from planner.engines.search.offer import open_offer, sell_idle
from planner.engines.search.routing import route_demand
from planner.engines.search.state import QUEUE, Day

# Cumulative shares of the ruins; the rest shuffle a few demands.
DROP_CARD, DROP_ROUTER, SWAP_CARD, CLEAR_REGION = 0.4, 0.53, 0.78, 0.86
GROUP_RUINS = 0.7  # of all moves, where there are power groups
SHUFFLES = 0.3  # the share of moves that route in random order, not largest first
SELLS_PART_USED = 0.3
PRESSURE_RISE = 1.5
MARGIN = 0.3  # cards that a move may overspend, in case it saves something else


@kernel
def _shuffle_queue(day: Day, count: int) -> None:
    queue = day.scratch[QUEUE]
    for position in range(count - 1):
        other = position + below(day.search, count - position)
        queue[position], queue[other] = queue[other], queue[position]


@kernel
def _overfull_arc(day: Day, t: int) -> int:
    first = below(day.search, len(day.arcs))
    day.search[0].work += len(day.arcs) // 8
    for step in range(len(day.arcs)):
        arc = first + step - (len(day.arcs) if first + step >= len(day.arcs) else 0)
        if day.loads[t, arc].load > day.arcs[arc].room:
            return arc
    return -1


@kernel
def _unsqueeze(day: Day, t: int) -> bool:
    """Moves demands off overfull arcs, with rising pressure, for as long as the move's patience lasts."""
    offer, queue = day.offer[0], day.scratch[QUEUE]
    while offer.patience >= 0:
        arc = _overfull_arc(day, t)
        if arc < 0:
            return True
        offer.patience -= 1
        day.arcs[arc].pressure *= PRESSURE_RISE
        count = enqueue(day, t, day.riders[t, arc])
        _shuffle_queue(day, count)
        for demand in queue[:count]:
            if day.loads[t, arc].load <= day.arcs[arc].room or offer.patience < 0:
                break
            lift(day, t, demand)
            if not route_demand(day, t, demand):
                return False
    return offer.strict != 0


@kernel
def recreate(day: Day, t: int, sells_part_used: bool) -> bool:
    """Reroutes the chosen demands, largest first. Returns whether every route is in place again."""
    queue, count = day.scratch[QUEUE], enqueue(day, t, day.chosen)
    for position in range(count):
        lift(day, t, queue[position])
    count_reserves(day, t)
    sell_idle(day, t, sells_part_used)
    if uniform(day.search) < SHUFFLES:
        _shuffle_queue(day, count)
    for position in range(count):
        if not route_demand(day, t, queue[position]):
            return False
    if not (_unsqueeze(day, t) and protect(day, t)):
        return False
    if len(day.parts):
        group_moves.pick_cables(day, t)
    return True


@kernel
def ruin(day: Day, t: int, slack: float) -> bool:
    """Starts a move that may cost about `slack`. Returns whether `recreate` should sell part-used cards."""
    mends = day.periods[t].excess > 0 and uniform(day.search) < 0.5
    open_offer(day, t, math.inf if mends else slack + MARGIN * day.periods[t].card_cost, mends)
    draw = uniform(day.search)
    if mends:
        ruins.clear_excess(day, t)
        if draw < 0.5:
            day.offer[0].patience = -1  # with no pressure, each demand takes the path of least excess
        return False
    if day.search[0].groups and uniform(day.search) < GROUP_RUINS:
        group_moves.ruin_groups(day, t)
    elif draw < DROP_CARD:
        ruins.drop_card(day, t)
    elif draw < DROP_ROUTER:
        ruins.drop_router(day, t)
    elif draw < SWAP_CARD:
        ruins.swap_card(day, t)
    elif draw < CLEAR_REGION:
        ruins.clear_region(day, t)
    else:
        ruins.shuffle_few(day, t)
    return uniform(day.search) < SELLS_PART_USED
