"""No physical card is switched on more often than the limit allows."""

import random

import pytest

from greente_app.model.plans import ReplanRequest
from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.plans import plan_along

DAY, JITTER = 86_400, 5


def one_link(cards_by_period, limit):
    hours = 24 // len(cards_by_period)
    rates = [50 * cards - 5 for cards in cards_by_period]
    scenario = Scenario(
        policy={"gamma": 0, "max_switch_ons": limit},
        routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "AB"],
        links=[{"name": "A-B", "a": "A", "b": "B", "cards": 3, "card_capacity_mbps": 100, "card_power_w": 5}],
        periods=[
            {"name": str(hour), "start": f"{hour:02}:00", "hours": hours} for hour in range(0, 24, hours)
        ],
        demands=[
            {"name": f"{a}>{b}", "src": a, "dst": b, "mbps": rates, "deviation_mbps": [0] * len(rates)}
            for a, b in ("AB", "BA")
        ],
    )
    return scenario, plan_along(scenario, [{"A>B": ("A", "B"), "B>A": ("B", "A")}] * len(rates))


def most_in_a_day(bench):
    return max(
        sum(start <= time < start + DAY - JITTER for time in times)
        for times in bench.network.switch_ons.values()
        for start in times
    )


@pytest.mark.parametrize(
    ("cards", "limit"), [((1, 2, 1, 2, 1, 2), 1), ((1, 3, 1, 2), 1), ((1, 3, 1, 3, 1, 3), 2), ((1, 3), 1)]
)
def test_a_plan_that_spends_the_whole_budget_is_followed_exactly_across_restarts(tmp_path, cards, limit):
    scenario, plan = one_link(cards, limit)
    bench = Bench(scenario, tmp_path, plan=plan, at="2026-01-05T00:30Z").settle()
    for step in range(1, 3 * len(cards) + 1):
        if step % 4 == 0:
            bench.restart()
            bench.settle()
        assert len(bench.next_period().cards_up("A-B")) == cards[step % len(cards)]
    assert most_in_a_day(bench) == limit
    assert not bench.events("limit_override")


def test_a_card_stays_on_when_it_could_not_wake_again_in_time(tmp_path):
    scenario, plan = one_link((1, 3), 1)
    bench = Bench(scenario, tmp_path, plan=plan, at="2026-01-05T00:30Z").settle()
    bench.service.wake_all()
    bench.settle().restart()
    bench.service.set_mode("active")
    assert len(bench.settle().cards_up("A-B")) == 2  # the one that never slept still has its switch-on
    assert "switch-on limit" in bench.service.topology().links[0].why
    for _ in range(4):
        bench.next_period()
    assert most_in_a_day(bench) == 1
    assert len(bench.cards_up("A-B")) == 1


def test_replans_by_the_real_planner_keep_within_the_limit(tmp_path):
    scenario, _ = one_link((1, 2, 1, 2, 1, 2), 1)
    bench, rng = Bench(scenario, tmp_path, at="2026-01-05T00:30Z").settle(), random.Random(0)
    for _ in range(14):
        if rng.random() < 0.5:
            bench.restart()
        job = bench.settle().service.replan(ReplanRequest())
        assert bench.next_period().service.job(job.id).state == "done"
    assert most_in_a_day(bench) == 1
    assert sum(map(len, bench.network.switch_ons.values())) >= 2 * 5
    assert any(bench.solver.problems[-1].live.switch_on_ages_hours.values())
