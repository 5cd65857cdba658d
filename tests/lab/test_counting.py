"""The lab's own instruments, on two switches with fixed rules and no controller."""

import re
import time

import pytest

from mininet_topos.counts import Outage
from mininet_topos.inside.ledger import Ledger
from mininet_topos.lab import Lab
from mininet_topos.load import Load
from mininet_topos.options import LabOptions
from planner.importers.testbed import NETWORKS, paper_scenario
from tests.lab.controller_drills import OFCTL
from tests.lab.support import TWO_ROUTERS, require_lab

THERE, BACK = ("A", "B"), ("B", "A")


def test_the_ledger_tells_finished_outages_from_open_ones():
    ledger = Ledger(THERE)
    for second in range(8):
        ledger.record_sent(100, float(second))
    for number in (0, 4, 3, 3, 5):
        ledger.record_arrival(number)
    assert ledger.outages(8) == [Outage(THERE, 2, 1.0, 3.0), Outage(THERE, 2, 6.0, None)]
    assert ledger.outages(2) == [Outage(THERE, 1, 1.0, None)]
    assert ledger.duplicates == 1

    ledger.reset()
    ledger.record_arrival(7)  # sent before the reset
    assert (ledger.packets, ledger.duplicates, ledger.outages(8)) == (0, 0, [])


@pytest.mark.parametrize("network", NETWORKS)
def test_the_default_scale_keeps_the_peak_light(network):
    load = Load.of(paper_scenario(network))
    peak_mbps = max(map(sum, zip(*load.mbps.values(), strict=True)))
    assert 1 < peak_mbps * load.scale < 12


@pytest.fixture(scope="module")
def wired():
    require_lab()
    lab = Lab(TWO_ROUTERS, LabOptions(datapath="user", rate_limit=True, pair_packets_per_second=400))
    try:
        lab.open()
        lab.build_network()
        for edge in lab.wiring.edges:
            run, device = lab.network.run, f"{edge.host}-eth0"
            run(*OFCTL, "add-flows", edge.name, "-", stdin="in_port=1 actions=2\nin_port=2 actions=1")
            run("ip", "link", "set", device, "address", "02:00:00:00:00:01", host=edge.router)
            run(
                "ip",
                "neigh",
                "add",
                edge.gateway,
                "lladdr",
                "02:00:00:00:00:01",
                "dev",
                device,
                host=edge.router,
            )
        lab.start_traffic()
        yield lab
    finally:
        lab.close()


@pytest.fixture
def lab(wired):
    wired.traffic.multiply(1)
    wired.wait_for(lambda: wired.traffic.reset() or not wired.traffic.counts().lost, "a clean start")
    return wired


@pytest.mark.lab
def test_pairs_send_the_sum_of_their_demands(lab):
    time.sleep(1)
    assert lab.traffic.counts().mbps == pytest.approx({THERE: 150, BACK: 50}, rel=0.1)


@pytest.mark.lab
def test_a_switch_that_gets_no_cpu_loses_nothing(lab):
    pid = (lab.folder / "ovs" / "ovs-vswitchd.pid").read_text().strip()
    lab.network.run("sh", "-c", f"kill -STOP {pid}; sleep 1; kill -CONT {pid}")
    counts = lab.traffic.counts()
    assert (counts.sent > 0, counts.lost) == (True, 0)


@pytest.mark.lab
def test_a_cut_loses_carrier_and_packets_whatever_the_ports_are_told(lab):
    cut = lab.network.cut("A-B")
    for command in ("down", "up"):
        lab.network.run(*OFCTL, "mod-port", "s1", "2", command)
    for switch in ("s1", "s2"):
        ports = lab.network.run(*OFCTL, "dump-ports-desc", switch)
        assert re.search(r"eth2.*\s+config: +(.*)\s+state: +(.*)", ports).groups() == ("0", "LINK_DOWN")
    lab.wait_for(lambda: lab.traffic.counts().cut_off == {THERE, BACK}, "both pairs to be cut off", 10)
    assert lab.probes.unreachable(timeout=0.1) == {THERE, BACK}
    assert set(lab.probes.tcp_failures(timeout=0.1)) == {THERE, BACK}

    mending = time.time()
    lab.network.mend("A-B")
    counts = lab.wait_for(lambda: not (now := lab.traffic.counts()).cut_off and now, "traffic", 10)
    assert {outage.pair for outage in counts.outages} == {THERE, BACK}
    assert all(cut - 1 < outage.start < mending for outage in counts.outages)


@pytest.mark.lab
def test_a_rate_limited_cable_drops_what_exceeds_its_card(lab):
    lab.traffic.multiply(5, THERE)
    time.sleep(1)
    counts = lab.traffic.counts()
    assert {outage.pair for outage in counts.outages} == {THERE}
    assert 0.25 < counts.lost / counts.packets[THERE] < 0.55
