"""The paper's engines against brute force and the verifier."""

import dataclasses
import math
import time

import numpy as np
import pytest

from planner.engines.ea_sth import solve_ea_sth
from planner.engines.ea_sth.picker import Picker
from planner.engines.exact import solve_exact
from planner.engines.milp.day import settle
from planner.engines.milp.loads import routes_of
from planner.engines.milp.polish import polish
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.steps import REROUTES_NOT_PRICED
from planner.engines.planning import plan_day
from planner.engines.problem import build_problem
from planner.engines.search.packing import pack_period
from planner.engines.solution import Run, equipment_cost, total_cost
from planner.errors import InputError, NoPlanError
from planner.importers.testbed import paper_scenario
from planner.model.scenario import Scenario
from planner.verifier import verify
from tests.planner.engines.brute_force import brute_force_optimum
from tests.planner.engines.test_planning import ring
from tests.planner.tiny import RULES, tiny_live_state, tiny_scenario

UNLIMITED = Run(math.inf)
ENGINES = pytest.mark.parametrize("solve", [solve_exact, solve_ea_sth])


def assert_exact_is_brute_force(scenario, live=None):
    problem, optimum = build_problem(scenario, live), brute_force_optimum(scenario, live)
    if optimum is None:
        with pytest.raises(NoPlanError) as refusal:
            solve_exact(problem, UNLIMITED, None)
        assert refusal.value.proved
        return False
    solution = solve_exact(problem, UNLIMITED, None)
    assert total_cost(problem, solution) == pytest.approx(optimum, rel=2e-6), scenario.name
    assert solution.bound <= equipment_cost(problem, solution)
    if live is None and not problem.reroute_cost and not problem.stretch_cost:
        assert solution.bound == pytest.approx(optimum, rel=1e-5)
    return True


@pytest.mark.parametrize("rules", [(), *((rule,) for rule in RULES), RULES], ids="+".join)
def test_exact_equals_brute_force(rules):
    assert sum(assert_exact_is_brute_force(tiny_scenario(seed, rules)) for seed in range(5)) >= 2


@pytest.mark.parametrize("rules", [(), ("reroutes", "pins")], ids="+".join)
def test_exact_equals_brute_force_from_a_live_state(rules):
    scenarios = [tiny_scenario(seed, rules, links=6) for seed in range(5)]
    assert sum(assert_exact_is_brute_force(s, tiny_live_state(s, 1)) for s in scenarios) >= 2


@pytest.mark.parametrize("periods", [1, 2, 4])
def test_exact_closes_a_day_of_any_length(periods):
    scenarios = [tiny_scenario(seed, ("reroutes",), links=6, demands=2, periods=periods) for seed in range(3)]
    assert sum(map(assert_exact_is_brute_force, scenarios))


@pytest.mark.parametrize("engine", ["exact", "ea-sth"])
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_plans_under_every_rule_pass_the_verifier(engine, seed):
    scenario = tiny_scenario(seed, RULES)
    assert verify(scenario, plan_day(scenario, engine=engine)).faults == ()


@pytest.mark.parametrize("seed", [1, 2])
def test_ea_sth_closes_the_cycle_within_the_switch_on_limit(seed):
    scenario = tiny_scenario(seed, links=6, periods=4).with_policy(max_switch_ons=1)
    problem = build_problem(scenario)
    solution = solve_ea_sth(problem, dataclasses.replace(UNLIMITED, workers=2), None)
    rises = np.maximum(0, solution.cards - np.roll(solution.cards, 1, axis=0)).sum(axis=0)
    assert (rises <= problem.switch_on_limit).all()
    assert 1 - 1e-9 <= total_cost(problem, solution) / brute_force_optimum(scenario) <= 1.1


@pytest.mark.parametrize(("protection", "bypasses"), [("none", []), ("link", ["AC", "CB"])])
def test_a_pick_wakes_more_routers_only_when_the_cuts_need_them(protection, bypasses):
    problem = build_problem(ring(policy={"protection": protection}))
    pick = Picker(Relaxation(problem, 0), 0).pick(None, np.random.default_rng(0), UNLIMITED)
    assert [link.name for link, on in zip(problem.scenario.links, pick.cards, strict=True) if on] == [
        "AB",
        *bypasses,
    ]


def test_packing_keeps_to_a_poor_pick_that_has_room_and_adds_to_one_that_has_none():
    problem = build_problem(ring(policy={"stretch_cost_percent": 0}))
    names, no_parts = [link.name for link in problem.scenario.links], np.zeros(0, np.bool_)
    long_way = 1 * np.isin(names, ["AD", "DE", "EB"])
    assert long_way.sum() == 3
    assert (pack_period(problem, UNLIMITED, 0, long_way, no_parts, None).cards[0] == long_way).all()
    assert pack_period(problem, UNLIMITED, 0, 0 * long_way, no_parts, None).cards[0, names.index("AB")] == 1


def test_ea_sth_says_what_the_milp_added_to_its_start():
    problem = build_problem(ring(policy={"reroute_cost_wh": 0, "stretch_cost_percent": 0}))
    best = solve_exact(problem, UNLIMITED, None)
    all_on = dataclasses.replace(best, cards=problem.max_cards, awake=np.ones_like(best.awake))
    costs, cards = [f"{total_cost(problem, day):,.0f} Wh" for day in (all_on, best)], best.cards.sum()
    (note,) = solve_ea_sth(problem, UNLIMITED, all_on).notes
    assert f"{costs[0]} at the start" in note and f"{costs[1]} at the end" in note
    assert f"Of the {cards} cards on over its periods, the MILP chose at least {cards};" in note
    assert "did not improve" in solve_ea_sth(problem, UNLIMITED, best).notes[0]


def test_ea_sth_wakes_no_card_whose_switch_ons_are_spent():
    scenario = tiny_scenario(1).with_policy(max_switch_ons=1)
    free = solve_ea_sth(build_problem(scenario), UNLIMITED, None)
    index = int(free.cards.sum(axis=0).argmax())
    link, state = scenario.links[index], tiny_live_state(scenario, 0)
    spent = {"cards": {link.name: 0}, "asleep": (), "switch_on_ages_hours": {link.name: (0,) * link.cards}}
    solution = solve_ea_sth(build_problem(scenario, state.model_copy(update=spent)), UNLIMITED, None)
    assert not solution.cards[:, index].any()


@ENGINES
def test_the_default_reroute_cost_is_left_out_and_said_to_be(solve):
    scenario = tiny_scenario(1)
    unpriced = solve(build_problem(scenario.with_policy(reroute_cost_wh=None)), UNLIMITED, None)
    assert REROUTES_NOT_PRICED in unpriced.notes
    assert REROUTES_NOT_PRICED not in solve(build_problem(scenario), UNLIMITED, None).notes


@ENGINES
def test_with_no_time_a_valid_start_comes_back_and_nothing_is_proved(solve):
    problem = build_problem(tiny_scenario(1))
    start, over = solve_exact(problem, UNLIMITED, None), Run(time.monotonic())
    assert solve(problem, over, start).paths == start.paths
    with pytest.raises(NoPlanError, match="in time") as refusal:
        solve(problem, over, dataclasses.replace(start, excess=1.0))
    assert not refusal.value.proved


@ENGINES
def test_a_period_that_cannot_be_carried_is_named(solve):
    data = tiny_scenario(1).model_dump()
    data["demands"][0]["mbps"] = (1, 1e6, 1)
    with pytest.raises(NoPlanError, match="period 'p1'") as refusal:
        solve(build_problem(Scenario(**data)), UNLIMITED, None)
    assert refusal.value.proved


@ENGINES
@pytest.mark.parametrize("emptied", [{"demands": ()}, {"demands": (), "links": ()}])
def test_a_network_with_no_demands_sleeps(solve, emptied):
    problem = build_problem(Scenario(**{**dict(tiny_scenario(1)), **emptied}))
    assert equipment_cost(problem, solve(problem, UNLIMITED, None)) == 0


@ENGINES
def test_a_stop_request_ends_a_solve_with_no_deadline_silently(solve, capfd):
    stop_at = time.monotonic() + 1
    run = Run(math.inf, should_stop=lambda: time.monotonic() > stop_at)
    with pytest.raises(NoPlanError, match="in time"):
        solve(build_problem(paper_scenario("nobel-eu", core_routers=7, gamma=4)), run, None)
    assert capfd.readouterr() == ("", "")


def test_a_model_too_large_to_solve_is_refused():
    problem = build_problem(paper_scenario("nobel-eu", core_routers=0))
    many = problem.scenario.model_copy(update={"demands": problem.scenario.demands * 2})
    with pytest.raises(InputError, match="use the auto or search engine"):
        solve_exact(build_problem(many), UNLIMITED, None)


@pytest.mark.parametrize(("seed", "rules"), [(1, ()), (2, ("protection",))])
def test_polish_improves_a_poor_plan_and_leaves_the_best_alone(seed, rules):
    problem = build_problem(tiny_scenario(seed, rules))
    best = solve_exact(problem, UNLIMITED, None)
    assert polish(problem, UNLIMITED, best) is best
    all_on = dataclasses.replace(best, cards=problem.max_cards, awake=np.ones_like(best.awake))
    assert total_cost(problem, polish(problem, UNLIMITED, all_on)) == pytest.approx(total_cost(problem, best))


def test_polish_finds_better_paths():
    problem = build_problem(tiny_scenario(1))
    backwards = dataclasses.replace(
        problem, card_cost=1e5 / problem.card_cost, chassis_cost=0 * problem.chassis_cost
    )
    poor = settle(problem, routes_of(solve_exact(backwards, UNLIMITED, None)), UNLIMITED)
    assert total_cost(problem, polish(problem, UNLIMITED, poor)) < total_cost(problem, poor)
