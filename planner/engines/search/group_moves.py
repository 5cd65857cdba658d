"""Moves on power groups. A cable is nearly free once its groups are on, so the unit to drop or swap is a
group, with whatever faces it."""

import math

from planner.engines.search.cables import (
    cable_price,
    groups_price,
    is_below,
    set_price,
    swap_places,
    use_cable,
)
from planner.engines.search.chance import below, log_uniform, uniform
from planner.engines.search.costs import cards_needed
from planner.engines.search.jit import inlined, kernel
from planner.engines.search.loads import cable_row, lay, lift
from planner.engines.search.offer import trade
from planner.engines.search.ruins import CANDIDATES, DRAWS, choose_link, random_arc_from
from planner.engines.search.state import PATH, Day

# The chance of each turn that a move may take.
OPENS_FIRST = 0.5  # it pays for sleeping groups, and bars one nearby
WALKS_ON = 0.5  # nearby is one more link away
BARS_TWO = 0.3
REPLANS_BYPASSES = 0.3
BUYS_AT_ONCE = 0.3  # a link replaces its lost cables even if that takes new groups
LIFTS_ALL = 0.5  # a link that is left short has all its demands routed again, not just squeezed

MOST_UNSETTLED = 5  # links
DEAREST_TOLL = 300.0  # times the usual


@kernel
def ruin_groups(day: Day, t: int) -> None:
    """Bars a group or two, perhaps after paying for others nearby."""
    if day.search[0].protects and uniform(day.search) < REPLANS_BYPASSES:
        _unsettle_bypasses(day, t)
    router = _open_groups(day, t) if uniform(day.search) < OPENS_FIRST else -1
    group = _draw_group(day, t, router)
    if group < 0:
        return
    _bar(day, t, group)
    if uniform(day.search) < BARS_TWO:
        group = _draw_group(day, t, day.parts[group].router)
        if group >= 0:
            _bar(day, t, group)


@kernel
def _unsettle_bypasses(day: Day, t: int) -> None:
    """A bypass with room never moves by itself, and would hold its groups on for good."""
    for _ in range(1 + below(day.search, MOST_UNSETTLED)):
        index = below(day.search, len(day.links))
        choose_link(day, t, index)
        day.links[index].toll *= log_uniform(day.search, 1.0, DEAREST_TOLL)


@kernel
def _open_groups(day: Day, t: int) -> int:
    """Pays for what some sleeping cable lacks. Returns a router at its end, or -1."""
    for _ in range(DRAWS):
        arc = below(day.search, len(day.arcs))
        link = day.links[arc >> 1]
        if link.end_cable == link.first_cable:
            continue
        cable = link.first_cable + below(day.search, link.end_cable - link.first_cable)
        if 0 < cable_price(day, cable) < math.inf:
            for group in (day.parts[cable].above, day.parts[cable].other_above):
                while group >= 0:
                    day.offer[0].allowance -= set_price(day, group, 0.0)
                    day.routers[day.parts[group].router].traded = True
                    group = day.parts[group].above
            return day.arcs[arc].tail
    return -1


@kernel
def _draw_group(day: Day, t: int, near: int) -> int:
    """A group in use, anywhere or a short walk from a router. Of those drawn, the one with fewest cables."""
    best, seen = -1, 0
    for _ in range(DRAWS):
        first, end = 0, day.search[0].groups
        if near >= 0:
            here = near
            while day.routers[here].end_out > day.routers[here].first_out and uniform(day.search) < WALKS_ON:
                here = day.arcs[random_arc_from(day, here)].head
            first, end = day.routers[here].first_group, day.routers[here].end_group
        index = first + below(day.search, end - first)
        if index < end and day.parts[index].users and not day.part_periods[t, index].least:
            if best < 0 or day.parts[index].users < day.parts[best].users:
                best = index
            seen += 1
            if seen >= CANDIDATES or uniform(day.search) < 0.5:
                break
    return best


@kernel
def _bar(day: Day, t: int, group: int) -> None:
    """Each link that loses cables takes others if they come free, or sheds traffic."""
    router, buys = day.routers[day.parts[group].router], uniform(day.search) < BUYS_AT_ONCE
    for out in range(router.first_out, router.end_out):
        index = day.out_arcs[out] >> 1
        link, usable, lost = day.links[index], 0, 0
        for place in range(link.first_cable, link.end_cable):
            cable = day.parts[place].ranked
            day.parts[cable].barred |= is_below(day, cable, group)
            usable += not day.parts[cable].barred
            lost += day.parts[cable].barred and place < link.first_cable + link.offered
        if link.end_cable > link.first_cable:
            link.limit, link.rungs = min(link.limit, usable), 0
        if lost:
            trade(day, t, index, link.offered - lost)
    for out in range(router.first_out, router.end_out):
        index = day.out_arcs[out] >> 1
        link, need = day.links[index], day.link_periods[t, index].need
        while link.offered < min(need, link.limit):
            if groups_price(day, t, index, link.offered + 1) > (day.offer[0].allowance if buys else 0.0):
                break
            trade(day, t, index, link.offered + 1)
        if link.offered < need and (not link.offered or uniform(day.search) < LIFTS_ALL):
            choose_link(day, t, index)


@inlined
def _is_spare(day: Day, cable: int, group: int) -> bool:
    return cable_price(day, cable) == 0 and not is_below(day, cable, group)


@kernel
def _vacate(day: Day, group: int) -> None:
    """Empties a group if all its cables have spares on groups that are paid for."""
    router = day.routers[day.parts[group].router]
    for for_real in (False, True):
        for out in range(router.first_out, router.end_out):
            index = day.out_arcs[out] >> 1
            link = day.links[index]
            spare = link.first_cable + link.offered
            for place in range(link.first_cable, min(spare, link.end_cable)):
                if not is_below(day, day.parts[place].ranked, group):
                    continue
                while spare < link.end_cable and not _is_spare(day, day.parts[spare].ranked, group):
                    spare += 1
                if spare == link.end_cable:
                    return
                if for_real:
                    use_cable(day, index, day.parts[spare].ranked, 1)
                    use_cable(day, index, day.parts[place].ranked, -1)
                    swap_places(day, place, spare)
                spare += 1


@kernel
def pick_cables(day: Day, t: int) -> None:
    """Ends a move: each link keeps just the cables that it needs, and its route records them."""
    for index in range(len(day.links)):
        link = day.links[index]
        if link.end_cable > link.first_cable:
            need = min(cards_needed(day, t, index), day.link_periods[t, index].max_cards)
            listed = day.routes[t, cable_row(day, index)].length
            if link.traded or need != listed:
                if not link.traded and listed < min(need, link.offered):  # made up blindly: choose again
                    trade(day, t, index, listed)
                link.traded = True
                if need > link.limit:  # the traffic did not get round what was barred
                    link.rungs = 0
                    for cable in range(link.first_cable, link.end_cable):
                        day.parts[cable].barred = not day.part_periods[t, cable].max_cards
                trade(day, t, index, need)
    for group in range(day.search[0].groups):
        part = day.parts[group]
        if part.users and not day.part_periods[t, index].least and day.routers[part.router].traded:
            day.search[0].work += 4
            _vacate(day, group)
    for index in range(len(day.links)):
        link, row = day.links[index], cable_row(day, index)
        if link.traded:
            for place in range(link.offered):
                day.scratch[PATH, place] = day.parts[link.first_cable + place].ranked - link.first_cable
            lift(day, t, row)
            lay(day, t, row, day.scratch[PATH], link.offered)
