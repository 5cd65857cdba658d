"""`plan_day` as its callers see it: rules, replans, and what it says when there is no plan."""

import numpy as np
import pytest

from planner.analysis.summary import summarize
from planner.engines.planning import ENGINES, plan_day
from planner.engines.problem import build_problem
from planner.engines.search import sample
from planner.errors import InputError, NoPlanError
from planner.files.scenario import parse_scenario
from planner.importers.testbed import paper_scenario
from planner.model.plan import LiveState
from planner.model.scenario import Scenario
from planner.verifier import verify


def ring(mbps=(100, 100), policy=None, links=None, routers=None, demand=None, **more):
    """A and B are joined directly, by way of C, and by way of D and E. A card may carry 200 Mbit/s."""
    return parse_scenario(
        {
            "policy": {"gamma": 0, **(policy or {})},
            "routers": [
                {"name": name, "power_w": 100, "capacity_mbps": 10000, **(routers or {}).get(name, {})}
                for name in "ABCDE"
            ],
            "links": [
                {
                    "name": name,
                    "a": name[0],
                    "b": name[1],
                    "cards": 2,
                    "card_capacity_mbps": 400,
                    "card_power_w": 5,
                }
                | (links or {}).get(name, {})
                for name in ("AB", "AC", "CB", "AD", "DE", "EB")
            ],
            "periods": [
                {"name": "day", "start": "08:00", "hours": 12},
                {"name": "night", "start": "20:00", "hours": 12},
            ],
            "demands": [
                {
                    "name": "A>B",
                    "src": "A",
                    "dst": "B",
                    "mbps": list(mbps),
                    "deviation_mbps": [0, 0],
                    **(demand or {}),
                }
            ],
            **more,
        }
    )


def quick(scenario, **options):
    return plan_day(scenario, **{"engine": "search", "iterations": 2000, "workers": 1, **options})


def paths(plan):
    return ["".join(period.paths["A>B"]) for period in plan.periods]


def live_in(plan, period, hour, **changes):
    return LiveState(hour_of_day=hour, **{**plan.periods[period].model_dump(exclude={"name"}), **changes})


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_finds_the_obvious_plan_and_states_a_gap(engine):
    plan = plan_day(ring((300, 0)), engine=engine, time_limit=20)
    assert [period.cards["AB"] for period in plan.periods] == [2, 1]  # a rate of zero still has a path
    assert plan.energy_wh == 24 * 200 + 12 * 20 + 12 * 10
    assert plan.gap_percent == pytest.approx(100 * (1 - plan.lower_bound_wh / plan.energy_wh), abs=1e-3)


def test_a_scenario_with_no_demands_sleeps_all_that_is_not_pinned():
    plan = quick(ring(demands=[], routers={"C": {"always_on": True}}))
    assert plan.energy_wh == 24 * 100


def test_pins_and_maintenance():
    plan = quick(ring(links={"AB": {"maintenance": True}, "DE": {"always_on": True}}))
    assert paths(plan) == ["ADEB"] * 2  # D and E are awake anyway
    assert [(period.cards["AB"], period.cards["DE"]) for period in plan.periods] == [(0, 2)] * 2


def test_the_best_effort_is_not_lost_when_the_search_goes_back_to_it():
    for seed in range(20):
        assert paths(quick(ring((500, 100)), best_effort=True, iterations=500, seed=seed)) == ["AB"] * 2


def test_a_delay_limit_buys_the_quicker_path():
    slow = {"AB": {"delay_ms": 30}}
    assert paths(quick(ring(links=slow, policy={"stretch_cost_percent": 0}))) == ["AB"] * 2
    assert (
        paths(quick(ring(links=slow, policy={"stretch_cost_percent": 0, "max_stretch": 1.2}))) == ["ACB"] * 2
    )
    assert paths(quick(ring(links=slow, demand={"max_delay_ms": 2.5}))) == ["ACB"] * 2


def test_traffic_follows_the_cheaper_site():
    sites = [{"name": "default", "price_per_kwh": [0.1, 0.1]}, {"name": "dear", "price_per_kwh": [1.0, 0.1]}]
    changes = {"links": {"AB": {"maintenance": True}}, "routers": {"C": {"site": "dear"}}, "sites": sites}
    assert paths(quick(ring(**changes))) == ["ACB", "ACB"]
    plan = quick(ring(policy={"objective": "cost"}, **changes))
    assert paths(plan) == ["ADEB", "ACB"]
    assert plan.lower_bound_wh is None and plan.gap_percent is not None  # the bound is on cost


def test_protection_keeps_a_way_round_awake():
    plan = quick(ring(policy={"protection": "link"}))
    assert [period.bypasses for period in plan.periods] == [{"AB": ("A", "C", "B")}] * 2


def test_the_default_reroute_cost_keeps_paths_stiller():
    scenario = paper_scenario("nobel-eu")
    free, still = (
        summarize(one, quick(one, iterations=20000))
        for one in (scenario.with_policy(reroute_cost_wh=0), scenario)
    )
    assert still.reroutes < 0.7 * free.reroutes
    assert still.energy_wh < 1.01 * free.energy_wh


@pytest.mark.parametrize("engine", ["auto", "search", "ea-sth", "exact"])
def test_of_two_ways_that_cost_the_same_every_engine_takes_the_shorter(engine):
    for slow, fast in ("CD", "DC"):
        links = [
            {"name": end + via, "a": end, "b": via, "delay_ms": 20 if via == slow else 1}
            for end in "AB"
            for via in "CD"
        ]
        pinned = [{**dict(ring().links[0]), **link, "always_on": True} for link in links]
        routers = [ring().routers[0].model_copy(update={"name": name}) for name in "ABCD"]
        scenario = Scenario(**{**dict(ring()), "routers": routers, "links": pinned})
        assert paths(quick(scenario, engine=engine)) == [f"A{fast}B"] * 2


def test_the_default_cost_of_stretch_shortens_paths_for_little_energy():
    scenario = paper_scenario("nobel-eu")
    free, short = (
        summarize(one, quick(one, iterations=20000))
        for one in (scenario.with_policy(stretch_cost_percent=0), scenario)
    )
    assert short.mean_stretch < free.mean_stretch
    assert short.energy_wh < 1.01 * free.energy_wh


def test_a_replan_keeps_the_plan_in_force_unless_it_saves_enough():
    wasteful = quick(ring((300, 100)))  # the second card is 2.4% of the day
    live = live_in(wasteful, 1, hour=22)
    kept = quick(ring(policy={"replan_threshold_percent": 3}), start=wasteful, live=live)
    assert kept.periods == wasteful.periods and "kept" in kept.notes[0]
    assert quick(ring(), start=wasteful, live=live).periods[0].cards["AB"] == 1


def test_a_replan_drops_a_plan_in_force_that_no_longer_holds():
    old = quick(ring())
    options = {"start": old, "live": live_in(old, 0, hour=9)}
    lax = {"replan_threshold_percent": 100}
    assert quick(ring((300, 100), policy=lax), **options).periods[0].cards["AB"] == 2
    assert paths(quick(ring(policy=lax, links={"AB": {"maintenance": True}}), **options)) == ["ACB"] * 2


def test_a_card_with_no_switch_on_left_is_held_on():
    live = live_in(quick(ring((300, 100))), 0, hour=9, switch_on_ages_hours={"AB": (0.5, 0.5)})
    assert [period.cards["AB"] for period in quick(ring((100, 300)), live=live).periods] == [2, 2]


def test_safety_overrides_spent_switch_ons_and_says_so():
    spent = dict.fromkeys(("AB", "AC", "CB", "AD", "DE", "EB"), (0.5, 0.5))
    plan = quick(ring((300, 300)), live=live_in(quick(ring()), 0, hour=9, switch_on_ages_hours=spent))
    assert plan.periods[0].cards["AB"] == 2
    assert plan.notes == ("To carry the traffic, the plan overrides the switch-on limit of AB.",)


def test_a_stopped_search_still_returns_a_valid_plan():
    scenario = paper_scenario("france")
    assert verify(scenario, plan_day(scenario, time_limit=3600, should_stop=lambda: True)).valid


def test_a_demand_too_wide_for_any_path_is_named():
    with pytest.raises(NoPlanError, match="proved") as raised:
        quick(ring((500, 100)))
    assert raised.value.proved and raised.value.demands == ("A>B",)


@pytest.mark.parametrize("engine", ["search", "exact"])
def test_best_effort_wakes_the_bottleneck_and_saves_elsewhere(engine):
    scenario = ring((500, 100))
    plan = quick(scenario, best_effort=True, engine=engine)
    assert [(one.period, one.name, one.excess_mbps) for one in plan.bottlenecks] == [("day", "AB", 100)]
    assert [(period.cards["AB"], period.asleep) for period in plan.periods] == [
        (n, ("C", "D", "E")) for n in (2, 1)
    ]
    assert plan.lower_bound_wh is None and not verify(scenario, plan).valid


def test_a_failed_search_names_its_bottleneck():
    four = [
        {"name": str(n), "src": "A", "dst": "B", "mbps": [210, 0], "deviation_mbps": [0, 0]} for n in range(4)
    ]
    with pytest.raises(NoPlanError, match=r"link AB by 20\.0 Mbit/s in 'day'") as raised:
        quick(ring(demands=four))
    assert raised.value.links == ("AB",)


def test_an_unreachable_delay_limit_has_no_best_effort():
    with pytest.raises(NoPlanError, match="delay limit for A>B"):
        quick(ring(demand={"max_delay_ms": 0.5}), best_effort=True)


@pytest.mark.parametrize(
    "option",
    [{"engine": "fast"}, {"time_limit": 0}, {"time_limit": float("nan")}, {"seed": -1}, {"workers": 0}],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option)).replace("_", " ")):
        quick(ring(), **option)


@pytest.mark.parametrize("protection", ["none", "link"])
def test_a_day_planned_on_a_sample_of_its_demands_is_nearly_as_good(protection, monkeypatch):
    scenario = paper_scenario("nobel-eu", core_routers=7).with_policy(protection=protection)
    whole, said = quick(scenario, iterations=10000), []
    monkeypatch.setattr(sample, "LEAST_DEMANDS", 100)
    monkeypatch.setattr(sample, "SAMPLED", 60)
    assert quick(scenario, iterations=10000, progress=said.append).energy_wh < 1.02 * whole.energy_wh
    assert any("sample" in line for line in said)


def test_a_sample_keeps_what_each_router_sends(monkeypatch):
    monkeypatch.setattr(sample, "SAMPLED", 100)
    problem = build_problem(paper_scenario("nobel-eu", core_routers=0))
    sampled, kept = sample.sample_of(problem, np.random.default_rng(0))
    assert 90 < len(kept) == sampled.demands < 160
    sent = [np.bincount(one.source, one.rate[1]) for one in (problem, sampled)]
    assert sent[1] == pytest.approx(sent[0], rel=0.1)
