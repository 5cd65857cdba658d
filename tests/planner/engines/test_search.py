"""The search's incremental costs against a recount, and its plans against brute force."""

import dataclasses
import math

import numpy as np
import pytest

from planner.engines.planning import plan_day
from planner.engines.plans import find_bottlenecks, to_plan
from planner.engines.problem import build_problem
from planner.engines.search import backbone, solve_search
from planner.engines.search.state import BEST
from planner.engines.search.worker import Worker, pack
from planner.engines.solution import Run, total_cost
from planner.errors import NoPlanError
from planner.importers.testbed import paper_scenario
from planner.model.scenario import Demand, Link, Period, Router, Scenario
from planner.verifier import verify
from tests.planner.engines.brute_force import brute_force_optimum
from tests.planner.tiny import RULES, tiny_live_state, tiny_scenario, with_tiny_groups

RULE_SETS = [(), *((rule,) for rule in RULES), RULES]


def routed_worker(scenario, live=None):
    worker = Worker(build_problem(scenario, live), seed=1)
    worker.take_day([])
    return worker


def assert_costs_are_real(worker):
    solution = worker.solution()
    assert bool(worker.day.periods["excess"].any()) == bool(find_bottlenecks(worker.problem, solution))
    if not worker.excess:
        assert worker.cost == pytest.approx(total_cost(worker.problem, solution), rel=1e-7)
        assert verify(worker.problem.scenario, to_plan(worker.problem, solution, "search")).faults == ()
    return not worker.excess


@pytest.mark.parametrize("groups", [False, True], ids=["cards", "groups"])
@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_each_moves_predicted_cost_is_its_real_cost(rules, groups):
    within_limits = 0
    for seed in range(8):
        scenario = tiny_scenario(seed, rules, routers=7, links=12, demands=5, periods=4)
        scenario = with_tiny_groups(scenario, seed) if groups else scenario
        try:
            worker = routed_worker(scenario, tiny_live_state(scenario, seed) if seed % 2 else None)
        except NoPlanError:
            continue
        for move in range(40):
            worker.anneal(move % 4, temperature=2.0, work=10**9, moves=1, best=-math.inf)
            worker.mark(BEST)
            if move % 10 == 9:
                worker.steady(1.0, 3)
            within_limits += assert_costs_are_real(worker)
    assert within_limits >= 40


def test_rolling_back_restores_paths_and_cost():
    worker = routed_worker(paper_scenario("newyork", gamma=2.5))
    worker.mark(BEST)
    before, cost = worker.solution(), worker.cost
    worker.anneal(1, temperature=1.0, work=10**9, moves=500, best=-math.inf)
    assert worker.solution().paths != before.paths
    worker.roll_back(1, BEST)
    assert worker.solution().paths == before.paths
    assert worker.cost == pytest.approx(cost)


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_search_finds_the_brute_force_optimum(rules):
    compared = 0
    for seed in range(8):
        scenario = tiny_scenario(seed, rules)
        optimum, problem = brute_force_optimum(scenario), build_problem(scenario)
        try:
            solution = solve_search(problem, Run(math.inf, iterations=6000), None)
        except NoPlanError:
            solution = None
        assert (solution is None or solution.excess > 0) == (optimum is None)
        if optimum is not None:
            assert total_cost(problem, solution) == pytest.approx(optimum), seed
            compared += 1
    assert compared >= 3


def test_search_from_a_live_state_finds_the_brute_force_optimum():
    compared = 0
    for seed in range(12):
        scenario = tiny_scenario(seed, ["reroutes"])
        live = tiny_live_state(scenario, seed)
        if (optimum := brute_force_optimum(scenario, live)) is not None:
            problem = build_problem(scenario, live)
            solution = solve_search(problem, Run(math.inf, iterations=6000), None)
            assert total_cost(problem, solution) == pytest.approx(optimum), seed
            compared += 1
    assert compared >= 4


@pytest.mark.parametrize("seed", range(4))
def test_bound_is_below_exact_and_exact_below_search(seed):
    scenario = tiny_scenario(seed, routers=6, links=10, demands=4)
    try:
        exact = plan_day(scenario, engine="exact", time_limit=60)
    except NoPlanError as error:
        assert error.proved
        with pytest.raises(NoPlanError):
            plan_day(scenario, engine="search", iterations=300)
        return
    auto = plan_day(scenario, engine="auto", time_limit=4)
    hasty = plan_day(scenario, engine="search", iterations=300, workers=1)
    assert 0 < hasty.lower_bound_wh <= auto.lower_bound_wh + 1e-3
    assert auto.lower_bound_wh - 1e-3 <= exact.energy_wh <= min(auto.energy_wh, hasty.energy_wh) + 1e-3


@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_and_an_iteration_limit_repeat_the_plan(workers):
    scenario = paper_scenario("france")
    first, again, other = (
        plan_day(scenario, engine="search", iterations=1500, seed=seed, workers=workers) for seed in (7, 7, 8)
    )
    assert first == again
    assert first.periods != other.periods


def grid(side=7):
    """Edge routers on every other crossing, with a small demand between each pair."""
    names = {(x, y): f"r{x}.{y}" for x in range(side) for y in range(side)}
    edges = [name for (x, y), name in names.items() if (x + y) % 2 == 0]
    return Scenario(
        routers=[Router(name=name, power_w=80, capacity_mbps=1e5) for name in names.values()],
        links=[
            Link(
                name=f"{name}-{names[far]}",
                a=name,
                b=names[far],
                cards=4,
                card_capacity_mbps=400,
                card_power_w=7,
            )
            for (x, y), name in names.items()
            for far in ((x + 1, y), (x, y + 1))
            if far in names
        ],
        periods=[Period(name="day", start="08:00", hours=12), Period(name="night", start="20:00", hours=12)],
        demands=[
            Demand(name=f"{a}>{b}", src=a, dst=b, mbps=(6, 2), deviation_mbps=(1, 0.3))
            for a in edges
            for b in edges
            if a != b
        ],
    )


def test_the_fluid_model_sleeps_routers_and_routes_round_them():
    problem = build_problem(grid())
    assert backbone.suits(problem)
    model = backbone.Backbone(problem, 1, np.random.default_rng(0))
    awake = model.anneal(np.ones(problem.routers, dtype=bool), lambda tried: tried / 400)
    assert awake[problem.must_be_awake].all()
    assert awake[~problem.must_be_awake].sum() <= 12  # of 24; each joins at most four of the 25 edge routers
    worker = Worker(problem, 0)
    worker.adopt(1, pack(problem, model.paths(awake), {}))
    assert worker.routing(1).lengths[: problem.demands].all()
    assert not worker.day.router_periods["awake"][1][~awake].any()
    assert not backbone.suits(dataclasses.replace(problem, max_delay=np.full(problem.demands, 20.0)))


def test_a_large_network_is_planned_repeatably():
    first, again = (plan_day(grid(), engine="search", iterations=600, workers=2) for _ in range(2))
    assert first == again
    assert all(len(period.asleep) >= 8 for period in first.periods)
