"""Edge ports: hosts, ARP, and what outsiders cannot do."""

import pytest

from greente_app.model import openflow as of
from greente_app.model.addresses import GATEWAY_MAC
from greente_app.model.pipeline import DELIVER
from tests.controller.simulation import Packet

MAC = "02:00:00:00:00:99"


def ask(bench, router, sender, target, mac=MAC):
    """The controller's ARP answers to a host's question."""
    end = bench.edges[router]
    bench.network.received.clear()
    bench.network.notify(end.dpid, of.ArpHeard(end.port, of.Arp(True, mac, sender, mac, target)))
    bench.tick()
    return [(arp.sender_ip, arp.sender_mac) for _, arp in bench.network.received]


def hosts_of(bench, router):
    rules = bench.network.switches[bench.dpids[router]].rules
    return {dict(rule.match)["ipv4_dst"] for rule in rules if rule.table == DELIVER and rule.priority == 132}


@pytest.mark.parametrize(
    ("target", "answered"), [("10.0.1.1", 1), ("10.0.2.7", 1), ("10.0.1.8", 0), ("192.0.2.1", 0)]
)
def test_arp_is_answered_for_the_gateway_and_other_edges_only(bench, target, answered):
    assert ask(bench, "A", "10.0.1.9", target) == [(target, GATEWAY_MAC)] * answered


def test_the_first_packets_for_a_silent_host_are_held_while_it_is_asked_for(bench):
    end = bench.edges["B"]
    bench.network.hosts[end] = "10.0.2.50", MAC
    assert bench.undelivered() == {"A>B": "controller"}
    bench.network.received.clear()
    for frame in (b"first", b"second"):
        bench.network.notify(end.dpid, of.Undelivered("10.0.2.50", frame))
    bench.tick()
    (_, question), *frames = bench.network.received
    assert question.target_ip == "10.0.2.50"
    assert sorted(frames) == [(end, b"first"), (end, b"second")]
    assert not bench.undelivered()


def test_prefixes_behind_an_outside_router_go_to_its_address(bench):
    switches = [switch.model_dump() for switch in bench.config().switches]
    end = bench.edges["B"]
    edge = {"port": end.port, "prefixes": ["0.0.0.0/0"], "gateway": "192.0.2.1", "next_hop": "192.0.2.2"}
    switches[1]["edge"] = [edge]
    bench.controller.reload(bench.config(switches=switches))
    ask(bench, "B", "192.0.2.2", "192.0.2.1")
    bench.settle().network.hosts[end] = "198.51.100.7", MAC
    assert not bench.undelivered()


@pytest.mark.parametrize(
    ("address", "mac"),
    [("10.0.2.2", MAC), ("10.0.1.1", MAC), ("0.0.0.0", MAC), ("10.0.1.9", "ff:ff:ff:ff:ff:ff")],
)
def test_a_host_cannot_claim_what_is_not_its_own(bench, address, mac):
    ask(bench, "A", address, "10.0.1.1", mac)
    assert hosts_of(bench, "A") == {"10.0.1.2/32"}
    assert not bench.undelivered()


def test_hosts_per_port_are_bounded(on_diamond):
    bench = on_diamond(limits={"hosts_per_port": 3})
    for number in range(10, 20):
        ask(bench, "A", f"10.0.1.{number}", "10.0.1.1")
    assert hosts_of(bench, "A") == {"10.0.1.2/32", "10.0.1.18/32", "10.0.1.19/32"}


def test_labels_and_lldp_from_an_edge_port_are_dropped(bench):
    for packet in (Packet("10.0.1.2", 0, of.MPLS, labels=(16,)), Packet("0.0.0.0", 0, of.LLDP)):
        assert bench.network.walk(bench.edges["A"], packet) == [("dropped", ())]


def test_labels_from_a_port_with_no_known_cable_are_dropped(bench):
    stray = bench.network.add_port(bench.dpids["B"])
    assert bench.network.walk(stray, Packet("10.0.2.2", 0, of.MPLS, labels=(16,))) == [("miss", ())]


def test_a_probe_heard_on_an_edge_port_invents_no_cable(bench):
    for sender in (bench.edges["B"], bench.cables["X-B"][0][0]):
        bench.network.notify(bench.dpids["A"], of.ProbeHeard(bench.edges["A"].port, sender))
    assert bench.settle().service.status().cards_total == 8


@pytest.mark.parametrize("accepted", [False, True])
def test_an_unlisted_switch_is_refused_unless_the_config_allows_it(on_diamond, accepted):
    bench = on_diamond(openflow={"accept_unknown_switches": accepted})
    bench.network.announce(*bench.network.add_cable(bench.dpids["A"], 99))
    for _ in range(2):
        bench.network.connect(99)
        bench.settle()
    assert bench.network.switches[99].connected == accepted
    assert ("0000000000000063-A" in [link.name for link in bench.service.topology().links]) == accepted
    assert len(bench.events("switch")) == (0 if accepted else 1)
    assert not bench.undelivered()


@pytest.mark.parametrize("reason", ["does not list it", "stopped answering"])
def test_the_reason_is_on_record_before_a_switch_is_dropped(bench, reason):
    if reason == "stopped answering":
        bench.network.switches[bench.dpids["X"]].mute = True
    else:
        bench.network.add_port(99)
        bench.network.connect(99)
    disconnect, on_record = bench.network.disconnect, []
    bench.network.disconnect = lambda dpid: (on_record.append(bench.events("switch")), disconnect(dpid))
    bench.until(lambda: on_record)
    assert reason in " ".join(on_record[0])


def test_packet_ins_are_limited_for_each_port(on_diamond):
    bench = on_diamond(limits={"packet_ins_per_second": 10})
    limiter = bench.controller
    assert sum(limiter.admits("noisy") for _ in range(100)) == 10
    assert limiter.admits("quiet")
    assert bench.service.status().counters.dropped_packet_ins == 90
    bench.run(1.1)
    assert limiter.admits("noisy")


def test_a_stream_of_new_hosts_does_not_hold_up_the_guard(bench):
    end, numbers, step = bench.edges["A"], iter(range(10, 250)), bench.step

    def step_with_a_new_host():
        arp = of.Arp(True, MAC, f"10.0.1.{next(numbers)}", MAC, "10.0.1.1")
        bench.hear(end.dpid, of.ArpHeard(end.port, arp))
        step()

    bench.step, bench.delays = step_with_a_new_host, True
    bench.cut("A-X", 0)
    bench.cut("A-X", 1)
    assert bench.until(lambda: not bench.undelivered()) < 4
