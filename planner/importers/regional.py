"""A made-up ring of modular routers, whose evening needs engines and line cards that its night does not."""

from itertools import permutations

from planner.files.scenario import parse_scenario
from planner.model.scenario import Scenario

REGIONAL = "regional"
_SIZES = {"Turin": 13, "Milan": 15, "Verona": 13, "Bologna": 13, "Genoa": 13}  # a pair sends their product
# Four engines on two cards each take one cable to either neighbour.
_CABLES = ["0/8 0/9", "0/16 0/17", "1/0 1/1", "1/8 1/9"]


def regional_scenario() -> Scenario:
    ring = list(_SIZES)
    document = {
        "name": REGIONAL,
        "defaults": {
            "router": {"model": "ptx10008", "customer_ports": ["0/0", "0/1"]},
            "link": {"card_capacity_mbps": "400G"},
        },
        "links": [
            {"a": a, "b": b, "cables": _CABLES} for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)
        ],
        "periods": [
            {"name": "morning", "start": "07:00"},
            {"name": "afternoon", "start": "12:00"},
            {"name": "evening", "start": "18:00"},
            {"name": "night", "start": "23:00"},
        ],
        "profile": ["45%", "65%", "95%", "15%"],
        "deviation": "10%",
        "demands": {f"{a}>{b}": f"{_SIZES[a] * _SIZES[b]}G" for a, b in permutations(ring, 2)},
    }
    return parse_scenario(document, REGIONAL)
