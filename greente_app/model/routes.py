"""Routes, down to the ports that they leave by."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from greente_app.model.openflow import End

Pair = tuple[int, int]  # the dpids of two edge switches
Strand = tuple[End, ...]  # the port that a label path leaves each switch by
Route = tuple[Strand, ...]  # a pair's traffic is shared evenly among its strands


class Fallback(NamedTuple):
    """Where a card's traffic goes, with no controller, when its cable fails."""

    siblings: tuple[int, ...]  # the bundle's other awake ports
    bypass: Strand  # may be empty


def card_loads(routes: Mapping[Pair, Route], rates: Mapping[Pair, float]) -> defaultdict[End, float]:
    """Mbit/s leaving by each port."""
    loads: defaultdict[End, float] = defaultdict(float)
    for pair, route in routes.items():
        share = rates.get(pair, 0.0) / len(route)
        for strand in route:
            for end in strand:
                loads[end] += share
    return loads
