"""Rates from counters."""

import pytest

from greente_app.model.openflow import Read
from greente_app.model.pipeline import ROUTE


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


def test_two_thousand_counters_that_come_in_parts_add_up(bench):
    switches = [switch.model_dump() for switch in bench.config().switches]
    switches[1]["edge"][0]["prefixes"] += tuple(
        f"172.16.{number // 8}.{number % 8 * 32}/27" for number in range(2000)
    )
    bench.controller.reload(bench.config(switches=switches))
    bench.settle().offered.clear()
    a = bench.network.switches[bench.dpids["A"]]
    counters = [a.counters[rule] for rule in a.rules if rule.table == ROUTE and rule.priority == 127]
    assert len(counters) == 2000
    bench.delays = True
    for _ in range(70):
        for counter in counters:
            counter[0] += 0.01 * 0.05 / 8e-6
        bench.tick()
    assert bench.service.traffic().demands[0].measured_mbps == pytest.approx(20, rel=0.01)
    assert Read("rules", ROUTE) in bench.network.requests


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
            bench.run(delay * any(request == Read("rules", ROUTE) for _, request in switch.inbox))
            switch.mute = False
            bench.step = lambda: None  # so that no poll begins while the switch is prompt
            bench.tick()
            del bench.step
        return bench.network.requests.count(Read("rules", ROUTE)) / len(bench.edges)

    assert polls_in_ten_seconds(delay=0.8) <= 5
    assert polls_in_ten_seconds(delay=0) >= 7
    assert readings(bench, 1) == {40}
