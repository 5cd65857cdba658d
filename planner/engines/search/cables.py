"""The offer's cables and groups. Cards are bought with the cheapest groups, and sold with the dearest."""

import math

from planner.engines.search.chance import uniform
from planner.engines.search.jit import inlined, kernel
from planner.engines.search.state import Day

PRICE_NOISE = 0.4
# Between cables of like price, take the one that is on next door: it needs no switch-on of its own.
NEIGHBOURS = 0.4  # in cables


@kernel
def open_parts(day: Day, t: int) -> None:
    """Offers the cables that are on. Groups that are on count as paid for."""
    now, before, after = day.part_periods[t], day.part_periods[t - 1], day.part_periods[_next(day, t)]
    day.search[0].work += len(day.parts) // 4
    for index in range(day.search[0].groups):
        group, period = day.parts[index], now[index]
        neighbours = before[index].cards + after[index].cards
        group.worth = max(0.0, period.cost + (1 - neighbours) * period.wake_cost) * (not period.least)
        group.price = 0.0
        if not period.cards:
            group.price = group.worth = group.worth * (1 + PRICE_NOISE * (uniform(day.search) - 0.5))
        group.barred, group.users = False, 0
    for link in day.links:
        front, back = link.first_cable, link.end_cable - 1
        for cable in range(link.first_cable, link.end_cable):
            day.parts[cable].barred = not now[cable].max_cards
            if now[cable].cards:
                day.parts[front].ranked, front = cable, front + 1
                for group in (day.parts[cable].above, day.parts[cable].other_above):
                    while group >= 0:
                        day.parts[group].users += 1
                        group = day.parts[group].above
            else:
                day.parts[back].ranked, back = cable, back - 1
        link.rungs, link.traded = link.offered, False
    for router in day.routers:
        router.traded = False


@inlined
def _next(day: Day, t: int) -> int:
    return t + 1 if t + 1 < len(day.periods) else 0


@inlined
def _neighbourliness(day: Day, t: int, cable: int) -> float:
    on = day.part_periods[t - 1, cable].cards + day.part_periods[_next(day, t), cable].cards
    return NEIGHBOURS * (day.part_periods[t, cable].cost + 1e-9) * (on + uniform(day.search))


@inlined
def cable_price(day: Day, cable: int) -> float:
    """Of its groups that are neither paid for nor counted already; infinite if it is barred."""
    price = math.inf if day.parts[cable].barred else 0.0
    for group in (day.parts[cable].above, day.parts[cable].other_above):
        while group >= 0:
            if day.parts[group].counted != day.search[0].count:
                price += day.parts[group].price
            group = day.parts[group].above
    return price


@inlined
def is_below(day: Day, cable: int, ancestor: int) -> bool:
    for group in (day.parts[cable].above, day.parts[cable].other_above):
        while group > ancestor:  # parents come first
            group = day.parts[group].above
        if group == ancestor:
            return True
    return False


@inlined
def swap_places(day: Day, one: int, other: int) -> None:
    day.parts[one].ranked, day.parts[other].ranked = day.parts[other].ranked, day.parts[one].ranked


@kernel
def _rank_cables(day: Day, t: int, link_index: int, cards: int) -> None:
    """Ranks the cables to buy next, each the cheapest once those before it are paid for."""
    link, total = day.links[link_index], 0.0
    for place in range(link.first_cable + link.offered, link.first_cable + cards):
        best, least, price = place, math.inf, 0.0
        day.search[0].work += link.end_cable - place
        for other in range(place, link.end_cable):
            own = cable_price(day, day.parts[other].ranked)
            score = own - _neighbourliness(day, t, day.parts[other].ranked)
            if score < least:
                best, least, price = other, score, own
        swap_places(day, place, best)
        day.parts[place].rung = total = total + price
        cable = day.parts[day.parts[place].ranked]
        for group in (cable.above, cable.other_above):
            while group >= 0:
                day.parts[group].counted, group = day.search[0].count, day.parts[group].above
    day.search[0].count += 1
    link.rungs = cards


@inlined
def groups_price(day: Day, t: int, link_index: int, cards: int) -> float:
    """What the groups cost that a link lacks for this many cards."""
    link = day.links[link_index]
    if link.end_cable == link.first_cable or cards <= link.offered:
        return 0.0
    if cards > link.rungs:
        _rank_cables(day, t, link_index, cards)
    return day.parts[link.first_cable + cards - 1].rung


@inlined
def set_price(day: Day, group: int, price: float) -> float:
    """Returns by how much it fell."""
    fall, router = day.parts[group].price - price, day.routers[day.parts[group].router]
    day.parts[group].price = price
    for out in range(router.first_out, router.end_out if fall else 0):
        day.links[day.out_arcs[out] >> 1].rungs = 0
    return fall


@kernel
def use_cable(day: Day, link_index: int, cable: int, sign: int) -> float:
    """Adds a cable to its groups' users or takes it away. Returns what that costs in groups."""
    link, cost = day.links[link_index], 0.0
    link.rungs, link.traded = 0, True
    for index in (day.parts[cable].above, day.parts[cable].other_above):
        while index >= 0:
            group = day.parts[index]
            group.users += sign
            day.routers[group.router].traded = True
            cost += set_price(day, index, 0.0 if group.users else group.worth)
            index = group.above
    return cost


@kernel
def buy_cables(day: Day, t: int, link_index: int, cards: int) -> float:
    link, cost = day.links[link_index], 0.0
    groups_price(day, t, link_index, cards)
    for place in range(link.first_cable + link.offered, link.first_cable + cards):
        cost += use_cable(day, link_index, day.parts[place].ranked, 1)
    return cost


@kernel
def sell_cables(day: Day, t: int, link_index: int, cards: int) -> float:
    """Barred cables go first, then those that bear the largest share of their groups."""
    link, cost = day.links[link_index], 0.0
    for last in range(link.first_cable + link.offered - 1, link.first_cable + cards - 1, -1):
        best, most = last, -math.inf
        for place in range(link.first_cable, last + 1 if cards else 0):
            cable = day.parts[place].ranked
            share = math.inf if day.parts[cable].barred else -_neighbourliness(day, t, cable)
            for group in (day.parts[cable].above, day.parts[cable].other_above):
                while group >= 0:
                    share += day.parts[group].worth / day.parts[group].users ** 2
                    group = day.parts[group].above
            if share > most:
                best, most = place, share
        swap_places(day, best, last)
        cost += use_cable(day, link_index, day.parts[last].ranked, -1)
    return cost
