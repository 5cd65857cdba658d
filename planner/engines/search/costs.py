"""Brings cards, chassis and the day's cost in line with one period's loads."""

import math

from planner.engines.search.jit import inlined, kernel
from planner.engines.search.part_schedule import schedule_cables, schedule_groups, want_cables
from planner.engines.search.schedule import schedule_link, schedule_router
from planner.engines.search.state import STRETCH_UNIT, Day

OVERLOAD_WEIGHT = 10.0  # traffic above a link's real capacity is lost, not merely above the limit
LEAST_EXCESS = 1e-3  # even a hair over a limit must cost more than any saving
# A card that only the switch-on limit keeps on is worth leaving empty: it sleeps once other periods let go.
HELD_CARD_USAGE = 3.0


@inlined
def cards_for(load: float, card_room: float) -> int:
    return max(1, math.ceil(min(load / card_room, 1e9)))


@inlined
def cards_needed(day: Day, t: int, link_index: int) -> int:
    link = day.links[link_index]
    need = day.link_periods[t, link_index].least
    for arc in (2 * link_index, 2 * link_index + 1):
        load = day.loads[t, arc]
        if load.demands:
            need = max(need, cards_for(load.load, link.card_room))
        if load.bypasses:
            need = max(need, cards_for(load.nominal + load.reserve, link.failure_room))
    return need


@inlined
def excess_share(load: float, room: float, overload_at: float) -> float:
    """How far a load is above its room, as a share of that room."""
    if load <= room:
        return 0.0
    share = load / max(room, 1e-9)
    return LEAST_EXCESS + share - 1 + OVERLOAD_WEIGHT * max(0.0, share - overload_at)


@inlined
def transit_excess(transit: float, room: float) -> float:
    return LEAST_EXCESS + (transit - room) / max(abs(room), 1.0) if transit > room else 0.0


@inlined
def link_excess(day: Day, t: int, link_index: int) -> float:
    link, cards = day.links[link_index], day.link_periods[t, link_index].max_cards
    excess = 0.0
    for arc in (2 * link_index, 2 * link_index + 1):
        load = day.loads[t, arc]
        excess += excess_share(load.load, cards * link.card_room, day.search[0].overload_at)
        if load.bypasses:
            excess += excess_share(load.nominal + load.reserve, cards * link.failure_room, math.inf)
    return excess


@kernel
def settle(day: Day, t: int) -> None:
    """Reschedules only the links whose need changed, and the routers at their ends."""
    search, period = day.search[0], day.periods[t]
    search.equipment = search.broken_limits = period.excess = period.usage = 0.0
    search.work += len(day.links)
    for index in range(len(day.links)):
        link, link_period = day.links[index], day.link_periods[t, index]
        need = cards_needed(day, t, index)
        if need > link_period.max_cards:
            period.excess += link_excess(day, t, index)
            need = link_period.max_cards
        if link.end_cable > link.first_cable:
            want_cables(day, t, index, need)
        elif need != link_period.need:
            link_period.need = need
            schedule_link(day, index)
    for index in range(len(day.links)):
        link, link_period = day.links[index], day.link_periods[t, index]
        if link.stale:
            schedule_cables(day, index)
        search.equipment += link.day_cost
        search.broken_limits += link.over_limit
        period.usage += (day.loads[t, 2 * index].load + day.loads[t, 2 * index + 1].load) / link.card_room
        if link.end_cable == link.first_cable:
            period.usage -= HELD_CARD_USAGE * (link_period.cards - link_period.need)
    for index in range(len(day.routers)):
        router = day.routers[index]
        if router.stale:
            groups_cost = schedule_groups(day, index) if router.end_group > router.first_group else 0.0
            schedule_router(day, index)
            router.day_cost += groups_cost
        search.equipment += router.day_cost
        search.broken_limits += router.over_limit
        period.excess += transit_excess(
            day.router_periods[t, index].transit, day.router_periods[t, index].transit_room
        )


@inlined
def paths_cost(day: Day) -> float:
    search = day.search[0]
    return search.reroute_cost * search.reroutes + search.stretch_cost * STRETCH_UNIT * search.stretch


@kernel
def day_cost(day: Day) -> float:
    """The objective, with a prohibitive price on whatever exceeds a limit."""
    search = day.search[0]
    excess = search.broken_limits
    for period in day.periods:
        excess += period.excess
    return search.equipment + paths_cost(day) + search.excess_cost * excess


@inlined
def guiding_cost(day: Day, t: int) -> float:
    """What annealing compares. Of two states with the same cards on, the less loaded has more to give."""
    return day_cost(day) + day.search[0].usage_weight * day.periods[t].card_cost * day.periods[t].usage / 2
