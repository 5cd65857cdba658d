"""The database's way through etcd to a standby, and back to a controller on its own."""

import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from greente_app.model.events import Note
from greente_app.model.orders import Orders, Pins
from greente_app.model.plans import Sample
from greente_app.store import replica
from greente_app.store.etcd import Etcd, EtcdError, under
from greente_app.store.journal import Journal
from greente_app.store.memory import Store
from greente_app.store.shared import SharedStore


@pytest.fixture
def etcd(cluster):
    return Etcd(cluster, 30)


def elect(etcd, store, term):
    """Returns what pushes the store's changes in that term."""
    etcd.commit({}, [etcd.put(replica.LEADER, b"%d" % term)])
    [(_, entry)] = etcd.read(replica.LEADER, replica.LEADER + "\0")
    store.take_up("leader", term)

    def push():
        store.flush()
        replica.push(etcd, contents := store.contents(), entry.revision)
        store.confirmed = contents.head

    return push


def follow(etcd, store):
    return store.adopt(replica.pull(etcd, store.contents()))


def tables(path):
    queries = ("documents WHERE name != 'cluster' ORDER BY name", "events", "traffic")
    with closing(sqlite3.connect(path)) as connection:
        return [connection.execute(f"SELECT * FROM {query}").fetchall() for query in queries]


def add_rows(store, count, keep=10_000):
    journal = Journal(store.events, lambda: 0.0, keep)
    for _ in range(count):
        journal.record(Note("mode", f"number {random.random()}"))
        mbps = np.array([[np.nan, random.random()], [3, np.nan]], np.float32)
        store.samples.add(Sample(random.random(), ("A", "B"), mbps), keep)


def test_a_database_moves_into_a_cluster_and_back_with_nothing_lost(bench, etcd, tmp_path):
    bench.service.set_pins(Pins(routers=("X",)))
    bench.settle()
    add_rows(alone := bench.controller.loop.store, 600)  # more than a transaction or a page holds
    alone.flush()
    bench.kill()
    before = tables(alone.path)
    assert {name for name, _ in before[0]} >= {"equipment", "orders", "plan", "totals"}

    leader, standby = SharedStore(alone.path), SharedStore(tmp_path / "standby.db")
    elect(etcd, leader, 1)()
    follow(etcd, standby)
    leader.close()
    standby.close()
    assert tables(standby.path) == tables(leader.path) == before

    standby.path.replace(alone.path)
    bench.forbid_loss()
    changes = bench.network.switch_ons.copy()
    bench.start()
    assert bench.settle().service.pins().routers == ("X",)
    assert (bench.network.switch_ons, bench.faults(), bench.all_up()) == (changes, "", False)


def test_a_standby_keeps_up_and_old_rows_and_documents_leave_etcd(etcd, tmp_path):
    leader, standby = SharedStore(tmp_path / "a.db"), SharedStore(tmp_path / "b.db")
    push = elect(etcd, leader, 1)
    for count, mode in ((3, "all-on"), (0, "recommend"), (25, "all-on"), (1, "all-on")):
        changed = {"orders"} if mode != leader.orders.value.mode else set()
        add_rows(leader, count, keep=10)
        leader.orders.set(Orders(mode=mode))
        push()
        assert follow(etcd, standby) == changed
        assert (standby.orders.value.mode, tables(standby.path)) == (mode, tables(leader.path))
    assert [len(list(etcd.read(*under(name)))) for name in ("documents", "events", "traffic")] == [1, 10, 10]


def test_a_document_larger_than_a_request_arrives_whole(etcd, tmp_path):
    leader, standby = SharedStore(tmp_path / "a.db"), SharedStore(tmp_path / "b.db")
    push = elect(etcd, leader, 1)
    leader.totals.value.applied_period = random.randbytes(2_000_000).hex()
    leader.totals.touch()
    push()
    follow(etcd, standby)
    assert standby.totals.value == leader.totals.value


def test_a_deposed_leader_writes_nothing_and_takes_its_successors_history(etcd, tmp_path):
    old, new = SharedStore(tmp_path / "a.db"), SharedStore(tmp_path / "b.db")
    stale_push = elect(etcd, old, 1)
    add_rows(old, 2)
    stale_push()
    follow(etcd, new)
    push = elect(etcd, new, 2)
    held = list(etcd.read("", "~"))
    add_rows(old, 150)
    old.orders.set(Orders(mode="recommend"))
    with pytest.raises(EtcdError, match="changed since"):
        stale_push()
    assert list(etcd.read("", "~")) == held

    add_rows(new, 1)
    push()
    old.take_up("standby", 0)
    follow(etcd, old)
    assert (old.orders.value.mode, tables(old.path)) == (None, tables(new.path))


def test_a_database_that_joins_too_late_is_kept_beside_the_clusters(etcd, tmp_path):
    alone = Store(tmp_path / "late.db")
    alone.orders.set(Orders(mode="recommend"))
    alone.flush()
    alone.close()
    before = tables(alone.path)
    elect(etcd, SharedStore(tmp_path / "first.db"), 1)()
    follow(etcd, late := SharedStore(alone.path))
    [fault] = late.faults()
    assert late.orders.value.mode is None and "late.db.unshared-1" in fault.message
    assert tables(tmp_path / "late.db.unshared-1") == before


def test_what_a_caretaker_did_reaches_etcd_once_it_is_elected(etcd, tmp_path):
    store, standby = SharedStore(tmp_path / "a.db"), SharedStore(tmp_path / "b.db")
    elect(etcd, store, 1)()
    follow(etcd, standby)
    store.take_up("caretaker", 2)
    add_rows(store, 3)
    assert store.flush() and store.has_own_changes and store.includes(standby.head)
    elect(etcd, store, 3)()
    follow(etcd, standby)
    assert len(standby.samples.all) == 3 and tables(standby.path) == tables(store.path)


@pytest.mark.parametrize("field", ["version", "schema_version"])
def test_a_copy_from_a_later_version_changes_nothing(etcd, tmp_path, field):
    leader, standby = SharedStore(tmp_path / "a.db"), SharedStore(tmp_path / "b.db")
    elect(etcd, leader, 1)()
    later = leader.head.model_copy(update={field: getattr(leader.head, field) + 1}).model_dump_json()
    etcd.commit({}, [etcd.put(replica.HEAD, later.encode())])
    with pytest.raises(ValueError, match="version"):
        follow(etcd, standby)
    assert standby.head is None
