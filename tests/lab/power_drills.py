"""Faults laid on a lab whose groups really lose power. Tests check them, and the benchmark counts."""

import time

from tests.lab import observe
from tests.lab.support import ONE_PLAN

NIGHT, EVENING = 2.0, 19.0
# The clock stands still but for each jump, so a busy machine cannot run into the next period.
OPTIONS = {
    "power": "gnmi",
    "start": "02:00",
    "day_seconds": 240,
    "config": {**ONE_PLAN, "guard": {"hold_seconds": 0}},
}


def parts(lab, status):
    return {key for key, found in lab.devices.statuses().items() if found == status}


def groups(lab):
    routers = lab.api.get("topology")["routers"]
    return {(router["name"], one["name"]): one for router in routers for one in router["groups"]}


def go_to(lab, hour):
    lab.skip_to(hour, run=False)
    wait_for_period(lab)


def wait_for_period(lab):
    """And for the devices to have off just what the controller says that they have."""
    observe.wait_for_period(lab)
    lab.wait_for(
        lambda: parts(lab, "DISABLED") == {key for key, one in groups(lab).items() if one["switched_off"]},
        "the controller and the devices to agree",
    )


def kill_while_changing(lab, hour):
    """Kills the controller while a group is half way on or off. Returns its seconds to catch up."""
    lab.devices.hold_changes(True)
    lab.skip_to(hour, run=False)
    lab.wait_for(lambda: parts(lab, "INACTIVE"), "a group to start changing")
    lab.controller.kill()
    lab.devices.hold_changes(False)
    restarted = time.monotonic()
    lab.controller.start()
    wait_for_period(lab)
    return time.monotonic() - restarted


def jam_a_card(lab):
    """From the night, goes to an evening that needs a line card that never comes back. Returns the card."""
    evening = lab.api.get("plan")["periods"][lab.load.period_at(EVENING)]["groups_asleep"]
    router, card = min(
        (router, name)
        for (router, name), one in groups(lab).items()
        if one["switched_off"] and not one["parent"] and name not in evening.get(router, ())
    )
    lab.devices.set_stuck(router, card)
    lab.skip_to(EVENING, run=False)
    lab.wait_for(
        lambda: f"Group {card} of {router} did not wake" in " ".join(lab.status()["faults"]), "its name"
    )
    observe.wait_for_period(lab)
    return router, card
