"""Mininet's own topologies and a controller with no config. Each network takes the last one's place."""

import json

import pytest

from tests.lab.stock import eventually, no_ping_lost, replan, settle, stock_lab

pytestmark = pytest.mark.lab
SHAPED = "tc,bw=10"  # so that TCP's rate is the link's, and not the machine's
SPARE_CABLES = {"single,3": 0, "linear,3,2": 0, "tree,2,2": 0, "torus,3,3": 10}
# Between them, the frameworks meet every mix of --mac and --link tc on every topology.
OPTIONS = {"os-ken": [(False, "default"), (True, SHAPED)], "ryu": [(True, "default"), (False, SHAPED)]}


@pytest.fixture(scope="module", params=OPTIONS)
def lab(request, tmp_path_factory):
    with stock_lab(tmp_path_factory.mktemp("stock"), request.param) as lab:
        yield lab


def start(lab, topo, **options):
    """Returns the hosts, once the controller has found the new network."""
    hints = len(lab.logs.records("hint"))
    hosts = lab.net.start(topo, **options)
    eventually(lambda: any("Forwarding" in one["message"] for one in lab.logs.records("hint")[hints:]))
    eventually(lambda: not lab.net.ping_all())
    return hosts


@pytest.mark.parametrize("mix", [0, 1])
@pytest.mark.parametrize("topo", SPARE_CABLES)
def test_pingall_iperf_and_a_replan(lab, topo, mix):
    mac, link = OPTIONS[lab.status()["framework"]][mix]
    hosts = start(lab, topo, mac=mac, link=link)
    assert lab.net.ping_all() == []
    assert settle(lab, hosts=len(hosts))["labels"] == ("mpls" if topo == "single,3" else "ethernet")
    with no_ping_lost(lab, hosts[0], hosts[-1]):
        replan(lab)
    assert lab.net.cables_down() == SPARE_CABLES[topo]
    assert lab.net.ping_all() == [] and lab.status()["faults"] == []
    stock_mbps = lab.net.iperf()
    assert stock_mbps > 2  # with its full packets lost, TCP makes 0.1
    if link == SHAPED and topo == "linear,3,2":
        with no_ping_lost(lab, hosts[0], hosts[-1]):
            lab.net.set_cable_mtu(1600)
            settle(lab, labels="mpls")
        assert stock_mbps > lab.net.iperf() / 2


def test_a_restart_keeps_the_network_and_another_topology_gets_its_own_database(tmp_path):
    with stock_lab(tmp_path, "os-ken") as lab:
        hosts = start(lab, "torus,3,3")
        replan(lab)
        with no_ping_lost(lab, hosts[0], hosts[-1]):
            lab.controller.kill()
            lab.controller.start()
            assert settle(lab, hosts=9, cards_on=8)["faults"] == []
        lab.controller.kill()
        lab.net.start("linear,2")
        lab.controller.start()
        assert settle(lab, routers_total=2, database="greente-learned-2.db")["faults"] == []
        assert lab.net.ping_all() == []
    assert (tmp_path / "greente-learned.db").read_bytes().count(b'"power":"off"') >= 10


def test_ryus_own_apps_run_beside_us(tmp_path):
    beside = "ryu.topology.switches", "ryu.app.rest_topology", "ryu.app.ofctl_rest"
    flags = (
        "--observe-links",
        "--wsapi-host",
        "127.0.0.1",
        "--wsapi-port",
        "8081",
        "--ofp-tcp-listen-port",
        "7000",
    )
    with stock_lab(tmp_path, "ryu", *beside, *flags, config={}) as lab:
        lab.net.start("torus,3,3", port=7000)
        eventually(lambda: not lab.net.ping_all())

        def ask_ryu(route):
            return json.loads(lab.net.run("curl", "-s", "--noproxy", "*", f"http://127.0.0.1:8081/{route}"))

        eventually(lambda: len(ask_ryu("v1.0/topology/links")) == 36)
        assert len(ask_ryu("stats/switches")) == 9 and ask_ryu("stats/flow/257")["257"]
        replan(lab)
        assert (lab.net.cables_down(), lab.net.ping_all(), lab.status()["faults"]) == (10, [], [])
