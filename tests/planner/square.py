"""A network small enough to check by eye: A-B-C the short way, A-D-C the long way, and a spur C-E."""

from datetime import datetime, timezone

import numpy as np

from planner.files.scenario import parse_scenario
from planner.model.plan import PeriodPlan, Plan
from planner.model.scenario import Scenario
from planner.model.trace import Trace

HOUR, DAY = 3600.0, 86_400.0
MONDAY = datetime(2024, 1, 1, tzinfo=timezone.utc).timestamp()
PAIRS = (("A", "C"), ("A", "B"), ("C", "E"))
PATHS = {"A>C": ("A", "B", "C"), "A>B": ("A", "B"), "C>E": ("C", "E")}
ONE_CARD = {"A-B": 1, "B-C": 1, "A-D": 0, "D-C": 0, "C-E": 1}
ENERGY_WH = 24 * (4 * 100 + 3 * 2 * 5)


def square(**policy):
    """Each link is two cards of 100 Mbit/s and 5 W; each router draws 100 W."""
    delays = {"A-B": 1, "B-C": 1, "A-D": 3, "D-C": 3, "C-E": 1}
    return parse_scenario(
        {
            "name": "square",
            "policy": {"gamma": 0, **policy},
            "routers": [{"name": name, "power_w": 100, "capacity_mbps": 10_000} for name in "ABCDE"],
            "links": [
                {
                    "a": name[0],
                    "b": name[2],
                    "cards": 2,
                    "card_capacity_mbps": 100,
                    "card_power_w": 5,
                    "delay_ms": ms,
                }
                for name, ms in delays.items()
            ],
            "periods": [{"name": "day", "start": "08:00"}, {"name": "night", "start": "20:00"}],
            "demands": [
                {"src": "A", "dst": "C", "mbps": [30, 10], "deviation_mbps": [12, 1]},
                {"src": "A", "dst": "B", "mbps": [10, 5], "deviation_mbps": [4, 1]},
                {"src": "C", "dst": "E", "mbps": [0, 0], "deviation_mbps": [0, 0]},
            ],
        }
    )


def changed(scenario, field, name, **changes):
    """A copy with one router, link or demand changed."""
    items = [one.model_copy(update=changes) if one.name == name else one for one in getattr(scenario, field)]
    return Scenario(**{**dict(scenario), field: items})


def unseeded(scenario):
    return scenario.model_copy(update={"demands": ()})


def period(name="day", **changes):
    return PeriodPlan(**{"name": name, "asleep": ("D",), "cards": ONE_CARD, "paths": PATHS, **changes})


def plan(day=None, night=None, **changes):
    periods = (period("day", **(day or {})), period("night", **(night or {})))
    return Plan(**{"energy_wh": ENERGY_WH, "periods": periods, **changes})


def trace(rate, days, step=HOUR, start=MONDAY):
    """`rate(hours since the start)` gives A>C; the other pairs are steady."""
    offsets = np.arange(0, days * DAY, step)
    rows = [(rate(offset / HOUR), 5, 1) for offset in offsets]
    return Trace(start + offsets, PAIRS, np.array(rows, dtype=np.float32))
