"""With no config: edge ports and hosts are found, wherever they are."""

import pytest

from greente_app.config import Config
from greente_app.model import openflow as of
from greente_app.model.addresses import GATEWAY_MAC
from greente_app.model.equipment import Equipment, Identity
from greente_app.model.plans import ReplanRequest
from greente_app.store.shelf import Shelf
from tests.controller.bench import DEFAULTS, Bench
from tests.controller.plans import diamond
from tests.controller.simulation import Packet


class Unconfigured(Bench):
    """The diamond, with A as s1, B as s2, X as s3 and Y as s4. Hosts say nothing until they are asked."""

    def config(self, **changes):
        return Config(database=self.folder / "greente.db", **{**DEFAULTS, **self.settings, **changes})

    def introduce(self, end):
        pass

    def add_host(self, router, ip):
        end = self.network.add_port(self.dpids[router])
        self.network.hosts[end] = ip, f"02:00:00:00:01:{len(self.network.hosts):02x}"
        self.network.announce(end)
        return end

    def ask(self, end, target):
        """The answers that the host gets."""
        ip, mac = self.network.hosts[end]
        self.network.received.clear()
        self.network.notify(end.dpid, of.ArpHeard(end.port, of.Arp(True, mac, ip, mac, target)))
        self.run(0.5)
        return [
            (arp.sender_ip, arp.sender_mac)
            for at, arp in self.network.received
            if at == end and not arp.is_request
        ]

    def fate(self, end, address):
        [(fate, _)] = self.network.walk(end, Packet(address, 0))
        return fate


@pytest.fixture
def bench(tmp_path):
    bench = Unconfigured(diamond(), tmp_path).settle()
    assert bench.ask(bench.edges["A"], "10.0.2.2") == [("10.0.2.2", GATEWAY_MAC)]
    return bench


def test_a_silent_host_is_found_and_no_question_crosses_a_cable(bench):
    assert not bench.undelivered()
    assert {end for end, _ in bench.network.received} == set(bench.edges.values())
    routers = bench.service.topology().routers
    assert [(one.name, one.edge) for one in routers] == [
        ("s1", True),
        ("s2", True),
        ("s3", False),
        ("s4", False),
    ]


@pytest.mark.parametrize("target", ["10.0.0.99", "10.0.1.2", "224.0.0.1"])
def test_nobody_answers_for_an_absent_host_or_for_the_asker(bench, target):
    assert bench.ask(bench.edges["A"], target) == []


def test_hosts_on_one_switch_reach_each_other(bench):
    neighbour = bench.add_host("A", "10.0.1.3")
    bench.run(1)
    assert bench.ask(bench.edges["A"], "10.0.1.3") == [("10.0.1.3", GATEWAY_MAC)]
    assert bench.fate(bench.edges["A"], "10.0.1.3") == bench.fate(neighbour, "10.0.2.2") == "delivered"


def test_a_packet_sent_without_arp_is_held_while_its_host_is_asked_for(bench):
    silent = bench.add_host("B", "10.0.2.3")
    bench.run(1)
    assert bench.fate(bench.edges["A"], "10.0.2.3") == "controller"
    bench.network.notify(1, of.Undelivered("10.0.2.3", b"first", bench.edges["A"].port, "10.0.1.2"))
    bench.run(0.2)
    assert (silent, b"first") in bench.network.received
    assert bench.fate(bench.edges["A"], "10.0.2.3") == "delivered"


@pytest.mark.parametrize("sign", ["it sends", "its old port goes down"])
def test_a_host_that_moves_to_a_sleeping_switch_is_followed(bench, sign):
    bench.service.replan(ReplanRequest())
    [asleep] = [one for one in bench.settle().service.topology().routers if one.state == "asleep"]
    old, new = bench.edges["B"], bench.add_host("XY"[int(asleep.dpid, 16) - 3], "10.0.2.2")
    del bench.network.hosts[old]
    bench.run(1)
    bench.settle()
    if sign == "it sends":
        bench.network.notify(new.dpid, of.SenderHeard(new.port, *bench.network.hosts[new]))
    else:
        bench.network.cut.add(old)
        bench.network.announce(old)
        bench.network.notify(1, of.Undelivered("10.0.2.2", b"", bench.edges["A"].port, "10.0.1.2"))
        bench.run(0.2)
        bench.network.notify(1, of.Undelivered("10.0.2.2", b"", bench.edges["A"].port, "10.0.1.2"))
    bench.run(0.2)
    assert bench.fate(bench.edges["A"], "10.0.2.2") == bench.fate(new, "10.0.1.2") == "delivered"
    assert bench.service.topology().routers[new.dpid - 1].state == "awake"


def test_a_port_is_no_edge_until_probes_have_gone_unanswered(bench):
    end = bench.add_host("X", "10.0.3.2")
    assert bench.ask(end, "10.0.1.2") == []
    bench.settle().run(1)
    assert bench.ask(end, "10.0.1.2") == [("10.0.1.2", GATEWAY_MAC)]


def test_the_port_towards_a_late_switch_learns_no_host_and_becomes_a_cable(bench):
    near, far = bench.network.add_cable(bench.dpids["X"], 9)
    bench.network.announce(near)
    bench.run(2)
    bench.network.connect(9)
    bench.ask(bench.edges["A"], "10.0.0.99")
    bench.run(3)
    status = bench.settle().service.status()
    assert (status.hosts, status.cards_total, status.faults) == (2, 9, ())
    assert [one.name for one in bench.service.topology().routers if one.edge] == ["s1", "s2"]
    bench.ask(bench.edges["A"], "10.0.0.98")
    assert {near, far}.isdisjoint(end for end, _ in bench.network.received)


def test_a_cable_between_two_ports_of_one_switch_is_no_edge(bench):
    bench.network.announce(*bench.network.add_cable(3, 3))
    bench.run(3)
    assert not bench.service.topology().routers[2].edge


def test_a_replan_with_no_traffic_puts_ports_to_sleep_and_a_restart_loses_nothing(bench):
    bench.forbid_loss()
    job = bench.service.replan(ReplanRequest())
    assert bench.settle().service.job(job.id).state == "done"
    assert sum(len(bench.cards_up(link)) for link in bench.cables) == 2
    bench.delays = True
    bench.restart()
    status = bench.settle().service.status()
    assert (status.hosts, status.cards_on, status.counters.rule_changes) == (2, 2, 0)


def test_a_switch_with_a_live_port_that_is_no_cable_never_sleeps(bench):
    for router in "XY":
        bench.add_host(router, f"10.0.9.{ord(router)}")
    bench.service.replan(ReplanRequest())
    for _ in range(100):
        bench.tick()
        assert bench.service.status().routers_on == 4
    assert bench.service.status().cards_on < 8


def test_a_config_with_edge_ports_alone_decides(on_diamond):
    bench = on_diamond()
    stray = bench.network.add_port(bench.dpids["Y"])
    bench.network.announce(stray)
    bench.run(3)
    assert bench.service.topology().routers[3].state == "asleep"
    assert bench.network.walk(stray, Packet("10.0.2.2", 0)) == [("miss", ())]


def test_each_network_has_its_own_database_and_a_replaced_switch_misleads_only_for_a_while(tmp_path):
    def network(**macs):
        identities = {int(name[1]): Identity(name=name, macs=(mac,)) for name, mac in macs.items()}
        return Equipment(chassis=dict.fromkeys(identities, "on"), identities=identities)

    first, second = tmp_path / "net.db", tmp_path / "net-2.db"
    shelf, real = Shelf(first), network(s1="a", s2="b")
    assert shelf.choose(shelf.latest(), Equipment(), {1: frozenset("a")}) == first
    assert shelf.choose(first, real, {1: frozenset("a"), 7: frozenset("z")}) == first
    assert shelf.choose(first, real, {1: frozenset("x")}) == second
    assert shelf.choose(second, network(s1="x"), {1: frozenset("x"), 2: frozenset("b")}) == first
