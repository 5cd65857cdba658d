"""Failures and surges: the controller reacts with no solver, then goes back to saving."""

import pytest

from greente_app.model.openflow import SetPort
from greente_app.model.pipeline import INGRESS, carries_paths
from greente_app.replan.solver import Solve
from tests.controller.plans import BY_X, BY_Y, diamond

CALM = {"guard": {"hold_seconds": 20}, "planning": {"automatic": False}}


def way(bench):
    return bench.service.topology().paths["A>B"]


def test_a_cut_link_is_routed_round_without_the_solver(bench):
    bench.solver.submit = lambda problem: Solve()  # never answers
    bench.cut("A-X", 0)
    bench.cut("A-X", 1)
    assert bench.until(lambda: not bench.undelivered()) < 0.5
    assert way(bench) == BY_Y
    assert "The card of A-X on port 2 of A has failed." in bench.faults()
    assert bench.service.status().guard_reason == "failure on A-X"
    bench.until(lambda: bench.service.status().job)
    assert bench.service.status().job.reason == "the guard had to act"


def test_a_failed_card_is_replaced_by_its_sleeping_twin(on_diamond):
    bench = on_diamond(diamond(day=20), **CALM)
    [card] = bench.cards_up("A-X")
    bench.cut("A-X", card)
    assert bench.until(lambda: not bench.undelivered()) < 0.5
    assert bench.service.status().counters.guard_actions["failure"] == 1
    bench.forbid_loss()
    bench.run(23)
    assert (way(bench), bench.cards_up("A-X")) == (BY_X, [1 - card])


def test_a_cut_through_a_whole_bundle_does_not_wait_for_its_sleeping_card(on_diamond):
    bench = on_diamond(diamond(day=20), **CALM)
    bench.cut("A-X", 0)
    bench.cut("A-X", 1)
    assert bench.until(lambda: not bench.undelivered()) < 0.5
    assert [card.state for card in bench.settle().service.topology().links[0].cards] == ["failed"] * 2


def test_the_sleeping_twin_is_tried_even_with_no_other_way(on_diamond):
    bench = on_diamond(diamond(day=20), ways=(BY_X, BY_X), pins={"maintenance": ["A-Y"]}, **CALM)
    bench.cut("A-X", *bench.cards_up("A-X"))
    assert bench.until(lambda: not bench.undelivered()) < 0.5


def test_the_replan_after_a_failure_knows_of_it(bench):
    bench.cut("A-X", 0)
    bench.until(lambda: len(bench.solver.problems) == 2)
    assert bench.solver.problems[-1].outages == {"A-X": 1}


def test_saving_resumes_only_after_a_mended_link_has_stayed_up(on_diamond):
    bench = on_diamond(diamond(max_switch_ons=5), **CALM)
    for change in (bench.cut, bench.mend):
        for card in (0, 1):
            change("A-X", card)
        bench.run(10)
        assert way(bench) == BY_Y
    bench.run(15)
    assert (way(bench), bench.cards_up("A-Y"), bench.faults()) == (BY_X, [], "")


def test_a_cable_that_goes_silent_with_its_carrier_up_is_found_out(bench):
    bench.network.lossy.update(end for cable in bench.cables["X-B"] for end in cable)
    assert bench.until(lambda: not bench.undelivered()) < 15


def test_a_dead_switch_is_routed_round(bench):
    bench.network.power(bench.dpids["X"], False)
    assert bench.until(lambda: not bench.undelivered()) < 0.5
    assert bench.settle().faults() == "Router X is not connected."


@pytest.mark.parametrize("router", ["A", "X"])
def test_a_switch_that_restarts_empty_is_refilled(bench, router):
    bench.network.power(bench.dpids[router], True)
    assert bench.undelivered()
    assert bench.until(lambda: not bench.undelivered()) < 0.5


def test_a_hung_switch_is_dropped_and_routed_round(bench):
    bench.forbid_loss()
    bench.network.switches[bench.dpids["X"]].mute = True
    bench.until(lambda: way(bench) == BY_Y)
    assert "has stopped answering" in bench.events("switch")[0]


def test_a_switch_gets_longer_to_answer_while_the_controller_is_behind(bench):
    bench.controller.loop.switches.are_behind = True
    bench.network.switches[bench.dpids["X"]].mute = True
    patience = bench.controller.loop.config.timing.confirm_seconds
    assert 5 * patience < bench.until(lambda: bench.events("switch"), 12 * patience + 5)


def test_an_edge_switch_out_of_reach_keeps_its_old_paths_awake(bench):
    bench.forbid_loss()
    bench.network.disconnect(bench.dpids["A"])
    bench.next_period()
    assert len(bench.cards_up("X-B")) == 2
    assert "Nothing more is put to sleep" in bench.faults()
    bench.network.connect(bench.dpids["A"])
    assert way(bench.settle()) == BY_Y


@pytest.mark.parametrize("trouble", ["cut", "ignored"])
def test_ports_that_do_not_wake_leave_traffic_where_it_is(on_diamond, trouble):
    bench = on_diamond(**CALM)
    bench.forbid_loss()
    y = bench.network.switches[bench.dpids["Y"]]
    if trouble == "cut":
        bench.cut("A-Y", 0)
        bench.cut("A-Y", 1)
    else:
        y.ignores = lambda request: isinstance(request, SetPort) and request.enabled
    bench.next_period()
    assert way(bench) == BY_X
    assert bench.service.topology().links[2].state == "failed"

    y.ignores = lambda request: False
    bench.mend("A-Y", 0)
    bench.mend("A-Y", 1)
    bench.until(lambda: way(bench) == BY_Y, 120)


def test_a_port_that_the_operator_shut_is_never_woken(bench):
    end = bench.cables["A-X"][0][0]
    bench.network.switches[end.dpid].enabled[end.port] = False
    bench.network.announce(*bench.cables["A-X"][0])
    bench.settle().next_period().restart()
    bench.settle().next_period().service.wake_all()
    bench.settle()
    assert bench.cards_up("A-X") == [1]
    assert bench.service.topology().links[0].cards[0].state == "shut"
    assert not bench.undelivered()


def test_a_surge_wakes_capacity_within_two_polls_and_does_not_flap(on_diamond):
    bench = on_diamond(diamond(day=30, max_switch_ons=5), **CALM)
    bench.offer({"A>B": 30})
    bench.run(3.3)
    bench.forbid_loss()
    bench.offer({"A>B": 90})
    assert bench.until(lambda: len(bench.cards_up("A-X")) == 2) < 2
    bench.settle().run(2)
    assert max(bench.card_loads().values()) <= 50
    assert "A-X" in bench.service.topology().links[0].why or "surge" in bench.service.topology().links[0].why

    transitions = bench.service.status().transitions
    for mbps in (60, 90, 30, 90, 65, 90):
        bench.offer({"A>B": mbps})
        bench.run(8)
    assert bench.service.status().transitions == transitions

    bench.offer({"A>B": 30})
    assert 20 <= bench.until(lambda: len(bench.cards_up("A-X")) == 1) < 24


def test_safety_overrides_the_switch_on_limit_and_says_so(on_diamond):
    bench = on_diamond(diamond(day=30, night=30, max_switch_ons=0), ways=(BY_X, BY_X), **CALM)
    bench.offer({"A>B": 90})
    bench.until(lambda: len(bench.cards_up("A-X")) == 2)
    assert "A-X beyond its limit of 0 a day: safety overrides" in bench.events("limit_override")[0]


@pytest.mark.parametrize("cards", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("link", ["A-X", "X-B"])
def test_with_protection_a_cut_needs_no_controller(on_diamond, link, cards):
    bench = on_diamond(diamond(protection="link"))
    bench.kill()
    for card in cards:
        bench.cut(link, card)
    assert not bench.undelivered()
    on_bypass = [any(end.dpid == bench.dpids["Y"] for end in trail) for _, trail in bench.fates("A", "B")]
    assert set(on_bypass) == {len(cards) == 2}


def test_labels_are_installed_before_any_ingress_uses_them(bench):
    bench.network.requests.clear()
    bench.next_period()
    changes = [
        one for one in bench.network.requests if getattr(one, "actions", None) and hasattr(one, "selector")
    ]
    ingress = [change.selector.table == INGRESS for change in changes if carries_paths(change.selector)]
    assert ingress == sorted(ingress) and 0 < sum(ingress) < len(ingress)


@pytest.mark.parametrize(("night", "surges"), [(20, 0), (90, 1)])
def test_a_new_period_is_judged_on_its_own_traffic(bench, night, surges):
    bench.offer({"A>B": 90})
    bench.run(3)
    bench.approach_boundary()
    bench.until(lambda: bench.service.status().period == "night")
    bench.offer({"A>B": night})
    assert bench.until(lambda: way(bench) == BY_Y) < 2.5
    assert min(1, bench.settle().service.status().counters.guard_actions["surge"]) == surges
    assert len(bench.cards_up("A-Y")) == 1 + surges
