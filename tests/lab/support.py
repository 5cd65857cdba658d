"""Starts labs for tests."""

import os
import sys
from contextlib import contextmanager

import pytest

from mininet_topos.lab import Lab
from mininet_topos.logs import last_lines
from mininet_topos.options import LabOptions
from mininet_topos.requirements import why_no_lab
from planner.importers.testbed import paper_scenario
from planner.model.scenario import Scenario


def _flat_nine(mbps_of):
    demands = [
        demand.model_copy(update={"mbps": (mbps_of(demand.name),) * 6, "deviation_mbps": (0.0,) * 6})
        for demand in NINE.demands
    ]
    return NINE.model_copy(update={"demands": tuple(demands)})


NINE = paper_scenario("nine")
# With so little traffic the plan is a tree, and every alternative to a cable sleeps.
QUIET_NINE = _flat_nine(lambda name: 25.0)
# Likewise, but one demand is large enough to overfill its cables when it triples.
LOPSIDED_NINE = _flat_nine(lambda name: 125.0 if name == "E1>E3" else 25.0)
NIGHT, PEAK = "03:00", "11:05"
REPLANNING = {"planning": {"time_limit": 1}}
# For drills that wake the same cards again and again, and then expect exactly the plan's state.
ONE_PLAN = {
    "planning": {"automatic": False, "time_limit": 1},
    "guard": {"hold_seconds": 10},
    "policy": {"max_switch_ons": 100},
}
TWO_ROUTERS = Scenario(
    routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "AB"],
    links=[{"name": "A-B", "a": "A", "b": "B", "cards": 1, "card_capacity_mbps": 400, "card_power_w": 5}],
    periods=[{"name": "all", "start": "00:00", "hours": 24}],
    demands=[
        {"name": "there", "src": "A", "dst": "B", "mbps": [100], "deviation_mbps": [0]},
        {"name": "there too", "src": "A", "dst": "B", "mbps": [50], "deviation_mbps": [0]},
        {"name": "back", "src": "B", "dst": "A", "mbps": [50], "deviation_mbps": [0]},
    ],
)


def require_lab(framework="os-ken"):
    """Skips the test where no lab can run, except in CI, where that is a failure."""
    if reason := why_no_lab(framework):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@contextmanager
def running_lab(scenario, kind=Lab, **options):
    """A lab that must end with a clean shutdown, no logged exception and no OpenFlow error."""
    require_lab(options.get("framework", "os-ken"))
    with kind(scenario, LabOptions(datapath="user", **options)) as lab:
        try:
            yield lab
            for seat in lab.seats:
                if seat.process.pid():
                    assert seat.process.stop() == 0
            assert not (errors := lab.errors()), errors
        except BaseException:
            for seat in lab.seats:
                print(last_lines(seat.logs.controller, 60), file=sys.stderr)
            raise


@contextmanager
def steady_lab(scenario, start, **options):
    """Its clock runs slowly enough for a drill to stay within one period."""
    with running_lab(scenario, start=start, day_seconds=3600, **options) as lab:
        lab.start_clock()
        yield lab
