"""The kernels that Python calls. Each works on one period and leaves the day's cost up to date."""

import math

from planner.engines.search.bypasses import count_reserves
from planner.engines.search.chance import uniform
from planner.engines.search.costs import day_cost, guiding_cost, settle
from planner.engines.search.jit import entry, kernel
from planner.engines.search.loads import cable_row, fingerprint, lay, lift, mark, roll_back
from planner.engines.search.moves import recreate, ruin
from planner.engines.search.offer import open_offer
from planner.engines.search.ruins import choose_demand, drop_router
from planner.engines.search.state import BEST, MOVE, Day, Table

# What `perform` can do. One entry point keeps compilation, and loading from the cache, short.
ANNEAL, COMPLETE, ADOPT, MARK, ROLL_BACK, KICK = range(6)


@kernel
def _undo(day: Day, t: int, journal: int) -> None:
    roll_back(day, t, journal)
    count_reserves(day, t)
    settle(day, t)
    mark(day, MOVE)


@kernel
def _anneal(day: Day, t: int, temperature: float, work: int, moves: int, best: float) -> float:
    """Makes moves until `work` or `moves` is spent. The BEST journal follows every cost up to `best`."""
    search = day.search[0]
    last_work, last_move = search.work + work, search.moves + moves
    current = guiding_cost(day, t)
    while search.work < last_work and search.moves < last_move:
        search.moves += 1
        slack = -temperature * day.periods[t].card_cost * math.log(uniform(day.search))
        if recreate(day, t, ruin(day, t, slack)):
            settle(day, t)
            cost = guiding_cost(day, t)
            if cost <= current + slack:
                current = cost
                mark(day, MOVE)
                if day_cost(day) <= best + 1e-7:
                    best = min(best, day_cost(day))
                    mark(day, BEST)
                continue
        _undo(day, t, MOVE)
    return best


@kernel
def _complete(day: Day, t: int, kicks: bool) -> bool:
    """Routes whatever has no route, at any price; with `kicks`, after barring a random router."""
    open_offer(day, t, math.inf, True)
    day.offer[0].keeps_still = day.search[0].reroute_cost > 0
    if kicks:
        drop_router(day, t)
    for demand in range(len(day.demands)):
        if not day.routes[t, demand].length:
            choose_demand(day, t, demand)
    if not recreate(day, t, False):
        _undo(day, t, MOVE)
        return False
    settle(day, t)
    return True


@kernel
def _adopt(day: Day, t: int, hops: Table, lengths: Table) -> None:
    """Takes another routing as the period's, but for paths too long or over links that it may not use."""
    for row in range(len(lengths)):
        length = lengths[row] if lengths[row] <= day.hops.shape[2] else 0
        if t == len(day.periods):  # the live paths, which carry no load
            day.routes[t, row].length, day.routes[t, row].fingerprint = (
                length,
                fingerprint(hops[row], lengths[row]),
            )
            for hop in range(length):
                day.hops[t, row, hop] = hops[row, hop]
            continue
        same = length == day.routes[t, row].length
        for hop in range(length):
            same &= hops[row, hop] == day.hops[t, row, hop]
            if row < cable_row(day, 0) and not day.link_periods[t, hops[row, hop] >> 1].max_cards:
                length = 0
        if not same:
            lift(day, t, row)
            lay(day, t, row, hops[row], length)
    if t < len(day.periods):
        count_reserves(day, t)
        settle(day, t)


@entry
def perform(
    day: Day,
    action: int,
    t: int,
    journal: int,
    temperature: float,
    work: int,
    moves: int,
    best: float,
    hops: Table,
    lengths: Table,
) -> float:
    """Returns the best cost for ANNEAL, infinity if routes could not be found, and else the day's cost."""
    done = True
    if action == ANNEAL:
        return _anneal(day, t, temperature, work, moves, best)
    if action in (COMPLETE, KICK):
        done = _complete(day, t, action == KICK)
    elif action == ADOPT:
        _adopt(day, t, hops, lengths)
    elif action == MARK:
        mark(day, journal)
    elif action == ROLL_BACK:
        _undo(day, t, journal)
    mark(day, MOVE)
    return day_cost(day) if done else math.inf
