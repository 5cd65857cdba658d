"""The search's state: one path per demand and period, and all that follows from the paths.

A *route* is a row of `hops`: rows below the number of demands are their paths, and row
`demands + l` is the bypass of link `l`. With power groups, row `demands + links + l` lists the cables
that link `l` uses, so that they are saved, shared and undone with the paths. The extra last period holds
the live paths.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.engines.search.tables import Tables

Table = NDArray[Any]
Row = Any  # one record of a table; numba reads its fields as attributes

# Journals, each able to undo one period's changes back to its own mark.
MOVE, BEST, EXCURSION = range(3)
JOURNALS = 3
TOLERANCE = 1e-9
HOP = np.int32
STRETCH_UNIT = 1e-9  # stretch is summed in whole numbers, so that undoing a move restores it exactly


def _record(floats: str = "", ints: str = "") -> np.dtype:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()])


# `load` is `nominal` plus `surge`, the worst case of Γ deviations. `last_whole` is the smallest deviation
# counted in full and `partial` the next. `reserve` is the most that one of `bypasses` would divert here.
LOAD = _record("nominal surge load gamma last_whole partial reserve", "demands bypasses")
# `need` covers the load, and the `least` that are pinned on. `cards` adds those that are held on.
# `lone_cost` is what else a first card would keep on. `picked` is the fingerprint of the cables in use.
# A part has the same record, with one card. A group counts the cables below it that are `wanted` for their
# load, and those `plugged` straight into it that are on.
LINK_PERIOD = _record(
    "cost lone_cost wake_cost", "least max_cards need cards switch_ons_allowed picked wanted plugged"
)
ROUTER_PERIOD = _record("cost wake_cost transit transit_room", "links_on groups_on awake")
# Demands are ranked by falling deviation; `ranked` is the demand whose rank is this row's number.
ROUTE = _record("rate deviation stretch_weight delay", "rank ranked length fingerprint")
PERIOD = _record("card_cost grain mean_rate excess usage")
DEMAND = _record("max_delay shortest", "source target")

# Rooms, pressures, prices, tolls, limits and cards offered belong to the move in progress.
ARC = _record("room pressure", "tail head")
LINK = _record(
    "card_room failure_room delay day_cost price toll",
    "switch_on_limit live_cards needs_bypass over_limit offered limit "
    "first_cable end_cable stale rungs traded",
)
ROUTER = _record(
    "day_cost price distance delay",
    "must_be_awake live_awake first_out end_out via hops stale first_group end_group over_limit traded",
)
# A group's `price` is 0 once it is paid for, and its `worth` is what it then gave back. `users` are the
# cables offered below it. A link's k-th row holds its k-th cable in the offer, `ranked`, and the price of
# the groups for all up to that one, `rung`.
PART = _record(
    "price worth rung", "above other_above router live_cards over_limit barred users counted ranked"
)

SEARCH = _record(
    "reroute_cost stretch_cost excess_cost overload_at usage_weight stillness mean_delay equipment "
    "broken_limits",
    "random live_period protects limits_delay reroutes stretch work moves reached groups "
    "part_switch_ons count",
)
OFFER = _record(
    "allowance squeeze least_toll delay_toll stretch_cost",
    "strict patience keeps_still",
)


@dataclass(frozen=True)
class Day(Tables):
    loads: Table  # [period, arc] of LOAD
    riders: Table  # [period, arc, word]: a bit for the rank of each demand on the arc
    link_periods: Table  # [period, link] of LINK_PERIOD
    router_periods: Table  # [period, router] of ROUTER_PERIOD
    part_periods: Table  # [period, part] of LINK_PERIOD
    routes: Table  # [period + 1, route] of ROUTE
    hops: Table  # [period + 1, route, hop]: arcs
    periods: Table  # [period] of PERIOD
    demands: Table  # [demand] of DEMAND
    arcs: Table  # [arc] of ARC
    links: Table  # [link] of LINK
    routers: Table  # [router] of ROUTER
    parts: Table  # [part] of PART
    out_arcs: Table  # arcs ordered by tail; a router's are `first_out` to `end_out`
    least_delay: Table  # [router, router]
    least_hops: Table  # [router, router]
    saved: Table  # [journal, route, 1 + hop]: a length (-1 if nothing is saved), then arcs
    touched: Table  # [journal, 1 + route]: a count, then the routes saved
    chosen: Table  # [word]: a bit for the rank of each demand that the move reroutes
    scratch: Table  # [4, ...]: a queue of demands, a path, and a path search's frontier and routers reached
    search: Table  # [1] of SEARCH
    offer: Table  # [1] of OFFER


QUEUE, PATH, FRONTIER, REACHED = range(4)
