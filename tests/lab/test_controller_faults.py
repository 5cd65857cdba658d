"""A controller that is killed, loses its solver or its disk, or reads odd counters, under traffic."""

import pytest

from mininet_topos.controller_config import overlay
from tests.lab import controller_drills, network_drills, observe
from tests.lab.support import NIGHT, NINE, ONE_PLAN, QUIET_NINE, TWO_ROUTERS, steady_lab

pytestmark = pytest.mark.lab


def test_a_kill_at_any_stage_loses_no_packet_and_no_sleeping_port():
    with steady_lab(NINE, NIGHT, config=ONE_PLAN) as lab:
        lab.traffic.multiply(0.2)  # the clock jumps here, with no warning to wake anything ahead
        for stage in controller_drills.STAGES:
            controller_drills.kill_during(lab, stage)

            up = observe.cards_up(lab)
            assert up == observe.planned_cards(lab), stage
            down = {link.name: link.cards - up[link.name] for link in NINE.links}
            assert controller_drills.cables_known_asleep(lab) == down, stage
            assert lab.traffic.counts().lost == 0, stage

        assert lab.controller.stop() == 0
        assert lab.network.cables_up() == set(lab.wiring.cables), "a clean shutdown wakes everything"
        assert lab.traffic.counts().lost == 0


def test_forwarding_and_the_guard_outlive_the_solver_and_the_disk():
    config = overlay(ONE_PLAN, {"planning": {"grace_seconds": 3}})
    with steady_lab(QUIET_NINE, NIGHT, kind=controller_drills.SmallDiskLab, config=config) as lab:

        def check_forwarding_and_guard():
            assert lab.traffic.counts().lost == 0
            _, woken = network_drills.cut_while_alternatives_sleep(lab, whole_link=True)
            assert woken
            lab.traffic.reset()

        def check_recovery():
            job = lab.api.request("POST", "replan", {})
            assert observe.finished_job(lab, job)["state"] == "done"
            lab.wait_for(lambda: not lab.status()["faults"], "the faults to clear")
            network_drills.wait_until_back_on_plan(lab)

        for signal in ("KILL", "STOP"):
            job = controller_drills.signal_solver(lab, signal, time_limit=2)
            check_forwarding_and_guard()
            assert observe.finished_job(lab, job)["state"] == "failed"
            controller_drills.named_fault(lab, "solver")
            check_recovery()

        with lab.full_disk():
            controller_drills.named_fault(lab, "full")
            check_forwarding_and_guard()
        check_recovery()


def test_rates_stay_sane_through_a_counter_reset_among_thousands_of_rules():
    config = {**ONE_PLAN, **controller_drills.many_prefixes(TWO_ROUTERS, 2000)}
    with steady_lab(TWO_ROUTERS, NIGHT, framework="ryu", config=config) as lab:
        assert len(controller_drills.rules(lab, "A")) > 2000
        controller_drills.wait_for_true_rates(lab)

        controller_drills.reset_counters(lab, "A")
        ratios = controller_drills.rate_ratios(lab, 5)

        assert 0 <= min(ratios) <= max(ratios) < 1.5
        controller_drills.wait_for_true_rates(lab)
        assert lab.status()["counters"]["guard_actions"].get("surge", 0) == 0
        assert lab.traffic.counts().lost == 0
