"""Faults that once went unnamed, on real Open vSwitch with no config."""

import shutil
import sys

import pytest

from tests.lab.stock import commands, eventually, faults, reaches, replan, settle, stock_lab

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with stock_lab(folder := tmp_path_factory.mktemp("silence"), "os-ken") as lab:
        lab.folder = folder
        lab.net.start("torus,3,3")
        eventually(lambda: not lab.net.ping_all())
        yield lab


def devices(lab, state):
    return [
        f"{link[end]}-eth{card[f'{end}_port']}"
        for link in lab.api.get("topology")["links"]
        for card in link["cards"]
        for end in "ab"
        if card["state"] == state
    ]


def test_a_restored_database_and_new_port_numbers_leave_nothing_asleep(lab):
    database = lab.folder / settle(lab)["database"]
    lab.controller.kill()
    shutil.copy(database, lab.folder / "backup")
    lab.controller.start()
    settle(lab)
    replan(lab)
    asleep = devices(lab, "asleep")
    assert len(asleep) == 20
    lab.controller.kill()
    shutil.copy(lab.folder / "backup", database)
    lab.net.run(
        "ovs-vsctl",
        *(
            word
            for n, device in enumerate(asleep[:6])
            for word in ("--", "set", "interface", device, f"ofport_request={50 + n}")
        ),
    )
    lab.controller.start()
    eventually(lambda: lab.net.cables_down() == 0)
    settle(lab, cards_on=18, cards_total=18, faults=[])
    assert lab.net.ping_all() == []


def test_someone_elses_rule_is_named_and_left(lab):
    rule = "s1x1 priority=65535,ip,in_port=1"
    commands(lab, f"ovs-ofctl -O OpenFlow13 add-flow {rule},actions=drop")
    eventually(lambda: "rule on s1x1 takes packets from ours: table=0,priority=65535" in faults(lab))
    assert not lab.status()["ready"] and not reaches(lab, "h1x1", "10.0.0.2")
    commands(lab, f"ovs-ofctl -O OpenFlow13 --strict del-flows {rule}")
    settle(lab, faults=[])


def test_a_host_that_changes_its_mac_and_only_listens_is_reached_again(lab):
    lab.net.run("ip", "link", "set", "dev", "h1x2-eth0", "address", "02:00:00:00:77:77", host="h1x2")
    eventually(lambda: reaches(lab, "h1x1", "10.0.0.2"))


def test_a_flood_for_an_unused_address_is_dropped_in_the_switch(lab):
    flood = (
        "import socket, time; s = socket.socket(type=socket.SOCK_DGRAM);"
        "[(s.sendto(b'x', ('10.0.0.99', 9)), time.sleep(0.001)) for _ in range(2500)]"
    )
    lab.net.shell("h1x1", "ip neigh add 10.0.0.99 lladdr 02:47:54:45:00:01 dev h1x1-eth0")
    lab.net.run(sys.executable, "-c", flood, host="h1x1")
    rules = lab.net.run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "s1x1")
    assert "nw_dst=10.0.0.99 actions=drop" in rules and not faults(lab)


def test_a_cable_that_is_silent_one_way_is_routed_round(lab):
    [way] = lab.api.get("trace?src=10.0.0.1&dst=10.0.0.2")["ways"]
    first = way["steps"][0]
    dump = lab.net.run(
        "ovs-vsctl", "--bare", "--columns=name", "find", "interface", f"ofport={first['out_port']}"
    )
    [device] = [name for name in dump.split() if name.startswith("s1x1-")]
    commands(lab, f"tc qdisc replace dev {device} root pfifo limit 0")
    eventually(lambda: "has failed" in faults(lab) and reaches(lab, "h1x1", "10.0.0.2"))
    commands(lab, f"tc qdisc del dev {device} root")
    settle(lab, faults=[])


def test_ipv6_hosts_are_learned_too(lab):
    for number, host in enumerate(("h1x1", "h3x3"), 1):
        lab.net.shell(host, f"ip addr add fd00::{number}/64 dev {host}-eth0 nodad")
    assert reaches(lab, "h1x1", "fd00::2", "-W 10 -M do -s 1452")
