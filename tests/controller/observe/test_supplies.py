"""Metering, on a supply whose watts are known to the test and not to the controller."""

import random

import pytest

from greente_app.model.orders import Pins
from tests.controller.modular import CARD_W, ENGINE_W, group, with_groups
from tests.controller.plans import diamond
from tests.controller.supply import Supply

GNMI = {
    "devices": {name: {"address": "127.0.0.1:9", "power_off": "*"} for name in "ABXY"},
    "meter_seconds": 0.25,
    "retry_seconds": 0.2,
    "timeout_seconds": 2,
}


@pytest.fixture
def metered(on_diamond, monkeypatch):
    """One engine draws three times what the model says. No chassis can be powered off."""
    supply, noise = Supply(monkeypatch), random.Random(1)
    bench = supply.attach(on_diamond(with_groups(diamond(max_switch_ons=99)), mode="all-on", gnmi=GNMI))

    def true_watts(router):
        dpid = bench.dpids[router]
        on = [name for one, name in supply.chains if one == dpid and supply.has_power((dpid, name))]
        ports = sum(end.dpid == dpid and bench.network.is_up(end) for end in bench.network.peers)
        extra = 2 * ENGINE_W * (router == "A" and "toY/e0" in on)
        return 110 + 5 * ports + extra + sum(ENGINE_W if "/" in name else CARD_W for name in on)

    bench.supply, bench.true_watts = supply, lambda: sum(map(true_watts, "ABXY"))
    bench.plug_in = lambda: setattr(supply, "watts", lambda router: true_watts(router) + noise.gauss(0, 1))
    return bench


def test_no_saving_is_called_metered_without_a_measured_baseline(metered):
    metered.service.set_mode("active")
    metered.settle().plug_in()
    metered.run(4)
    figures = metered.service.status().metered
    assert figures.watts == pytest.approx(metered.true_watts(), abs=10)
    assert figures.routers == 4 and figures.routers_with_baseline == 1  # all of X is on by day
    assert abs(figures.saved_watts) < 5 and figures.energy_percent == pytest.approx(100, abs=1)


def test_the_saving_is_the_true_one_and_the_baseline_outlives_a_restart(metered):
    metered.plug_in()
    metered.run(5)
    all_on = metered.true_watts()
    metered.service.set_mode("active")
    metered.settle().restart()
    metered.settle().run(1)
    before = metered.service.status().metered
    metered.run(10)
    after = metered.service.status().metered
    assert after.saved_watts == pytest.approx(all_on - metered.true_watts(), abs=10)
    assert after.energy_wh - before.energy_wh == pytest.approx(metered.true_watts() * 10 / 3600, rel=0.04)
    assert after.baseline_wh - before.baseline_wh == pytest.approx(all_on * 10 / 3600, rel=0.04)
    assert after.watts - after.modelled_watts == pytest.approx(4 * 10, abs=10)

    metered.supply.is_down = True
    metered.until(lambda: "The supplies of A cannot be read: it answered 500" in metered.faults())
    assert metered.service.status().metered.watts is None
    devices = {name: {**device, "metered": False} for name, device in GNMI["devices"].items()}
    metered.controller.reload(metered.config(gnmi={"devices": devices}))
    metered.until(lambda: "supplies" not in metered.faults(), 1)


def test_a_groups_draw_and_wake_time_are_learned_and_a_model_that_is_far_off_is_named(metered):
    metered.plug_in()
    metered.supply.seconds[True] = 3.2
    metered.service.set_mode("active")
    for pinned in ("toY", "toY/e0", "toY", "toY/e0", "toY", "toY/e1"):
        metered.service.set_pins(Pins(groups={"A": [pinned]}))
        metered.settle().run(3)
    odd, usual = (group(metered, "A", name) for name in ("toY/e0", "toY/e1"))
    assert odd.measured_alone and odd.measured_watts == pytest.approx(3 * ENGINE_W, abs=2)
    assert usual.measured_watts == pytest.approx(ENGINE_W, abs=2)
    assert odd.measured_wake_seconds == pytest.approx(3.2, abs=0.5)
    warnings = metered.service.status().metered.model_warnings
    assert [one.split(" draws")[0] for one in warnings if " draws" in one] == ["Group toY/e0 of A"]
    assert any(one.startswith("Group toY/e0 of A wakes in") for one in warnings)
