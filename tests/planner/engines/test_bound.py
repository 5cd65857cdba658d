"""The lower bound never exceeds the optimum, and each of its stages earns its place."""

import itertools
import math
import random

import numpy as np
import pytest

from planner.engines.bound import MANY_LINKS, bundles, first_order, lower_bound
from planner.engines.bound.tolls import toll_bounds
from planner.engines.exact import solve_exact
from planner.engines.milp.loads import effective_rate, whole_pieces, worst_deviation
from planner.engines.milp.relaxation import Relaxation
from planner.engines.problem import build_problem
from planner.engines.search import greedy_solution
from planner.engines.solution import Run, equipment_cost
from planner.errors import NoPlanError
from planner.importers.scenario import import_scenario
from planner.importers.testbed import paper_scenario
from planner.model.scenario import Scenario
from tests.planner.engines.brute_force import brute_force_optimum
from tests.planner.tiny import RULES, tiny_scenario, with_tiny_groups

UNLIMITED, NO_TIME = Run(math.inf), Run(0.0)


def ring(demands, *, mbps=10, deviation=0, **policy):
    """Six routers in a ring for a whole day. A router costs 2,400 Wh and a cable 48 Wh."""
    names = "ABCDEF"
    link = {"cards": 2, "card_capacity_mbps": 200, "card_power_w": 1}
    return Scenario(
        policy=policy,
        routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in names],
        links=[{"name": a + b, "a": a, "b": b, **link} for a, b in itertools.pairwise(names + "A")],
        periods=[{"name": "day", "start": "00:00", "hours": 24}],
        demands=[
            {"name": str(n), "src": src, "dst": dst, "mbps": [mbps], "deviation_mbps": [deviation]}
            for n, (src, dst) in enumerate(demands)
        ],
    )


def relaxed_bound(scenario):
    relaxation = Relaxation(build_problem(scenario), 0)
    relaxation.solve_integer(UNLIMITED)
    relaxation.solve_with_flows(UNLIMITED)
    return relaxation.bound


@pytest.mark.parametrize("rules", [(), ("pins", "tariffs"), ("protection",), RULES], ids="+".join)
def test_no_bound_exceeds_the_optimum(rules):
    solved = 0
    for seed in range(6):
        scenario = tiny_scenario(seed, rules, routers=6, periods=2)
        if (optimum := brute_force_optimum(scenario)) is not None:
            problem, solved = build_problem(scenario), solved + 1
            assert 0 < lower_bound(problem, NO_TIME, None) <= lower_bound(problem, UNLIMITED, None) <= optimum
    assert solved


@pytest.mark.parametrize("groups", [False, True])
@pytest.mark.parametrize("rules", [(), ("pins", "tariffs"), ("protection", "delay")], ids="+".join)
def test_no_bound_exceeds_what_exact_finds(rules, groups, monkeypatch):
    shares = []
    for seed in range(6):
        monkeypatch.setattr(bundles, "NEIGHBOURHOODS", 1 + seed % 3)  # so that bundles hold several demands
        scenario = tiny_scenario(seed, rules, routers=7, links=11, demands=4, periods=2)
        problem = build_problem(with_tiny_groups(scenario, seed) if groups else scenario)
        try:
            best = solve_exact(problem, UNLIMITED, None)
        except NoPlanError:
            continue
        optimum = equipment_cost(problem, best)
        tolled = sum(dict(itertools.islice(toll_bounds(problem, [0, 1], UNLIMITED), 12)).values())
        for bound in (tolled, lower_bound(problem, NO_TIME, None), lower_bound(problem, UNLIMITED, None)):
            assert bound <= optimum * (1 + 1e-7), scenario.name
        shares.append(tolled / optimum)
    assert max(shares) > 0.9


def test_any_tolls_at_all_prove_a_true_bound(monkeypatch):
    draw = np.random.default_rng(0)
    approach = first_order.approach

    def astray(*arguments):
        values, prices = approach(*arguments)
        return values, prices * draw.uniform(0.7, 1.3, len(prices)) + draw.normal(0, 0.003, len(prices))

    monkeypatch.setattr(first_order, "approach", astray)
    scenario = ring(["AD", "DA", "BF", "CA"], mbps=60, deviation=10)
    bounds = [
        bound for _, bound in itertools.islice(toll_bounds(build_problem(scenario), [0], UNLIMITED), 20)
    ]
    assert 0.8 < max(bounds) / brute_force_optimum(scenario) <= 1


def test_auto_proves_more_than_counting_on_a_large_network():
    problem = build_problem(
        import_scenario("gabriel/75/0", edge_routers=12, cards=4, load_percent=80).scenario
    )
    assert problem.links > MANY_LINKS
    found = greedy_solution(problem, UNLIMITED)
    rounds = itertools.count()
    few_rounds = Run(math.inf, should_stop=lambda: next(rounds) > 30)
    assert (
        1.03 * lower_bound(problem, NO_TIME, None)
        < lower_bound(problem, few_rounds, found)
        < equipment_cost(problem, found)
    )


@pytest.mark.parametrize("seed", [13, 35, 76, 103])
def test_figures_of_wildly_different_sizes_prove_nothing_false(seed):
    draw, data = (
        random.Random(seed),
        tiny_scenario(seed, ["protection"] * (seed % 4 == 0), periods=1).model_dump(),
    )
    for link in draw.sample(data["links"], 2):
        link["card_capacity_mbps"] = 10 ** draw.uniform(-3, 9)
    data["demands"][0]["mbps"] = (10 ** draw.uniform(-9, -2),)
    data["demands"][1]["deviation_mbps"] = (10 ** draw.uniform(-9, -2),)
    scenario = Scenario(**data)
    assert lower_bound(build_problem(scenario), UNLIMITED, None) == pytest.approx(
        brute_force_optimum(scenario)
    )


def test_demands_that_share_no_router_need_no_tree():
    scenario = ring(["AB", "DE"])
    assert relaxed_bound(scenario) == pytest.approx(4 * 2400 + 2 * 48)
    assert lower_bound(build_problem(scenario), NO_TIME, None) == pytest.approx(4 * 2400 + 2 * 48)


def test_counting_finds_the_routers_in_between():
    assert lower_bound(build_problem(ring(["AD"])), NO_TIME, None) == pytest.approx(4 * 2400 + 3 * 48)


@pytest.mark.parametrize(("gamma", "cards"), [(0, 1), (0.5, 1), (1.5, 2)])
def test_the_relaxation_sees_deviations(gamma, cards):
    scenario = ring(["AB", "AB"], mbps=40, deviation=20, gamma=gamma)
    assert relaxed_bound(scenario) == pytest.approx(2 * 2400 + cards * 48)


def test_the_relaxation_sees_that_a_demand_cannot_be_split():
    assert relaxed_bound(ring(["AB"] * 3, mbps=110)) == math.inf


def test_the_relaxation_sees_that_protection_needs_the_whole_ring():
    assert relaxed_bound(ring(["AB"], protection="link")) == pytest.approx(6 * 2400 + 6 * 48)


def test_an_impossible_scenario_has_an_infinite_bound():
    assert lower_bound(build_problem(ring(["AB"], mbps=500)), UNLIMITED, None) == math.inf


def test_cuts_raise_the_bound_on_a_real_network():
    problem = build_problem(paper_scenario("france", gamma=4, deviation_percent=20))
    relaxation = Relaxation(problem, 1)
    relaxation.solve_linear(UNLIMITED)
    counted_per_hour = lower_bound(problem, NO_TIME, None) / 24
    assert relaxation.bound / problem.scenario.periods[1].hours > 1.05 * counted_per_hour


def test_demands_that_fit_an_arc_fit_it_at_their_effective_rates_and_in_pieces():
    draw = np.random.default_rng(0)
    for _ in range(2000):
        rate, deviation = draw.integers(0, 6, (2, draw.integers(1, 8))).astype(float)
        gamma = draw.choice([0, 0.3, 1, 2, 2.5, 9])
        room = max(1, rate.sum() + worst_deviation(deviation, gamma))
        effective = effective_rate(rate, deviation, gamma, room)
        assert rate.sum() <= effective.sum() <= room + 1e-9
        assert all(whole_pieces(effective / room, pieces).sum() < pieces for pieces in (2, 3, 4))
