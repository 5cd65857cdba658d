"""The equipment is believed over our record of it."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from greente_app.model.errors import NotStoredError
from tests.controller.plans import BY_Y, diamond


def survives_a_cut(bench):
    bench.cut_link("A-X")
    bench.recovers()
    assert bench.settle().service.topology().paths["A>B"] == BY_Y


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("busy", "off_seconds"), [(True, 1.5), (False, 1.5), (False, 40), (True, 40)])
def test_a_wake_just_after_a_chassis_was_ordered_off_ends_with_it_on(driven, busy, off_seconds, restart):
    bench = driven(diamond(max_switch_ons=9))
    supply, order = bench.supply, bench.supply.order
    bench.service.wake_all()
    bench.settle().supply.orders.clear()

    def slow_for_the_chassis(target, on):
        supply.seconds[False] = off_seconds if target.port is None else 0.1
        return order(target, on)

    supply.order, supply.answers_busy = slow_for_the_chassis, busy
    bench.service.set_mode("active")
    bench.until(lambda: ("Y", None, False) in supply.orders)
    bench.service.wake_all()
    if restart:
        bench.restart()
    bench.run(off_seconds + 1)
    bench.until(lambda: supply.idle and not supply.off and bench.all_up() and not bench.faults())
    survives_a_cut(bench)


def test_equipment_that_is_stored_as_on_and_is_off_is_ordered_on(driven):
    bench = driven()
    bench.kill()
    for place in (bench.dpids["X"], bench.cables["A-X"][0][0]):
        bench.supply.switch(place, False)
    bench.start()
    bench.until(lambda: bench.cards_up("A-X") == [0, 1])
    bench.recovers()


def test_equipment_that_someone_turned_on_is_not_counted_as_saved(driven):
    bench = driven()
    saved = bench.service.status().switched_off_watts
    bench.supply.switch(bench.dpids["Y"], True)
    bench.supply.seconds[False] = 1
    bench.until(lambda: bench.service.status().switched_off_watts < saved, 70)
    assert (
        bench.settle().service.status().switched_off_watts == saved and bench.dpids["Y"] in bench.supply.off
    )


def test_a_reload_keeps_cables_whose_ports_left_the_list_with_their_power(driven):
    bench = driven(diamond(max_switch_ons=9), ports_vanish=True)
    assert len(bench.network.vanished) == 8
    bench.controller.reload(bench.config())
    assert bench.settle().service.status().cards_total == 8 and not bench.faults()
    bench.restart()
    survives_a_cut(bench.settle())


@pytest.mark.parametrize("has_driver", [False, True])
def test_what_slept_after_a_backup_was_made_can_be_woken(driven, on_diamond, tmp_path, has_driver):
    bench = (driven if has_driver else on_diamond)(diamond(max_switch_ons=9))
    bench.service.wake_all()
    bench.settle()
    shutil.copy(tmp_path / "greente.db", tmp_path / "backup")
    bench.service.set_mode("active")
    bench.settle().forbid_loss()
    bench.kill()
    shutil.copy(tmp_path / "backup", tmp_path / "greente.db")
    bench.start()
    bench.until(bench.all_up)
    assert not bench.settle().faults() and "asleep that the database does not" in bench.events("database")[0]


def test_a_cable_found_down_with_no_record_anywhere_is_named(bench):
    bench.kill()
    for end in bench.cables["A-X"][0]:
        bench.network.switches[end.dpid].enabled[end.port] = False
    bench.start()
    assert "port 2 of A was found down at both ends" in bench.settle().faults()


@pytest.mark.parametrize("while_down", [False, True])
@pytest.mark.parametrize("swap", [False, True])
def test_sleeping_ports_that_get_new_numbers_still_wake(bench, swap, while_down):
    ends = [cable[0] for cable in bench.cables["A-Y"]]
    if while_down:
        bench.kill()
    numbers = [end.port for end in reversed(ends)] if swap else [71, 72]
    bench.network.renumber(dict(zip(ends, numbers, strict=True)))
    if while_down:
        bench.start()
    assert not bench.settle().faults() and bench.service.status().cards_total == 8
    survives_a_cut(bench)
    bench.service.wake_all()
    assert bench.settle().cards_up("A-Y") == [0, 1]


def test_a_port_that_takes_a_sleeping_ports_number_is_not_woken(bench):
    network, old = bench.network, bench.cables["A-Y"][0][0]
    network.vanished.add(old)
    network.renumber({old: 99})
    other = network.add_port(old.dpid)
    network.switches[old.dpid].enabled[other.port] = False
    network.renumber({other: old.port})
    assert "a port of it is missing" in bench.settle().faults()
    bench.service.wake_all()
    bench.run(8)
    assert not network.is_up(other) and bench.cards_up("A-Y") == [1]


def test_wake_all_outlasts_a_restart_while_a_reader_holds_the_database(bench, tmp_path):
    with closing(sqlite3.connect(tmp_path / "greente.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM documents").fetchall()
        bench.service.wake_all()
        assert "database is locked" in bench.faults()
        bench.restart()
        assert bench.service.mode() == "all-on"
        bench.until(bench.all_up)
    bench.until(lambda: not bench.faults())
    assert not (tmp_path / "greente.db.orders").exists()
    bench.restart()
    assert bench.service.mode() == "all-on"


def test_an_order_that_can_be_stored_nowhere_holds_but_is_not_acknowledged(bench, tmp_path):
    (tmp_path / "greente.db.draft").mkdir()
    bench.controller.loop.store._connection.execute("PRAGMA query_only = ON")
    with pytest.raises(NotStoredError, match="a restart would forget it"):
        bench.service.wake_all()
    bench.until(bench.all_up)
