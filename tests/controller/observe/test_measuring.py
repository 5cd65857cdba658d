"""Rates from counters."""

import pytest

from greente_app.model.openflow import Read
from greente_app.model.pipeline import INGRESS, ROUTE


def readings(bench, seconds):
    seen = set()
    for _ in range(seconds * 4):
        bench.run(0.25)
        seen.add(round(bench.service.traffic().demands[0].measured_mbps, 2))
    return seen


@pytest.fixture
def bench(on_diamond):
    bench = on_diamond()
    bench.offer({"A>B": 40})
    bench.run(3)
    bench.skip(60)
    return bench


def test_rates_hold_steady_through_delays_and_transitions(bench):
    bench.delays = True
    bench.approach_boundary()
    assert readings(bench, 10) == {40}
    assert bench.service.topology().links[2].load_mbps == pytest.approx((40, 0))


@pytest.mark.parametrize("offset", [0.1, 0.8])
@pytest.mark.parametrize("resets", ["bytes", "age", "both", "unsupported"])
def test_a_counter_reset_gives_no_negative_or_spiking_rate(bench, resets, offset):
    bench.run(offset)
    for counter in bench.network.switches[bench.dpids["A"]].counters.values():
        counter[0] = {"age": counter[0], "unsupported": 2**64 - 1}.get(resets, 0)
        counter[1] = bench.timer.elapsed if resets in ("age", "both") else counter[1]
    if resets == "unsupported":
        bench.offered.clear()
        bench.run(3)
        assert bench.service.traffic().demands[0].measured_mbps is None
    else:
        assert readings(bench, 4) == {40}


def test_a_switch_restart_gives_no_spike(bench):
    bench.network.power(bench.dpids["A"], True)
    for _ in range(60):
        bench.tick()
        assert 0 <= (bench.service.traffic().demands[0].measured_mbps or 0) <= 40.01
    assert readings(bench, 1) == {40}


def test_a_poll_reads_one_counter_for_each_pair_however_many_prefixes_there_are(bench):
    switches = [switch.model_dump() for switch in bench.config().switches]
    switches[1]["edge"][0]["prefixes"] += tuple(f"172.16.{n // 8}.{n % 8 * 32}/27" for n in range(500))
    bench.controller.reload(bench.config(switches=switches))
    assert readings(bench.settle(), 3) == {40}
    a = bench.network.switches[bench.dpids["A"]]
    assert len(a.rules) > 500 and sum(rule.table == INGRESS for rule in a.rules) <= 2
    assert Read("rules", ROUTE) not in bench.network.requests


def test_the_scale_turns_wire_rates_into_the_scenarios(on_diamond):
    bench = on_diamond(measurement={"scale": 1000})
    bench.offer({"A>B": 0.04})
    bench.run(3)
    assert readings(bench, 1) == {40}


def test_polls_slow_down_while_answers_are_slow(bench):
    def polls_in_ten_seconds(delay):
        switch, end = bench.network.switches[bench.dpids["A"]], bench.timer.elapsed + 10
        bench.network.requests.clear()
        while bench.timer.elapsed < end:
            switch.mute = True
            bench.tick()
            bench.run(delay * any(request == Read("rules", INGRESS) for _, request in switch.inbox))
            switch.mute = False
            bench.step = lambda: None  # so that no poll begins while the switch is prompt
            bench.tick()
            del bench.step
        return bench.network.requests.count(Read("rules", INGRESS)) / len(bench.edges)

    assert polls_in_ten_seconds(delay=0.8) <= 5
    assert polls_in_ten_seconds(delay=0) >= 7
    assert readings(bench, 1) == {40}
