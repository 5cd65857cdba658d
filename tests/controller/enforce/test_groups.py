"""Power groups, live. By day traffic goes through X on two cables, and at night through Y on one."""

import sqlite3
from contextlib import closing

import pytest

from greente_app.model.orders import Pins
from greente_app.model.plans import ReplanRequest
from planner.errors import InputError
from tests.controller.bench import Bench
from tests.controller.modular import CARD_SECONDS, CARD_W, ENGINE_SECONDS, ENGINE_W, group, with_groups
from tests.controller.plans import BY_X, BY_Y, diamond
from tests.controller.supply import SETTINGS, WITH_GROUPS

A, B = 1, 2
LINK_W = 2 * (CARD_W + 2 * ENGINE_W)  # the groups of one link


@pytest.fixture
def modular(driven):
    def start(scenario=None, webhook=WITH_GROUPS, **options):
        scenario = scenario or with_groups(diamond(max_switch_ons=9))
        return driven(scenario, ports_vanish=True, driver={"webhook": webhook}, **options)

    return start


def off_at(bench, dpid):
    return {place[1] for place in bench.supply.off if place in bench.supply.chains and place[0] == dpid}


def orders_at(bench, router):
    return [(part, on) for name, part, on in bench.supply.orders if name == router and isinstance(part, str)]


def approach_night(bench):
    """Stops before anything wakes for it."""
    bench.approach_boundary(15)
    bench.supply.orders.clear()
    return bench.timer.time() + bench.service.status().next_period_seconds


def test_groups_go_off_from_the_inside_and_wake_from_the_outside_in_time_with_no_loss(modular):
    bench = modular()
    assert off_at(bench, A) == {"toY", "toY/e0", "toY/e1"}
    assert orders_at(bench, "A")[-1] == ("toY", False)
    bench.forbid_loss()
    night = approach_night(bench)
    bench.until(lambda: orders_at(bench, "A"))
    assert CARD_SECONDS + ENGINE_SECONDS < night - bench.timer.time() < CARD_SECONDS + ENGINE_SECONDS + 2
    bench.until(lambda: bench.timer.time() >= night - 0.1)
    assert orders_at(bench, "A") == [("toY", True), ("toY/e0", True)]
    assert bench.cards_up("A-Y") == [1]  # which is the first that the scenario lists
    assert group(bench, "A", "toY/e0").why == "It wakes ahead of the next period."
    bench.run(4)
    assert off_at(bench.settle(), A) == {"toX", "toX/e0", "toX/e1", "toY/e1"}
    assert bench.next_period().service.topology().paths["A>B"] == BY_X
    assert not bench.faults() and not bench.events("limit_override")


def test_with_no_driver_groups_are_only_shown_asleep(on_diamond):
    bench = on_diamond(with_groups(diamond()))
    bench.run(1)
    status = bench.service.status()
    assert (status.groups_on, status.groups_total) == (12, 24)
    assert (status.switched_off_watts, status.driver_would_add_watts) == (4 * 2 * 5, 100 + 2 * LINK_W)
    assert status.switched_off_wh / status.saved_wh < 0.5
    assert "no power driver" in group(bench, "A", "toY").why
    bench.forbid_loss()
    assert bench.next_period().service.topology().paths["A>B"] == BY_Y


def test_only_groups_that_are_opted_in_lose_power_and_the_choice_can_change(modular):
    bench = modular(webhook=SETTINGS)
    assert not any(orders_at(bench, router) for router in "ABXY")
    assert bench.service.status().driver_would_add_watts == LINK_W  # those in Y are off with their chassis

    bench.controller.reload(bench.config(mode="active", webhook={"power_off": {"A": "toY"}}))
    bench.until(lambda: group(bench, "A", "toY/e0").switched_off)
    assert (off_at(bench, A), off_at(bench, B)) == ({"toY"}, set())
    assert bench.settle().service.status().driver_would_add_watts == LINK_W / 2

    bench.controller.reload(bench.config(mode="active"))
    bench.until(lambda: not off_at(bench, A))
    assert bench.settle().service.status().driver_would_add_watts == LINK_W


def test_a_cut_cable_gives_way_to_its_sibling_on_another_engine(modular):
    bench = modular(with_groups(diamond(day=20, max_switch_ons=9)))
    assert bench.cards_up("A-X") == [1] and "toX/e1" in off_at(bench, A)
    bench.cut("A-X", 1)
    assert bench.recovers() < 4
    bench.run(3)
    assert bench.settle().cards_up("A-X") == [0] and "toX/e0" not in off_at(bench, A)
    assert len(bench.events("guard")) < 5


def test_an_engine_that_someone_turned_on_is_noticed_under_a_card_that_is_only_shown_asleep(modular):
    bench = modular(webhook={**SETTINGS, "power_off": {"A": "*/e*"}})
    assert off_at(bench, A) == {"toY/e0", "toY/e1"}
    bench.supply.switch((A, "toY/e0"), True)
    bench.until(lambda: len(off_at(bench, A)) == 2, 70)
    assert bench.events("drift") == ["The power of group toY/e0 of A is on, though it was left off."]


def test_a_group_that_never_comes_back_is_routed_round_and_named_and_used_again_once_it_does(modular):
    bench = modular()
    bench.supply.stuck.add((A, "toY"))
    bench.forbid_loss()
    night = approach_night(bench)
    bench.until(lambda: bench.timer.time() > night + 5 and bench.controller.settled)
    assert "Group toY of A did not wake" in bench.faults() and "retire" not in bench.faults()
    assert bench.service.topology().paths["A>B"] == BY_X
    assert group(bench, "A", "toY/e0").state == "failed"
    assert ("toY/e0", True) not in orders_at(bench, "A")
    bench.skip(3600)
    bench.supply.stuck.clear()
    bench.until(lambda: bench.cards_up("A-Y") and not bench.faults())
    assert group(bench, "A", "toY").measured_wake_seconds is None


def test_a_group_that_the_driver_objects_to_stays_on_and_holds_up_no_other(modular):
    bench = modular()
    bench.service.wake_all()
    bench.settle().supply.objections[A, "toY/e1"] = "it holds port et-9, which is up"
    bench.supply.orders.clear()
    bench.service.set_mode("active")
    bench.settle()
    assert orders_at(bench, "A") == [("toY/e0", False)] and len(off_at(bench, B)) == 3
    assert bench.faults() == "Group toY/e1 of A is left on: it holds port et-9, which is up."
    assert group(bench, "A", "toY").why == "It feeds toY/e1."
    assert not bench.service.status().counters.transitions["failed"]
    bench.supply.objections.clear()
    bench.until(lambda: len(off_at(bench, A)) == 3 and not bench.faults())


@pytest.mark.parametrize("order", [("toY", True), ("toY/e0", True), ("toX/e0", False), ("toX", False)])
def test_a_restart_while_a_group_changes_loses_nothing(modular, order):
    bench = modular()
    bench.supply.seconds = {True: 0.8, False: 0.8}
    bench.forbid_loss()
    night = approach_night(bench)
    bench.until(lambda: order in orders_at(bench, "A"))
    bench.restart()
    bench.until(lambda: bench.timer.time() > night + 3)
    assert off_at(bench.settle(), A) == {"toX", "toX/e0", "toX/e1", "toY/e1"}
    assert bench.service.status().cards_total == 8 and not bench.faults()


def test_pins_and_wake_all_and_a_stop_cover_groups(modular):
    bench = modular()
    with pytest.raises(InputError, match="router 'A' has no group named 'lc9'"):
        bench.service.set_pins(Pins(groups={"A": ["lc9"]}))
    bench.service.set_pins(Pins(groups={"A": ["toY/e1"]}))
    assert off_at(bench.settle(), A) == {"toY/e0"}
    bench.service.wake_all()
    assert not bench.settle().supply.off and bench.all_up()
    bench.service.set_mode("active")
    assert bench.settle().supply.off
    bench.controller.stop()
    bench.until(lambda: bench.controller.stopped)
    assert not bench.supply.off


def test_a_group_with_no_switch_on_left_stays_on_for_the_period_that_needs_it(modular):
    bench = modular(with_groups(diamond(max_switch_ons=1)))
    bench.service.wake_all()
    bench.settle().service.set_mode("active")
    assert off_at(bench.settle(), A) == {"toY/e1"}
    assert group(bench, "A", "toY/e0").switch_ons == 1 and "limit" in group(bench, "A", "toY/e0").why
    bench.next_period()
    assert not bench.events("limit_override")


def test_a_cable_whose_group_cannot_be_told_keeps_its_routers_on_until_its_port_is_numbered(modular):
    scenario = with_groups(diamond(max_switch_ons=9))
    bench = modular(scenario)
    bench.service.wake_all()
    name = next(link for link in scenario.links if link.name == "A-Y").cables[0].a_port
    data = scenario.model_dump()
    next(link for link in data["links"] if link["name"] == "A-Y")["cables"][0]["a_port"] = "et-0/0/7"
    bench.settle().scenario = type(scenario)(**data)
    bench.controller.reload(bench.config())
    bench.service.set_mode("active")
    assert not off_at(bench.settle(), A) and "All groups of A stay on" in bench.faults()

    switches = [one.model_dump() for one in bench.config().switches]
    switches[0]["ports"] = {"et-0/0/7": int(name[3:])}
    bench.controller.reload(bench.config(switches=switches))
    assert len(off_at(bench.settle(), A)) == 3 and not bench.faults()


def test_groups_that_a_lost_database_left_off_are_woken_and_their_cables_found(modular):
    bench = modular()
    bench.kill()
    (bench.folder / "greente.db").unlink()
    bench.start()
    bench.until(lambda: bench.all_up() and not bench.supply.off, 120)


def test_a_group_that_leaves_the_scenario_while_it_is_off_is_woken(modular):
    bench = modular()
    bench.scenario = diamond()
    bench.controller.reload(bench.config(mode="active"))
    bench.until(lambda: not off_at(bench, A))


def test_the_real_planner_plans_round_a_broken_cable_and_the_guard_keeps_a_reserve(tmp_path):
    scenario = with_groups(diamond(day=20, max_switch_ons=9))
    bench = Bench(scenario, tmp_path, guard={"quick_seconds": 0.5, "hold_seconds": 0}).settle()
    used = f"A-{bench.service.topology().paths['A>B'][1]}"
    spare = {"A-X": "toY", "A-Y": "toX"}[used]
    assert bench.service.status().reserve_watts > 0 and "in reserve" in " ".join(
        group(bench, "A", f"{spare}/e{n}").why for n in (0, 1)
    )
    for link in ("A-X", "A-Y"):
        bench.cut(link, 1)  # the first that the scenario lists
    bench.service.wake_all()
    bench.settle().service.set_mode("active")
    bench.service.replan(ReplanRequest())
    plan = bench.settle().service.plan()
    assert [len(link.cables) for link in plan.scenario.links if link.a == "A"] == [1, 1]
    path = plan.plan.periods[0].paths["A>B"]
    assert bench.service.topology().paths["A>B"] == path and bench.cards_up(f"A-{path[1]}") == [0]
    assert not bench.undelivered() and not bench.service.status().counters.solves["failed"]


def test_a_database_from_before_groups_is_taken_over_and_marked(on_diamond):
    def sql(statement):
        with closing(sqlite3.connect(bench.folder / "greente.db")) as connection, connection:
            return connection.execute(statement).fetchone()

    bench = on_diamond()
    bench.kill()
    sql("UPDATE documents SET json = json_remove(json, '$.groups', '$.pins.groups', '$.reserved')")
    sql("PRAGMA user_version = 1")
    bench.scenario = with_groups(diamond())
    bench.start()
    status = bench.settle().service.status()
    assert (status.cards_on, status.cards_total, status.groups_total, status.faults) == (4, 8, 24, ())
    assert sql("PRAGMA user_version") == (2,)
