"""From what each period needs to what is on all day: switch-on limits (7)-(8) and wake energy (5)."""

import math

from planner.engines.search.jit import inlined, kernel
from planner.engines.search.state import Day, Table


@kernel
def schedule_link(day: Day, link_index: int) -> None:
    link, column = day.links[link_index], day.link_periods[:, link_index]
    count_at_ends(day, link_index, -1)
    for period in column:
        period.cards = period.need
    link.over_limit = not hold_on(column, link.switch_on_limit, link.live_cards, day.search[0].live_period)
    count_at_ends(day, link_index, 1)


@inlined
def count_at_ends(day: Day, link_index: int, sign: int) -> None:
    """Takes a link's day out of the accounts, or puts it in."""
    link = day.links[link_index]
    link.day_cost = 0.0
    for t in range(len(day.periods) if sign > 0 else 0):
        link.day_cost += day.link_periods[t, link_index].cards * day.link_periods[t, link_index].cost
    for end in (day.arcs[2 * link_index].tail, day.arcs[2 * link_index].head):
        day.routers[end].stale = True
        for t in range(len(day.periods)):
            if day.link_periods[t, link_index].cards:
                day.router_periods[t, end].links_on += sign


@kernel
def hold_on(column: Table, limit: int, live_cards: int, now: int) -> bool:
    """Holds cards on through the cheapest valleys until they meet the switch-on limits, if they can."""
    while not within_limits(column, limit, live_cards, now):
        if not _fill_cheapest_valley(column, live_cards, now, _steps_to_live_limit(column, live_cards, now)):
            return False
    return True


@inlined
def within_limits(column: Table, limit: int, live_cards: int, now: int) -> bool:
    total = 0
    for t in range(len(column)):
        total += max(0, column[t].cards - column[t - 1].cards)
    return total <= limit and not _steps_to_live_limit(column, live_cards, now)


@inlined
def _steps_to_live_limit(column: Table, cards: int, now: int) -> int:
    """After how many steps from the live state the last 24 hours hold too many switch-ons; 0 if never."""
    total = 0
    for step in range(len(column) if now >= 0 else 0):
        period = column[(now + step) % len(column)]
        total += max(0, period.cards - cards)
        cards = period.cards
        if total > period.switch_ons_allowed:
            return step + 1
    return 0


@kernel
def _fill_cheapest_valley(column: Table, live_cards: int, now: int, live_steps: int) -> bool:
    """Adds a card to a valley of the repeating day, or to one within `live_steps` of the live state."""
    periods, origin = len(column), now if live_steps else 0
    best_cost, best_start, best_width = math.inf, 0, 0
    for step in range(live_steps if live_steps else periods):
        start = (origin + step) % periods
        level = column[start].cards
        before = live_cards if live_steps and not step else column[start - 1].cards
        if before <= level:
            continue
        cost, width = 0.0, 0
        while width < periods and column[(start + width) % periods].cards == level:
            period = column[(start + width) % periods]
            cost += math.inf if level >= period.max_cards else period.cost + (not level) * period.lone_cost
            width += 1
        after = column[(start + width) % periods]
        cost -= after.wake_cost
        if after.cards > level and cost < best_cost and (not live_steps or step + width < live_steps):
            best_cost, best_start, best_width = cost, start, width
    for step in range(best_width):
        column[(best_start + step) % periods].cards += 1
    return best_width > 0


@kernel
def schedule_router(day: Day, router_index: int) -> None:
    """Sleeps a router whenever it has no card or group on, unless waking it again would cost more."""
    router, column = day.routers[router_index], day.router_periods[:, router_index]
    periods = len(column)
    for period in column:
        period.awake = router.must_be_awake or period.links_on + period.groups_on > 0
    for t in range(periods):
        if column[t].awake and not column[t - 1].awake:
            idle_cost, width = 0.0, 0
            while not column[t - 1 - width].awake:
                idle_cost += column[t - 1 - width].cost
                width += 1
            if idle_cost < column[t].wake_cost:
                for back in range(width):
                    column[t - 1 - back].awake = True
    router.day_cost, router.stale = 0.0, False
    for t in range(periods):
        if column[t].awake:
            wakes = (not column[t - 1].awake) + (t == day.search[0].live_period and not router.live_awake)
            router.day_cost += column[t].cost + wakes * column[t].wake_cost
