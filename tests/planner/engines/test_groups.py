"""Every engine on power groups: against sums done by hand, and against each other."""

import math
import time

import pytest

from planner.engines.bound import lower_bound
from planner.engines.exact import solve_exact
from planner.engines.planning import plan_day
from planner.engines.plans import to_plan
from planner.engines.problem import build_problem
from planner.engines.search import solve_search
from planner.engines.solution import Run, equipment_cost, total_cost
from planner.errors import NoPlanError
from planner.model.plan import LiveState
from planner.model.scenario import Site
from planner.verifier import verify
from tests.planner.engines.test_search import RULE_SETS
from tests.planner.modular import CABLE_W, CARD_W, ENGINE_W, LEAST_W, modular, period
from tests.planner.square import changed
from tests.planner.tiny import tiny_live_state, tiny_scenario, with_tiny_groups

ENGINES = pytest.mark.parametrize("engine", ["search", "ea-sth", "exact"])


def planned(scenario, engine, **options):
    return plan_day(scenario, engine=engine, iterations=2000, workers=1, **options)


@ENGINES
def test_a_third_cable_takes_an_engine_rather_than_a_card(engine):
    plan = planned(modular((140, 30)), engine)
    day, night = plan.periods
    assert (day.cables["A-B"], day.groups_asleep) == ((0, 2, 3), {"A": ("lc1", "lc1/e0")})
    assert night.groups_asleep == {"A": ("lc0/e1", "lc1", "lc1/e0")}
    assert plan.energy_wh == pytest.approx(24 * LEAST_W + 12 * 2 * CABLE_W + 12.25 * ENGINE_W)


@ENGINES
def test_a_bypass_takes_the_cheaper_groups_and_a_pin_keeps_its_own_on(engine):
    protected = modular(protection="link")
    assert planned(protected, engine).periods[0].bypasses["A-B"] == ("A", "D", "B")
    pinned = planned(changed(protected, "links", "A-C", always_on=True), engine)
    assert pinned.periods[0].bypasses["A-B"] == ("A", "C", "B")
    assert pinned.energy_wh == pytest.approx(24 * (LEAST_W + 2 * CABLE_W + CARD_W + ENGINE_W))


@ENGINES
def test_a_group_wakes_early_where_power_is_cheap_then(engine):
    site = Site(price_per_kwh=(1.0, 0.01))
    scenario = modular((140, 30), wake_cost_hours=1).model_copy(update={"sites": (site,)})
    for objective, sleeps in (("energy", True), ("cost", False)):
        night = planned(scenario.with_policy(objective=objective), engine).periods[1]
        assert ("lc0/e1" in night.groups_asleep["A"]) == sleeps


@ENGINES
def test_a_group_with_no_switch_on_left_is_passed_over(engine):
    scenario = modular((140, 30))
    state = period(scenario).model_dump(exclude={"name"})
    live = LiveState(**state, hour_of_day=9, group_switch_on_ages_hours={"A": {"lc0/e1": (1,)}})
    plan = planned(scenario, engine, live=live)
    assert plan.periods[0].cables["A-B"] == (0, 1, 3)
    assert not any("overrides" in note for note in plan.notes)


def test_traffic_that_needs_a_spent_group_overrides_its_limit_and_says_so():
    scenario = modular((190, 30))
    state = period(scenario).model_dump(exclude={"name"})
    live = LiveState(**state, hour_of_day=9, group_switch_on_ages_hours={"A": {"lc0/e1": (1,)}})
    assert "overrides the switch-on limit of A lc0/e1" in planned(scenario, "search", live=live).notes[0]


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_search_matches_exact_and_the_bound_is_below_both(rules):
    compared = 0
    for seed in range(4):
        scenario = with_tiny_groups(tiny_scenario(seed, rules), seed)
        scenario = scenario.with_policy(reroute_cost_wh=scenario.policy.reroute_cost_wh or 0)
        problem = build_problem(scenario, tiny_live_state(scenario, seed) if seed % 2 else None)
        try:
            exact = solve_exact(problem, Run(math.inf), None)
        except NoPlanError as error:
            assert error.proved
            continue
        found = solve_search(problem, Run(math.inf, iterations=40_000), None)
        assert total_cost(problem, found) == pytest.approx(total_cost(problem, exact), rel=1e-5), seed
        assert all(verify(scenario, to_plan(problem, one, "any")).valid for one in (exact, found))
        bound = lower_bound(problem, Run(time.monotonic() + 30), None)
        assert 0 < bound <= equipment_cost(problem, exact) * (1 + 1e-6)
        compared += 1
    assert compared
