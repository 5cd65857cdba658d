"""From the cables that each period wants to the cables and groups that are on all day."""

from planner.engines.search.jit import inlined, kernel
from planner.engines.search.loads import cable_row
from planner.engines.search.schedule import count_at_ends, hold_on, within_limits
from planner.engines.search.state import Day


@inlined
def want_cables(day: Day, t: int, link_index: int, need: int) -> None:
    period, picked = day.link_periods[t, link_index], day.routes[t, cable_row(day, link_index)].fingerprint
    if need != period.need or picked != period.picked:
        period.need, period.picked = need, picked
        _want(day, t, link_index)


@kernel
def _want(day: Day, t: int, link_index: int) -> None:
    """The first cables of the link's route, and any others if those are too few."""
    link, row, cables = day.links[link_index], cable_row(day, link_index), day.part_periods[t]
    listed, missing = day.routes[t, row].length, day.link_periods[t, link_index].need
    for cable in range(link.first_cable, link.end_cable):
        cables[cable].wanted = False
    for place in range(listed + link.end_cable - link.first_cable):
        period = cables[link.first_cable + (day.hops[t, row, place] if place < listed else place - listed)]
        if missing and period.max_cards and not period.wanted:
            period.wanted, missing = True, missing - 1
    for cable in range(link.first_cable, link.end_cable):
        change = cables[cable].wanted - cables[cable].need
        if change:
            cables[cable].need, link.stale = cables[cable].wanted, True
            for group in (day.parts[cable].above, day.parts[cable].other_above):
                while group >= 0:
                    cables[group].wanted += change
                    if cables[group].wanted == (change > 0):  # the price of holding its cables on has changed
                        router = day.routers[day.parts[group].router]
                        for out in range(router.first_out, router.end_out):
                            other = day.links[day.out_arcs[out] >> 1]
                            other.stale = other.end_cable > other.first_cable
                    group = day.parts[group].above


@inlined
def _hold(day: Day, index: int) -> bool:
    """Meets a part's switch-on limits, in the valleys where the least else would stay on for it."""
    part, column, search = day.parts[index], day.part_periods[:, index], day.search[0]
    if within_limits(column, search.part_switch_ons, part.live_cards, search.live_period):
        return True
    for t in range(len(column)):
        column[t].lone_cost = 0.0
        for group in (part.above, part.other_above):
            while group >= 0 and not day.part_periods[t, group].wanted:
                column[t].lone_cost += day.part_periods[t, group].cost
                router, group = day.parts[group].router, day.parts[group].above
                if group < 0 and not day.routers[router].must_be_awake:
                    column[t].lone_cost += day.router_periods[t, router].cost
    return hold_on(column, search.part_switch_ons, part.live_cards, search.live_period)


@inlined
def _count_cable(day: Day, link: int, cable: int, sign: int) -> None:
    for t in range(len(day.periods)):
        if day.part_periods[t, cable].cards:
            day.link_periods[t, link].cards += sign
            for group in (day.parts[cable].above, day.parts[cable].other_above):
                if group >= 0:
                    day.part_periods[t, group].plugged += sign


@kernel
def schedule_cables(day: Day, link_index: int) -> None:
    link = day.links[link_index]
    count_at_ends(day, link_index, -1)
    link.over_limit = link.stale = 0
    day.search[0].work += link.end_cable - link.first_cable
    for cable in range(link.first_cable, link.end_cable):
        changed = False
        for period in day.part_periods[:, cable]:
            changed |= period.cards != period.need
        if changed or day.parts[cable].over_limit:
            _count_cable(day, link_index, cable, -1)
            for period in day.part_periods[:, cable]:
                period.cards = period.need
            day.parts[cable].over_limit = not _hold(day, cable)
            _count_cable(day, link_index, cable, 1)
        link.over_limit += day.parts[cable].over_limit
    count_at_ends(day, link_index, 1)


@inlined
def _bridge_short_rests(day: Day, group: int) -> None:
    """A group stays on, or under a tariff wakes early, where waking it on time would cost more."""
    column = day.part_periods[:, group]
    for t in range(len(column)):
        if column[t].cards and not column[t - 1].cards:
            idle_cost, width, least, best = 0.0, 0, column[t].wake_cost, 0
            while not column[t - 1 - width].cards and column[t - 1 - width].max_cards:
                idle_cost += column[t - 1 - width].cost
                width += 1
                cost = idle_cost + (not column[t - 1 - width].cards) * column[t - width].wake_cost
                if cost < least:
                    least, best = cost, width
            for back in range(best):
                column[t - 1 - back].cards = 1


@kernel
def schedule_groups(day: Day, router_index: int) -> float:
    """Children before parents. Returns what the router's groups cost over the day."""
    router, periods, cost = day.routers[router_index], len(day.periods), 0.0
    router.over_limit = 0
    day.search[0].work += router.end_group - router.first_group
    for t in range(periods):
        day.router_periods[t, router_index].groups_on = 0
        for group in range(router.first_group, router.end_group):
            period = day.part_periods[t, group]
            period.cards = period.plugged + period.least > 0
    for group in range(router.end_group - 1, router.first_group - 1, -1):
        part, column = day.parts[group], day.part_periods[:, group]
        _bridge_short_rests(day, group)
        router.over_limit += not _hold(day, group)
        for t in range(periods):
            if column[t].cards:
                wakes = (not column[t - 1].cards) + (t == day.search[0].live_period and not part.live_cards)
                cost += column[t].cost + wakes * column[t].wake_cost
                day.router_periods[t, router_index].groups_on += 1
                if part.above >= 0:
                    day.part_periods[t, part.above].cards = 1
    return cost
