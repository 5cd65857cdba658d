"""Modes, pins, shutdown, reload and the energy account."""

import pytest

from greente_app.model.errors import BusyError
from greente_app.model.orders import Pins
from greente_app.model.plans import ReplanRequest
from planner.errors import InputError
from tests.controller.plans import BY_X, BY_Y, diamond


def link(bench, name):
    return next(one for one in bench.service.topology().links if one.name == name)


def test_recommend_mode_forwards_and_reports_but_sleeps_nothing(on_diamond):
    bench = on_diamond(mode="recommend").next_period()
    status = bench.service.status()
    assert bench.all_up() and not bench.network.switch_ons and not bench.undelivered()
    assert (status.watts, status.planned_watts, status.saved_wh) == (480, 320, 0)
    assert link(bench, "A-Y").why == "Nothing sleeps in recommend mode."


def test_wake_all_holds_across_periods_and_restarts_until_the_mode_is_set_back(on_diamond):
    bench = on_diamond(diamond(max_switch_ons=3))
    bench.forbid_loss()
    bench.service.wake_all()
    assert not bench.service.status().settled
    assert bench.settle().all_up()
    bench.next_period().restart()
    assert bench.settle().all_up() and bench.service.mode() == "all-on"
    bench.service.set_mode("active")
    assert bench.settle().cards_up("A-X") == []


def test_a_mode_edited_in_the_config_overrules_the_one_set_at_run_time(bench):
    bench.service.wake_all()
    bench.controller.reload(bench.config())
    assert bench.service.mode() == "all-on"
    bench.controller.reload(bench.config(mode="recommend"))
    assert bench.service.mode() == "recommend"
    bench.controller.reload(bench.config())
    assert bench.service.mode() == "active"


@pytest.mark.parametrize("wake", [True, False])
def test_a_clean_shutdown_wakes_everything_unless_told_not_to(on_diamond, wake):
    bench = on_diamond(wake_on_shutdown=wake)
    bench.forbid_loss()
    bench.controller.stop()
    bench.until(lambda: bench.controller.stopped)
    assert bench.all_up() == wake
    bench.controller.close()
    bench.start()
    assert bench.service.mode() == "active"


def test_a_bug_in_the_controller_wakes_everything(bench, monkeypatch):
    monkeypatch.setattr("greente_app.loop.decide", lambda *_: 1 / 0)
    bench.may_fail = True
    bench.forbid_loss()
    bench.until(bench.all_up)
    assert "ZeroDivisionError" in bench.faults()
    monkeypatch.undo()
    assert bench.settle().service.mode() == "all-on"
    assert bench.service.set_mode("active") == "active"


def test_maintenance_drains_first_and_outlasts_wake_all_and_a_restart(bench):
    bench.forbid_loss()
    assert bench.service.set_pins(Pins(maintenance=["X-A"])).maintenance == ("A-X",)
    assert bench.settle().cards_up("A-X") == []
    assert bench.service.topology().paths["A>B"] == BY_Y
    bench.service.wake_all()
    bench.restart()
    assert bench.settle().cards_up("A-X") == []
    assert link(bench, "A-X").why == "It is out for maintenance."
    assert bench.solver.problems[-1].network.links[0].maintenance

    bench.service.set_pins(Pins())
    assert bench.settle().all_up()


def test_pins_from_the_config_and_at_run_time_keep_things_awake(on_diamond):
    bench = on_diamond(pins={"routers": ["Y"]})
    assert bench.service.status().routers_on == 4
    assert bench.service.set_pins(Pins(links=["A-Y"])).configured.routers == ("Y",)
    assert bench.settle().cards_up("A-Y") == [0, 1]
    assert link(bench, "A-Y").why == "The operator pinned it awake."
    assert bench.service.topology().paths["A>B"] == BY_X


@pytest.mark.parametrize(
    ("pins", "complaint"),
    [
        ({"routers": ["Q"]}, "no router is named 'Q'"),
        ({"maintenance": ["A-B"]}, "no link is named 'A-B'"),
        ({"links": ["A-X"], "maintenance": ["X-A"]}, "both pinned awake and in maintenance"),
        ({"maintenance": ["X-B"]}, "both pinned awake and in maintenance"),
        ({"maintenance": ["A-X", "Y-B"]}, "no way from 'A' to 'B'"),
    ],
)
def test_pins_that_make_no_sense_are_refused(on_diamond, pins, complaint):
    bench = on_diamond(pins={"links": ["B-X"]})
    with pytest.raises(InputError, match=complaint):
        bench.service.set_pins(Pins(**pins))
    assert bench.service.pins().maintenance == ()


def test_a_reload_applies_new_rules_and_names_what_needs_a_restart(bench):
    bench.forbid_loss()
    bench.controller.reload(bench.config(pins={"maintenance": ["A-X"]}, api={"port": 9999}))
    assert bench.settle().cards_up("A-X") == []
    assert bench.faults() == "Changes to api need a restart."
    assert bench.controller.loop.config.api.port == 8080


def test_a_day_of_energy_is_the_plans_and_survives_a_restart(bench):
    start = bench.next_period().service.status()
    bench.restart()
    end = bench.settle().next_period().next_period().service.status()
    assert end.always_on_wh - start.always_on_wh == pytest.approx(24 * 480, rel=1e-3)
    assert end.energy_wh - start.energy_wh == pytest.approx(bench.service.plan().plan.energy_wh, rel=1e-3)
    assert bench.service.power_history()[-1].watts == end.watts == 320


def test_every_link_and_router_says_why(on_diamond):
    topology = on_diamond(diamond(protection="link")).service.topology()
    assert topology.bypasses["A-X"] == ("A", "Y", "B", "X")
    assert [one.why for one in topology.links[1:3]] == [
        "It carries 2 demands. It is on the bypass of A-X.",
        "It is on the bypass of A-X, X-B.",
    ]
    assert [one.why for one in topology.routers[1:]] == [
        "Traffic enters and leaves the network here.",
        "It carries 2 demands.",
        "It serves a bypass or a link that is kept awake.",
    ]


def test_events_can_be_followed_by_id(bench):
    latest = bench.service.events(limit=1)[0]
    following = bench.next_period().service.events(after=latest.id, limit=2)
    assert [event.id for event in following] == [latest.id + 1, latest.id + 2]


def test_reads_do_not_wait_for_a_busy_controller(bench):
    before = bench.service.status()
    with bench.service.lock:
        assert bench.service.status() is before


@pytest.mark.parametrize("news", ["a change", "a finished job"])
def test_a_busy_controller_gives_no_answer_from_before_what_a_client_knows(bench, monkeypatch, news):
    monkeypatch.setattr("greente_app.web.service.WRITE_SECONDS", 0.01)
    service = bench.service
    job = service.replan(ReplanRequest())
    service.status()
    if news == "a change":
        service.wake_all()
    else:
        bench.settle()
        service.job(job.id)
    with service.lock, pytest.raises(BusyError):
        service.status()


def test_news_in_one_answer_brings_the_others_up_to_date(bench):
    before = bench.service.status()
    bench.next_period().service.topology()
    with bench.service.lock:
        assert bench.service.status().periods_applied == before.periods_applied + 1


def test_an_old_answer_does_not_hide_a_controller_that_hangs(bench, monkeypatch):
    bench.service.status()
    monkeypatch.setattr("greente_app.web.service.STALE_SECONDS", 0)
    monkeypatch.setattr("greente_app.web.service.WRITE_SECONDS", 0.01)
    with bench.service.lock, pytest.raises(BusyError):
        bench.service.status()


def test_maintenance_is_never_called_a_failure(bench):
    bench.service.set_pins(Pins(maintenance=["A-X"]))
    assert bench.settle().service.status().guard_reason == "maintenance on A-X"
    assert "for the maintenance of A-X" in link(bench, "A-Y").why
    bench.service.set_pins(Pins())
    assert bench.settle().service.status().guard_reason == "maintenance on A-X"


def test_a_link_with_a_failed_card_can_be_taken_out_to_mend_it(bench):
    bench.cut("A-X")
    bench.settle().service.set_pins(Pins(maintenance=["A-X"]))
    assert link(bench.settle(), "A-X").state == "asleep"


def test_a_router_stays_on_while_one_of_its_cables_is_broken(bench):
    bench.cut("A-X")
    router = bench.settle().next_period().service.topology().routers[2]
    assert (router.name, router.state) == ("X", "awake") and "repair is seen" in router.why
    bench.mend("A-X")
    bench.until(lambda: bench.service.topology().routers[2].state == "asleep")


def test_a_chassis_that_was_waking_at_a_crash_is_seen_through(bench):
    equipment = bench.controller.loop.store.equipment
    equipment.value.chassis[bench.dpids["Y"]] = "waking"
    equipment.save()
    bench.restart()
    assert bench.settle().service.topology().routers[3].state == "asleep"


def test_a_chassis_with_no_driver_is_not_counted_as_switched_off(bench):
    start = bench.next_period().service.status()
    end = bench.next_period().next_period().service.status()
    assert (end.power_driver, end.watts, end.switched_off_watts, end.driver_would_add_watts) == (
        "none",
        320,
        60,
        100,
    )
    assert end.switched_off_wh - start.switched_off_wh == pytest.approx(14 * 40 + 10 * 60, rel=1e-3)
    assert end.switched_off_wh + end.driver_would_add_wh == pytest.approx(end.saved_wh)
    assert "it still runs" in bench.service.topology().routers[2].why
