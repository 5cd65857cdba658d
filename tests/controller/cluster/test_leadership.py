"""Elections on real etcd, with no switches."""

from types import SimpleNamespace

import pytest

from greente_app.model.orders import Orders
from greente_app.model.timing import SYSTEM_TIMER
from greente_app.runtime.leadership import Leadership
from greente_app.store.etcd import Etcd
from greente_app.store.memory import Store
from greente_app.store.shared import SharedStore
from tests.controller.runtime.test_process import eventually


@pytest.fixture
def pair(cluster, tmp_path):
    """`old` has run alone. `new` has an empty database, and is the first to start."""
    alone = Store(tmp_path / "old.db")
    alone.orders.set(Orders(mode="recommend"))
    alone.flush()
    alone.close()
    stores = {name: SharedStore(tmp_path / f"{name}.db") for name in ("new", "old")}
    members = {name: Leadership(cluster, SYSTEM_TIMER, store, wire=None) for name, store in stores.items()}

    def until(condition, *names):
        def step():
            for name in names or members:
                members[name].step()
            assert [one.post.may_write() for one in members.values()] != [True, True]
            return condition()

        eventually(step)

    for name, member in members.items():
        member.join(name, f"http://{name}.example")
        until(lambda member=member: member.view().etcd_reachable, name)
    until(lambda: all(one.view().standbys_ready and one.view().leader for one in members.values()))
    yield SimpleNamespace(**members, stores=stores, until=until)
    for member in members.values():
        member.leave()


def test_the_database_that_holds_something_leads_and_outlives_etcds_data(pair, cluster):
    pair.until(lambda: pair.stores["new"].orders.value.mode == "recommend")
    assert (pair.old.post.duty, pair.new.view().leader.url) == ("leader", "http://old.example")

    etcd, term = Etcd(cluster, 30), pair.old.post.term
    etcd.commit({}, [etcd.delete("", "~")])
    pair.until(lambda: all(store.head.term > term for store in pair.stores.values()))
    assert [store.orders.value.mode for store in pair.stores.values()] == ["recommend"] * 2


def test_a_leader_whose_successor_stops_too_takes_charge_again_to_wake_the_network(pair):
    pair.old.stop()
    pair.until(lambda: pair.old.post.duty == "standby", "old")
    assert not pair.old.may_exit
    pair.new.stop()
    assert pair.new.may_exit
    pair.new.leave()
    pair.until(lambda: pair.old.must_wake, "old")
