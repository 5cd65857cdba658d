"""A made-up network of modular routers, whose day needs engines and cards that its night does not."""

from itertools import permutations

from planner.files.scenario import parse_scenario
from planner.model.scenario import Scenario

REGIONAL = "regional"
# A link's first port on each of three engines, at both routers. Each engine takes two of its cables.
_EAST, _WEST = ("0/8", "0/24", "1/0"), ("0/16", "0/32", "1/8")
_SIZES = {"Turin": 13, "Milan": 15, "Verona": 12, "Bologna": 13, "Pisa": 10, "Genoa": 11}
_RING = tuple(_SIZES)


def regional_scenario() -> Scenario:
    def beside(port: str, offset: int) -> str:
        slot, number = port.split("/")
        return f"{slot}/{int(number) + offset}"

    cables = [f"{beside(a, n)} {beside(b, n)}" for a, b in zip(_EAST, _WEST, strict=True) for n in (0, 1)]
    hops = list(zip(_RING, (*_RING[1:], _RING[0]), strict=True))
    gbps = {(a, b): _SIZES[a] * _SIZES[b] for a, b in permutations(_RING, 2)}
    document = {
        "name": REGIONAL,
        "defaults": {
            "router": {"model": "ptx10008", "customer_ports": ["0/0", "0/1"]},
            "link": {"card_capacity_mbps": "400G"},
        },
        "links": [{"a": a, "b": b, "cables": cables} for a, b in hops],
        "periods": [
            {"name": "morning", "start": "07:00"},
            {"name": "afternoon", "start": "12:00"},
            {"name": "evening", "start": "18:00"},
            {"name": "night", "start": "23:00"},
        ],
        "profile": ["45%", "70%", "100%", "20%"],
        "deviation": "10%",
        "demands": {f"{a}>{b}": f"{rate}G" for (a, b), rate in gbps.items()},
    }
    return parse_scenario(document, REGIONAL)
