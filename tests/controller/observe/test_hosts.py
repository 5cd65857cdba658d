"""Hosts that change, and addresses that nobody has."""

import pytest

from greente_app.model import openflow as of
from tests.controller.simulation import Packet

NEW_MAC = "02:00:00:00:00:99"


def with_edge(bench, router, **changes):
    switches = [one.model_dump() for one in bench.config().switches]
    next(one for one in switches if one["name"] == router)["edge"][0].update(changes)
    bench.settings["switches"] = switches
    bench.controller.reload(bench.config())
    return bench.settle()


def fate(bench, address, router="A", **fields):
    [what] = {what for what, _ in bench.network.walk(bench.edges[router], Packet(address, 0, **fields))}
    return what


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("next_hop", [None, "10.0.2.2"])
def test_a_host_that_changes_its_mac_and_only_listens_is_found_again(bench, next_hop, restart):
    with_edge(bench, "B", next_hop=next_hop, gateway="10.0.2.1")
    bench.network.hosts[bench.edges["B"]] = "10.0.2.2", NEW_MAC
    if restart:
        bench.introduce = lambda end: None
        bench.restart()
    assert bench.recovers() < 7


def test_a_silent_next_hop_is_named(bench):
    with_edge(bench, "B", next_hop="10.0.2.9", gateway="10.0.2.1")
    bench.until(lambda: bench.faults() == "The next hop 10.0.2.9 on port 1 of B does not answer.", 5)
    bench.network.hosts[bench.edges["B"]] = "10.0.2.9", NEW_MAC
    bench.until(lambda: not bench.faults(), 6)


def test_two_prefixes_of_one_port_reach_each_other(bench):
    with_edge(bench, "A", prefixes=["10.0.1.0/24", "10.9.0.0/24"])
    assert fate(bench, "10.0.1.2", source="10.9.0.2") == "delivered"


@pytest.mark.parametrize("router", ["A", "B"])
def test_a_default_route_takes_no_broadcast_multicast_or_link_local_traffic(bench, router):
    with_edge(bench, "B", prefixes=["0.0.0.0/0"], next_hop="10.0.2.2", gateway="10.0.2.1")
    assert fate(bench, "10.0.2.2", router) == "delivered"
    for address in ("255.255.255.255", "224.0.0.251", "239.1.1.1", "169.254.0.7", "127.0.0.1", "0.0.0.0"):
        assert fate(bench, address, router) == "dropped"
    assert fate(bench, "10.0.1.255", router, eth_dst="ff:ff:ff:ff:ff:ff") == "dropped"


def flood(bench, addresses, seconds):
    """Twenty packets a tick, to each address in turn. Returns how many the switch sent to the controller."""
    end, punted = bench.cables["X-B"][0][1], 0
    for tick in range(round(seconds / 0.05)):
        for address in (addresses[(20 * tick + n) % len(addresses)] for n in range(20)):
            if fate(bench, address) == "controller":
                punted += 1
                bench.network.notify(end.dpid, of.Undelivered(address, b"frame", end.port))
        bench.tick()
    return punted


@pytest.mark.parametrize(("count", "listed"), [(1, []), (1, ["10.0.2.50/32"]), (200, [])])
def test_a_flood_for_unused_addresses_is_dropped_in_the_switch_and_fails_no_cable(bench, count, listed):
    with_edge(bench, "B", prefixes=["10.0.2.0/24", *listed])
    bench.forbid_loss()
    assert flood(bench, [f"10.0.2.{50 + n}" for n in range(count)], 11) < 4400 / 10
    bench.run(6)
    assert fate(bench, "10.0.2.50") == "controller" and not bench.events("fault")


def test_a_host_that_turns_up_during_a_flood_is_reached_at_once(bench):
    flood(bench, ["10.0.2.50"], 1)
    bench.network.hosts[bench.edges["B"]] = "10.0.2.50", NEW_MAC
    bench.introduce(bench.edges["B"])
    assert bench.recovers() < 0.2


def test_packets_that_crowd_out_a_cables_probes_show_that_it_is_alive(bench):
    end, hear = bench.cables["X-B"][0][1], bench.hear

    def crowded(dpid, notice):
        is_crowded_out = isinstance(notice, of.ProbeHeard) and (dpid, notice.port) == end
        hear(dpid, of.Undelivered("10.0.2.50", b"frame", end.port) if is_crowded_out else notice)

    bench.hear = crowded
    bench.run(20)
    assert not bench.events("fault")
