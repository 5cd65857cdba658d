"""From what each period needs to what is on all day: switch-on limits (7)-(8) and wake energy (5)."""

import math

from planner.engines.search.jit import inlined, kernel
from planner.engines.search.state import Day


@kernel
def schedule_link(day: Day, link_index: int) -> None:
    """Holds cards on through the cheapest valleys until the link meets its switch-on limits."""
    link, column = day.links[link_index], day.link_periods[:, link_index]
    _count_at_ends(day, link_index, -1)
    for period in column:
        period.cards = period.need
    link.over_limit = 0
    while not link.over_limit:
        steps = _steps_to_live_limit(day, link_index)
        if not steps and _daily_switch_ons(day, link_index) <= link.switch_on_limit:
            break
        link.over_limit = not _fill_cheapest_valley(day, link_index, steps)
    link.day_cost = 0.0
    for period in column:
        link.day_cost += period.cards * period.cost
    _count_at_ends(day, link_index, 1)


@inlined
def _count_at_ends(day: Day, link: int, sign: int) -> None:
    for end in (day.arcs[2 * link].tail, day.arcs[2 * link].head):
        day.routers[end].stale = True
        for t in range(len(day.periods)):
            if day.link_periods[t, link].cards:
                day.router_periods[t, end].links_on += sign


@inlined
def _daily_switch_ons(day: Day, link: int) -> int:
    total = 0
    for t in range(len(day.periods)):
        total += max(0, day.link_periods[t, link].cards - day.link_periods[t - 1, link].cards)
    return total


@inlined
def _steps_to_live_limit(day: Day, link: int) -> int:
    """After how many steps from the live state the last 24 hours hold too many switch-ons; 0 if never."""
    now, periods = day.search[0].live_period, len(day.periods)
    cards, total = day.links[link].live_cards, 0
    for step in range(periods if now >= 0 else 0):
        period = day.link_periods[(now + step) % periods, link]
        total += max(0, period.cards - cards)
        cards = period.cards
        if total > period.switch_ons_allowed:
            return step + 1
    return 0


@kernel
def _fill_cheapest_valley(day: Day, link: int, live_steps: int) -> bool:
    """Adds a card to a valley of the repeating day, or to one within `live_steps` of the live state."""
    periods, column = len(day.periods), day.link_periods[:, link]
    origin = day.search[0].live_period if live_steps else 0
    best_cost, best_start, best_width = math.inf, 0, 0
    for step in range(live_steps if live_steps else periods):
        start = (origin + step) % periods
        level = column[start].cards
        before = day.links[link].live_cards if live_steps and not step else column[start - 1].cards
        if before <= level:
            continue
        cost, width = 0.0, 0
        while width < periods and column[(start + width) % periods].cards == level:
            cost += _holding_cost(day, (start + width) % periods, link)
            width += 1
        rises = column[(start + width) % periods].cards > level
        if rises and cost < best_cost and (not live_steps or step + width < live_steps):
            best_cost, best_start, best_width = cost, start, width
    for step in range(best_width):
        column[(best_start + step) % periods].cards += 1
    return best_width > 0


@inlined
def _holding_cost(day: Day, t: int, link: int) -> float:
    period = day.link_periods[t, link]
    if period.cards >= period.max_cards:
        return math.inf
    cost = period.cost
    for end in (day.arcs[2 * link].tail, day.arcs[2 * link].head):
        if not period.cards and not day.routers[end].must_be_awake:
            cost += day.router_periods[t, end].cost  # a lone card may keep its chassis awake
    return cost


@kernel
def schedule_router(day: Day, router_index: int) -> None:
    """Sleeps a router whenever it has no card on, unless waking it again would cost more."""
    router, column = day.routers[router_index], day.router_periods[:, router_index]
    periods = len(column)
    for period in column:
        period.awake = router.must_be_awake or period.links_on > 0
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
