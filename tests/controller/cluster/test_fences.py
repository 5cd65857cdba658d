"""Nothing leaves a controller without its term and its role, even where a switch would take it."""

import queue
import socket
import threading
from types import SimpleNamespace

import pytest

from greente_app.controller import Controller
from greente_app.model.cluster import ClusterView, Post
from greente_app.model.errors import NotStoredError
from greente_app.model.openflow import AskRole, Barrier, Port, RoleHeard, SetPort
from greente_app.southbound.connections import Connections
from greente_app.southbound.drivers import FENCED, Answer, Lanes, fenced
from greente_app.southbound.framework import ofproto, parser
from greente_app.store.shared import SharedStore
from tests.controller.runtime.test_process import eventually

PORT_DOWN = SetPort(Port(1, "02:00:00:00:00:01", True, True, 1000), False)
ALONE = ClusterView(
    name="a", term=1, leader=None, caretaker=False, standbys=(), standbys_ready=0, etcd_reachable=True
)


def test_a_write_needs_the_switchs_word_and_the_lease():
    sent, lease = queue.Queue(), SimpleNamespace(holds=True)
    post, connections = Post("leader", 1, lambda: lease.holds), Connections(lambda *_: None)
    connections.fence = lambda: post

    def what_leaves(request):
        connections.send(1, 7, [request])
        connections.send(1, 8, [Barrier()])
        return list(
            iter(lambda: (data := sent.get(timeout=30))[1] != ofproto.OFPT_BARRIER_REQUEST and data, False)
        )

    with socket.socket() as unused:
        switch = SimpleNamespace(id=1, ports={}, socket=unused, send=sent.put)
        switch.ofproto, switch.ofproto_parser = ofproto, parser
        connections.opened(switch)
        what_leaves(AskRole(None))
        assert not what_leaves(PORT_DOWN), "a new connection is EQUAL"
        assert what_leaves(AskRole("master", 5))[0][11] == ofproto.OFPCR_ROLE_MASTER
        connections.heard(switch, RoleHeard("master", 5))
        assert what_leaves(PORT_DOWN)[0][1] == ofproto.OFPT_PORT_MOD
        for lease.holds in (False, True):  # a post that has lapsed never comes back
            assert not what_leaves(PORT_DOWN)
            assert what_leaves(AskRole("master", 5))[0][11] == ofproto.OFPCR_ROLE_NOCHANGE


def test_a_power_order_that_waited_for_a_lane_is_fenced_when_it_gets_one():
    lanes, post, busy, free, done = Lanes(1), Post("leader"), threading.Event(), threading.Event(), []
    lanes.start(lambda: (busy.set(), free.wait(30), Answer())[-1], urgent=False)
    assert busy.wait(30)
    call = fenced(post.may_write, lambda: lanes.start(lambda: done.append("off") or Answer(), urgent=False))
    post.end()
    free.set()
    assert (eventually(lambda: call.answer), done) == (FENCED, [])


def test_a_deposed_controller_sends_no_power_order(driven):
    bench = driven()
    assert bench.supply.off
    bench.supply.orders.clear()
    bench.controller.post.end()
    bench.service.wake_all()
    bench.run(5)
    assert not bench.supply.orders and "no longer leads" in bench.faults()


@pytest.fixture
def shared(on_diamond):
    """A leader with everything awake, whose changes reach etcd only when the test says so."""
    bench = on_diamond(mode="recommend")
    bench.kill()
    bench.store = SharedStore(bench.config().database)
    bench.store.take_up("leader", 1)
    bench.controller = Controller(
        bench.config(mode="active"), bench.timer, bench.network, bench.store, bench.solver
    )
    bench.service.serve(bench.controller)
    for dpid in bench.network.switches:
        bench.network.connect(dpid)
    bench.until(lambda: bench.controller.loop.enforcer.stage == "sleep")
    return bench


def test_no_port_goes_down_before_etcd_has_the_intent(shared):
    shared.run(10)
    assert shared.all_up() and '"sleeping"' in shared.store.contents().documents["equipment"]
    shared.store.confirmed = shared.store.head
    shared.until(lambda: not shared.all_up())


def test_while_etcd_refuses_changes_nothing_sleeps_and_a_cut_is_mended(shared):
    shared.store.share_error = "database space exceeded"
    shared.run(10)
    assert shared.all_up() and "nothing more sleeps: database space exceeded" in shared.faults()
    shared.controller.cluster = ALONE
    shared.cut_link("A-X")
    shared.recovers()
    with pytest.raises(NotStoredError, match="it is in force, but etcd"):
        shared.service.wake_all()
    assert shared.service.mode() == "all-on"


def test_a_successor_that_finds_a_link_cut_does_not_wait_for_its_sleeping_card(on_diamond):
    bench = on_diamond(at="2026-01-05T02:00Z", timing={"confirm_seconds": 20})
    assert len(bench.cards_up("A-Y")) == 1
    bench.kill()
    bench.cut_link("A-Y")
    bench.start()
    assert bench.recovers() < 10
