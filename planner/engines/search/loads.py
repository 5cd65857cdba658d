"""Lays paths on the network and lifts them off, keeping loads current and changes undoable."""

from planner.engines.search.jit import inlined, kernel, trailing_zeros
from planner.engines.search.state import JOURNALS, QUEUE, STRETCH_UNIT, Day, Row, Table

MOST_STRETCH = 1e3  # from one path, so that the sum cannot overflow


@inlined
def load_with(load: Row, rate: float, deviation: float) -> float:
    """An arc's robust load if one more demand joined it."""
    after = load.load + rate
    if deviation > load.partial:
        fraction = load.gamma - int(load.gamma)
        after += fraction * (deviation - load.partial) + (1 - fraction) * max(
            0.0, deviation - load.last_whole
        )
    return after


@inlined
def _recount_surge(load: Row, riders: Table, routes: Table) -> None:
    """The worst case of constraint (4): the ⌊Γ⌋ largest deviations and a fraction of the next."""
    whole = int(load.gamma)
    load.surge = load.partial = 0.0
    if whole:
        load.last_whole = 0.0
    counted = 0
    for word in range(len(riders)):
        bits = riders[word]
        while bits:
            deviation = routes[routes[64 * word + trailing_zeros(bits)].ranked].deviation
            if counted == whole:
                load.partial = deviation
                load.surge += (load.gamma - whole) * deviation
                return
            load.surge += deviation
            counted += 1
            if counted == whole:
                load.last_whole = deviation
            bits &= bits - 1


@kernel
def _shift_load(day: Day, t: int, demand: int, sign: int) -> None:
    route = day.routes[t, demand]
    rate, word, bit = sign * route.rate, route.rank >> 6, 1 << (route.rank & 63)
    day.search[0].work += route.length
    route.delay = 0.0
    for hop in range(route.length):
        arc = day.hops[t, demand, hop]
        route.delay += day.links[arc >> 1].delay
        load = day.loads[t, arc]
        day.riders[t, arc, word] ^= bit
        load.demands += sign
        load.nominal = load.nominal + rate if load.demands else 0.0
        if route.deviation >= load.partial and route.deviation > 0:
            _recount_surge(load, day.riders[t, arc], day.routes[t])
        load.load = load.nominal + load.surge
        if hop:
            day.router_periods[t, day.arcs[arc].tail].transit += 2 * rate
    detour = max(0.0, route.delay - day.demands[demand].shortest)
    day.search[0].stretch += sign * int(min(route.stretch_weight * detour, MOST_STRETCH) / STRETCH_UNIT)


@inlined
def lift(day: Day, t: int, row: int) -> None:
    """Removes a route, saving it in each journal that has not seen it yet."""
    route = day.routes[t, row]
    for journal in range(JOURNALS):
        if day.saved[journal, row, 0] < 0:
            day.saved[journal, row, 0] = route.length
            for hop in range(route.length):
                day.saved[journal, row, 1 + hop] = day.hops[t, row, hop]
            day.touched[journal, 0] += 1
            day.touched[journal, day.touched[journal, 0]] = row
    if row < len(day.demands):
        _shift_load(day, t, row, -1)
    route.length = 0


@inlined
def lay(day: Day, t: int, row: int, path: Table, length: int) -> None:
    """Puts a lifted route on the first `length` arcs of `path`."""
    route = day.routes[t, row]
    route.length = length
    for hop in range(length):
        day.hops[t, row, hop] = path[hop]
    if row < len(day.demands):
        _shift_load(day, t, row, 1)
        day.search[0].reroutes -= _reroutes_at(day, t, row)
        route.fingerprint = fingerprint(path, length)
        day.search[0].reroutes += _reroutes_at(day, t, row)
    else:
        route.fingerprint = fingerprint(path, length)


@inlined
def cable_row(day: Day, link: int) -> int:
    return len(day.demands) + len(day.links) + link


@kernel
def replace_path(day: Day, t: int, demand: int, path: Table, length: int) -> None:
    """A change that no journal records."""
    _shift_load(day, t, demand, -1)
    lay(day, t, demand, path, length)


@inlined
def fingerprint(path: Table, length: int) -> int:
    """A 64-bit hash by which paths are compared; 0 for no path."""
    value = 0
    for hop in range(length):
        value = (value ^ (value >> 29) ^ (path[hop] + 1)) * 6364136223846793005
    return value


@inlined
def _reroutes_at(day: Day, t: int, demand: int) -> int:
    periods = len(day.periods)
    own, live = day.routes[t, demand].fingerprint, day.routes[periods, demand].fingerprint
    before = day.routes[t - 1 if t else periods - 1, demand].fingerprint
    after = day.routes[t + 1 if t + 1 < periods else 0, demand].fingerprint
    return (own != before) + (own != after) + (t == day.search[0].live_period and live != 0 and own != live)


@kernel
def mark(day: Day, journal: int) -> None:
    """Makes the present the state that `journal` rolls back to."""
    for entry in range(1, day.touched[journal, 0] + 1):
        day.saved[journal, day.touched[journal, entry], 0] = -1
    day.touched[journal, 0] = 0


@kernel
def roll_back(day: Day, t: int, journal: int) -> None:
    for entry in range(1, day.touched[journal, 0] + 1):
        row = day.touched[journal, entry]
        lift(day, t, row)
        lay(day, t, row, day.saved[journal, row, 1:], day.saved[journal, row, 0])
    mark(day, journal)


@kernel
def enqueue(day: Day, t: int, ranks: Table) -> int:
    """Lists the demands of a bit set in the queue, largest first, and returns their number."""
    count = 0
    for word in range(len(ranks)):
        bits = ranks[word]
        while bits:
            day.scratch[QUEUE, count] = day.routes[t, 64 * word + trailing_zeros(bits)].ranked
            count += 1
            bits &= bits - 1
    return count
