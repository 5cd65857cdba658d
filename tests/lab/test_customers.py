"""What a backbone's edge carries, on real Open vSwitch and Linux hosts."""

import subprocess
import sys
from itertools import permutations

import pytest

from tests.lab.customers import ADDRESSES, GATEWAY, customers
from tests.lab.stock import commands, eventually, faults, no_ping_lost, ping, reaches, settle

pytestmark = pytest.mark.lab
FAMILIES = pytest.mark.parametrize("family", [0, 1], ids=["IPv4", "IPv6"])


@pytest.fixture(scope="module", params=["os-ken", "ryu"])
def lab(request, tmp_path_factory):
    with customers(tmp_path_factory.mktemp("customers"), request.param) as lab:
        yield lab


@FAMILIES
def test_everyone_reaches_everyone_with_full_packets(lab, family):
    options = f"-W 5 -M do -s {1472 - 20 * family}"
    assert [
        (a, b) for a, b in permutations(ADDRESSES, 2) if not reaches(lab, a, ADDRESSES[b][family], options)
    ] == []


def test_gateways_answer_echo_and_a_next_hop_may_use_its_link_address(lab):
    for host, address in (
        ("h1s1", "10.0.1.1"),
        ("h1s1", "2001:db8:3::1"),
        ("h2s2", "10.0.10.1"),
        ("h2s2", f"{GATEWAY}%h2s2-eth0"),
        ("h1s2", "-I 192.0.2.2 192.0.2.1"),
        ("h1s2", "-I 192.0.2.6 10.0.1.2"),
    ):
        assert reaches(lab, host, address, "-W 5"), (host, address)


@FAMILIES
def test_an_expired_ttl_is_answered_from_the_senders_gateway(lab, family):
    said = ping(lab, "h2s2", ADDRESSES["h1s3"][family], "-t 1 -W 5")
    assert f"From {('10.0.10.1', '2001:db8:10::1')[family]} " in said and "exceeded" in said
    assert "ttl=63" in ping(lab, "h2s2", ADDRESSES["h1s3"][family], "-t 2 -W 5")


def test_a_tag_that_is_not_configured_is_dropped_and_counted(lab):
    before = lab.status()["counters"]["dropped_tags"]
    commands(lab, "ovs-vsctl set port s2-eth2 tag=11")
    assert not reaches(lab, "h2s2", "10.0.3.2")
    commands(lab, "ovs-vsctl set port s2-eth2 tag=10")
    eventually(lambda: lab.status()["counters"]["dropped_tags"] > before)


def test_the_trace_command_names_the_way_and_follows_a_customer_to_its_other_port(lab):
    def trace(*arguments):
        command = [sys.executable, "-m", "greente_cli", "trace", *arguments, "--url", lab.url]
        return " ".join(subprocess.run(command, capture_output=True, text=True, timeout=90).stdout.split())

    assert trace("2001:db8:1::2", "2001:db8:10::2").endswith("B in 3 out 9 vlan 10 Delivered.")
    assert trace("10.0.1.2", "198.51.100.7") == "A in 1 out 3 link A-B label 16 B in 3 out 1 Delivered."
    commands(lab, "ip link set dev s2-eth1 down")
    for address in ADDRESSES["h1s2"]:
        eventually(lambda: reaches(lab, "h1s1", address))  # noqa: B023
    assert trace("10.0.1.2", "198.51.100.7").endswith("out 9 Delivered.") and "port 1 of B is down" in faults(
        lab
    )
    commands(lab, "ip link set dev s2-eth1 up")
    eventually(lambda: not faults(lab))


def test_ipv6_loses_nothing_to_a_restart_or_to_a_flood_of_solicitations(lab):
    flood = (
        "import socket, time; s = socket.socket(socket.AF_INET6, socket.SOCK_RAW, 58);"
        "s.setsockopt(41, socket.IPV6_MULTICAST_HOPS, 255);"
        "to = 'ff02::1:ff00:1', 0, 0, socket.if_nametoindex('h1s3-eth0');"
        "ask = bytes([135, *[0] * 7]) + socket.inet_pton(socket.AF_INET6, '2001:db8:3::1');"
        "[(s.sendto(ask, to), time.sleep(0.001)) for _ in range(2000)]"
    )
    assert reaches(lab, "h1s1", "2001:db8:3::2", "-W 5")
    with no_ping_lost(lab, "h1s1", "2001:db8:3::2"):
        lab.net.run(sys.executable, "-c", flood, host="h1s3")
        assert not faults(lab) and lab.status()["counters"]["dropped_packet_ins"] > 0
        lab.controller.kill()
        lab.controller.start()
        settle(lab, faults=[])


def test_a_packet_that_cannot_fit_gets_a_too_big_or_is_fragmented(lab):
    commands(lab, "ip link set dev s2-eth4 mtu 1400")
    for address in ADDRESSES["h1s3"]:
        eventually(lambda: "1400" in ping(lab, "h1s1", address, "-M do -s 1440"))  # noqa: B023
        assert reaches(lab, "h1s1", address, "-W 5 -M do -s 1352")
    eventually(lambda: reaches(lab, "h2s1", "10.0.3.2", "-M dont -s 1440"))
    assert "B-C drops labelled packets of 1500 bytes" in faults(lab)
