"""The whole loop under both frameworks: measure, plan, install labels and sleep ports."""

import time
from collections import defaultdict
from statistics import mean

import pytest

from mininet_topos.logs import last_lines
from tests.lab import controller_drills, observe
from tests.lab.support import NINE, ONE_PLAN, PEAK, steady_lab

pytestmark = pytest.mark.lab
MPLS, LLDP = 0x8847, 0x88CC


@pytest.fixture(scope="module", params=["os-ken", "ryu"])
def shared_lab(request):
    # At a smaller scale, the TCP and full-size probes would themselves be a surge.
    with steady_lab(NINE, PEAK, framework=request.param, scale=0.005, config=ONE_PLAN) as lab:
        assert lab.status()["framework"] == request.param
        yield lab


@pytest.fixture
def lab(shared_lab):
    """No test here may lose or repeat a packet."""
    shared_lab.traffic.reset()
    yield shared_lab
    print(last_lines(shared_lab.logs.controller, 40))
    counts = shared_lab.traffic.counts()
    assert counts.sent > 0
    assert (counts.lost, counts.duplicates) == (0, 0)


def test_traffic_between_routers_carries_one_label(lab):
    frames = lab.probes.capture(observe.cables_in_use(lab)[0].link)
    traffic = [frame for frame in frames if frame.ethertype != LLDP]
    assert {(frame.ethertype, len(frame.labels)) for frame in traffic} == {(MPLS, 1)}


def test_measured_rates_are_within_a_tenth_of_those_sent(lab):
    lab.wait_for(lambda: all(observe.measured_mbps(lab).values()), "a measurement of every pair")
    time.sleep(1)
    lab.traffic.reset()
    readings = defaultdict(list)
    for _ in range(12):
        time.sleep(0.25)
        for pair, mbps in observe.measured_mbps(lab).items():
            readings[pair].append(mbps)
    measured = {pair: mean(each) for pair, each in readings.items()}
    assert measured == pytest.approx(lab.traffic.counts().mbps, rel=0.1)


def test_a_replan_follows_the_measurements(lab):
    before = observe.cards_up(lab)
    period = lab.load.period_at(lab.clock.hour_of_day())
    lab.traffic.multiply(0.2)
    time.sleep(5)  # the forecast needs three whole samples of the new rates
    job = observe.finished_job(lab, lab.api.request("POST", "replan", {"gamma": 1, "time_limit": 1}))
    lab.wait_until_settled()

    assert (job["state"], job["changed"]) == ("done", True)
    for demand in lab.api.get("traffic")["demands"]:
        sent = 0.2 * lab.load.mbps[demand["src"], demand["dst"]][period]
        assert (demand["source"], demand["mbps"][period]) == ("measured", pytest.approx(sent, rel=0.25))
    assert observe.cards_up(lab) == observe.planned_cards(lab)
    assert observe.cards_up(lab).total() < before.total()


def test_every_period_sleeps_the_planned_ports_and_delivers_everything(lab):
    lab.traffic.multiply(0.2)  # the clock jumps here, with no warning to wake anything ahead
    asleep, woken = set(), set()
    for period in (*lab.scenario.periods[3:], *lab.scenario.periods[:3]):
        lab.skip_to(period.start_hour + 0.5)
        observe.wait_for_period(lab)

        assert observe.cards_up(lab) == observe.planned_cards(lab), period.name
        assert lab.probes.unreachable(size=1500) == set(), period.name
        assert lab.probes.tcp_failures() == {}, period.name
        up = lab.network.cables_up()
        woken |= asleep & up
        asleep |= set(lab.wiring.cables) - up
    assert woken


def test_a_long_solve_leaves_the_switches_connected_and_the_api_answering(lab):
    solve = controller_drills.solve_while_polling(lab, seconds=12)
    assert solve.job["state"] == "done"
    assert solve.job["elapsed_seconds"] > 10  # by then Open vSwitch drops a silent controller
    assert solve.reconnections == 0


def test_wake_all_brings_every_port_up(lab):
    assert lab.network.cables_up() < set(lab.wiring.cables)
    lab.api.request("POST", "wake-all")
    lab.wait_for(lambda: lab.network.cables_up() == set(lab.wiring.cables), "every port to come up")
    lab.api.request("PUT", "mode", {"mode": "active"})
    lab.wait_for(lambda: observe.cards_up(lab) == observe.planned_cards(lab), "the ports to sleep again")
