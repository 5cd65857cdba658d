"""The database: its lock, its versions, its limits, and life without it."""

import sqlite3
from contextlib import closing

import pytest

from greente_app.model.events import Note
from greente_app.model.pipeline import MARKED
from greente_app.store.memory import Store
from planner.errors import InputError
from tests.controller.plans import BY_X, BY_Y, diamond


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "greente.db"


def test_a_second_controller_is_refused_under_any_name(bench, path):
    (path.parent / "alias.db").symlink_to(path)
    for name in (path, path.parent / "alias.db"):
        with pytest.raises(InputError, match="another controller is using"):
            Store(name)


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [("PRAGMA user_version = 99", "schema version 99"), ("PRAGMA application_id = 0", "another program")],
)
def test_a_database_that_is_not_ours_to_read_is_left_untouched(bench, path, statement, complaint):
    bench.kill()
    run_sql(path, statement)
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        Store(path)
    assert path.read_bytes() == before


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot write beside .*nowhere"):
        Store(tmp_path / "nowhere" / "greente.db")


DAMAGE = {
    "overwritten": lambda path: path.write_bytes(b"not a database" * 500),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:6000]),
    "bad row": lambda path: run_sql(
        path, "UPDATE documents SET json = '{\"cables\": 3}' WHERE name = 'equipment'"
    ),
    "table gone": lambda path: run_sql(path, "DROP TABLE events"),
    "lost": lambda path: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_after_damage_traffic_flows_and_every_port_can_be_woken(bench, path, damage):
    bench.forbid_loss()
    bench.kill()
    for switch in bench.network.switches.values():  # as the first release left them
        switch.rules = {rule: actions for rule, actions in switch.rules.items() if rule.priority != MARKED}
    DAMAGE[damage](path)
    wreck = path.read_bytes() if path.exists() else None
    bench.start()
    bench.settle()
    if wreck:
        assert (path.parent / "greente.db.damaged-1").read_bytes() == wreck
        assert "greente.db.damaged-1" in bench.faults()
    assert "8 ports are down that may be asleep" in bench.faults() and "--wake-ports" in bench.faults()
    assert bench.cards_up("A-Y") == []

    bench.restart()
    assert "--wake-ports" in bench.settle().faults()  # one more restart does not hide it
    bench.restart()
    bench.controller.loop.enforcer.wake_every_port()
    assert not bench.settle().faults()
    assert bench.next_period().service.topology().paths["A>B"] == BY_Y


def test_the_marks_in_the_switches_make_up_for_a_lost_database(bench, path):
    bench.forbid_loss()
    bench.kill()
    path.unlink()
    bench.start()
    assert not bench.settle().faults() and bench.service.status().cards_total == 8
    assert bench.next_period().service.topology().paths["A>B"] == BY_Y


def test_on_a_full_disk_nothing_more_sleeps_but_the_guard_goes_on(on_diamond):
    bench = on_diamond(diamond(max_switch_ons=5), guard={"hold_seconds": 0})
    bench.forbid_loss()
    connection = bench.controller.loop.store._connection
    connection.execute("PRAGMA max_page_count = 1")  # SQLite then fails just as on a full disk
    bench.controller.loop.journal.record(Note("config", "x" * 100_000))
    bench.approach_boundary()
    bench.run(10)
    assert bench.service.topology().paths["A>B"] == BY_Y
    assert bench.cards_up("A-X") == [0, 1]
    assert "database or disk is full" in bench.faults()

    bench.network.on_change = lambda: None
    [card] = bench.cards_up("A-Y")
    bench.cut("A-Y", card)
    assert bench.until(lambda: not bench.undelivered()) < 0.5
    bench.mend("A-Y", card)

    connection.execute("PRAGMA max_page_count = 100000")
    bench.run(3)
    assert bench.settle().cards_up("A-X") == []
    bench.restart()
    assert not bench.settle().faults()
    assert bench.events("config")


def test_events_and_history_are_bounded_and_survive_a_restart(on_diamond, path):
    bench = on_diamond(
        limits={"events": 10}, measurement={"sample_seconds": 3600}, forecast={"history_days": 1}
    )
    bench.offer({"A>B": 10})
    bench.run(3)
    for _ in range(40):
        bench.skip(3600)
    bench.settle()
    events, samples = list(bench.controller.loop.store.events.all), bench.controller.loop.store.samples.all
    assert run_sql(path, "SELECT (SELECT count(*) FROM events), (SELECT count(*) FROM traffic)") == [(10, 24)]
    bench.restart()
    assert list(bench.controller.loop.store.events.all) == events
    assert [row.time for row in bench.controller.loop.store.samples.all] == [row.time for row in samples]
    assert bench.controller.loop.store.samples.all[-1].mbps[0, 1] == pytest.approx(10)


def test_a_stored_plan_is_verified_before_it_is_used(bench, path):
    bench.kill()
    run_sql(
        path,
        "UPDATE documents SET json = json_set(json, '$.plan.energy_wh', 1) WHERE name = 'plan'",
    )
    bench.start()
    assert "Dropped the stored plan" in bench.events("plan")[-1]
    assert bench.settle().service.topology().paths["A>B"] == BY_X
