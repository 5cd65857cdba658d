"""Modular routers few enough to check by eye: A reaches B directly, and also by way of C or of D."""

from planner.files.scenario import parse_scenario
from planner.model.groups import Wiring
from planner.model.plan import PeriodPlan, Plan

CHASSIS_W, CARD_W, ENGINE_W, CABLE_W = 1000, 200, 100, 2
# The groups that each cable plugs into. lc0/e0 serves customers, so it is always on.
CABLES = {
    "A-B": [("lc0/e0", "lc0/e0"), ("lc1/e0", "lc0/e0"), ("lc0/e1", "lc0/e0"), ("lc0/e0", "lc0/e0")],
    "A-C": [("lc1/e0", "lc0/e0")],
    "C-B": [("lc0/e0", "lc0/e0")],
    "A-D": [("lc0/e1", "lc0/e0")],
    "D-B": [("lc0/e0", "lc0/e0")],
}
LEAST_W = 4 * (CHASSIS_W + CARD_W + ENGINE_W) + CABLE_W  # with one cable on, and only pinned groups


def document(mbps=(30, 30), cables=CABLES, **policy):
    """A cable carries 100 Mbit/s and wakes in 10 s, an engine in 100 s and a card in 300 s."""

    def card(name):
        return {"name": name, "power_w": CARD_W, "wake_seconds": 300}

    def engine(name, **more):
        return {"name": name, "parent": name[:3], "power_w": ENGINE_W, "wake_seconds": 100, **more}

    plain = [card("lc0"), engine("lc0/e0", always_on=True)]
    groups = {"A": [*plain, engine("lc0/e1"), card("lc1"), engine("lc1/e0")]}
    return {
        "name": "modular",
        "policy": {"gamma": 0, "reroute_cost_wh": 0, "stretch_cost_percent": 0, **policy},
        "defaults": {"link": {"card_capacity_mbps": 100, "card_power_w": 1, "wake_seconds": "10 s"}},
        "routers": [
            {"name": name, "power_w": CHASSIS_W, "groups": groups.get(name, plain)} for name in "ABCD"
        ],
        "links": [
            {"a": name[0], "b": name[2], "cables": [{"a_group": a, "b_group": b} for a, b in own]}
            for name, own in cables.items()
        ],
        "periods": [{"name": "day", "start": "08:00"}, {"name": "night", "start": "20:00"}],
        "demands": [{"src": "A", "dst": "B", "mbps": list(mbps)}],
    }


def modular(*arguments, **options):
    return parse_scenario(document(*arguments, **options))


def period(scenario, cables=(0,), groups=(), name="day"):
    """Straight from A to B on these cables, with just the groups that they need and these of A's."""
    bare = PeriodPlan(name=name, cards={}, paths={"A>B": ("A", "B")})
    return Wiring(scenario).powered(bare, {"A-B": cables}, [("A", group) for group in groups])


def plan(day, night, energy_wh=0):
    return Plan(energy_wh=energy_wh, periods=(day, night.model_copy(update={"name": "night"})))
