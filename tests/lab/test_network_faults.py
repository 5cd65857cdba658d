"""Cuts, dead switches and surges, under traffic."""

import pytest

from tests.lab import network_drills, observe
from tests.lab.support import LOPSIDED_NINE, NIGHT, NINE, ONE_PLAN, PEAK, QUIET_NINE, REPLANNING, steady_lab

pytestmark = pytest.mark.lab


def test_a_cut_wakes_the_alternatives_and_saving_resumes_after_the_repair():
    with steady_lab(QUIET_NINE, NIGHT, config=ONE_PLAN) as lab:
        for whole_link in (False, True):
            _, woken = network_drills.cut_while_alternatives_sleep(lab, whole_link=whole_link)
            assert woken
            network_drills.wait_until_back_on_plan(lab)


def test_traffic_survives_a_dead_core_switch_and_one_that_restarts_empty():
    with steady_lab(NINE, PEAK, framework="ryu", config=REPLANNING) as lab:
        for silently in (False, True):
            core = network_drills.busiest_core_router(lab)
            network_drills.stop_switch(lab, core, silently=silently)
            assert all(core not in path for path in lab.api.get("topology")["paths"].values())
            lab.network.start_switch(core)
            network_drills.wait_until_healthy(lab)

        # Nothing can route round an edge router: its traffic returns only once its rules do.
        network_drills.restart_switch(lab, "E1")
        network_drills.wait_until_healthy(lab)
        assert lab.probes.tcp_failures() == {}


def test_a_tripled_demand_wakes_capacity_that_then_stays_awake():
    with steady_lab(LOPSIDED_NINE, NIGHT, rate_limit=True, config=REPLANNING) as lab:
        surge = network_drills.triple_one_demand(lab, watch_seconds=8)  # long enough for the replan
        assert surge.utilization > 1
        assert lab.status()["counters"]["guard_actions"]["surge"] >= 1
        assert (surge.flaps, surge.lost_afterwards) == (0, 0)


def test_with_protection_no_cut_needs_the_controller():
    with steady_lab(NINE.with_policy(protection="link"), PEAK, config=REPLANNING) as lab:
        assert lab.api.get("plan")["summary"]["unprotected_links"] == []
        cuts = network_drills.cut_each_cable_unattended(lab)
        cards_cut = [cable.link for cable in cuts]
        assert any(cards_cut.count(link) == 2 for link in cards_cut), "no bundle was tried"
        assert {cable: counts.cut_off for cable, counts in cuts.items() if counts.cut_off} == {}

        # With its other card gone too, a link's traffic takes the bypass, under a second label.
        link = cards_cut[0]
        lab.network.cut(link)
        lab.wait_for(lambda: not lab.probes.unreachable(size=1500), "full-size packets on the bypass", 10)
        frames = [frame for used in observe.cards_up(lab) for frame in lab.probes.capture(used, seconds=0.06)]
        assert max(len(frame.labels) for frame in frames) == 2
