"""From measurements to a plan in force, with the real forecaster and planner."""

from dataclasses import replace

import pytest

from greente_app.config.sections import Planning
from greente_app.model.errors import NotFoundError, QueueFullError
from greente_app.model.plans import ReplanRequest
from greente_app.replan import day_plan
from greente_app.replan.solver import Failed, Solve
from greente_app.web.views import Estimates
from planner.errors import InputError
from planner.forecast import ForecastSettings
from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan

NO_SCENARIO = {"scenario": None, "defaults": {"card_capacity_mbps": "100M"}}


@pytest.fixture
def planning(tmp_path):
    def start(network=None, **options):
        return Bench(network or diamond(max_switch_ons=5), tmp_path, **options).settle()

    return start


def replan(bench, **request):
    job = bench.service.replan(ReplanRequest(**request))
    return bench.settle().service.job(job.id)


def test_with_no_estimate_everything_stays_on_until_a_day_is_measured(planning):
    bench = planning(**NO_SCENARIO)
    assert bench.all_up() and not bench.undelivered()
    assert replan(bench).failure == "input"
    with pytest.raises(NotFoundError):
        bench.service.plan()
    bench.offer({"A>B": 20, "B>A": 10})
    for _ in range(47):
        bench.skip(1800)
    assert bench.settle().all_up()
    for _ in range(5):
        bench.skip(1800)
    assert bench.settle().service.status().cards_on == 2
    assert {demand.source for demand in bench.service.traffic().demands} == {"measured"}


def test_a_replan_uses_the_measurements_and_changes_what_is_awake(planning):
    bench = planning()
    assert bench.service.status().cards_on == 4
    bench.forbid_loss()
    bench.offer({"A>B": 10, "B>A": 10})
    bench.run(5)
    assert replan(bench).changed
    assert bench.service.status().cards_on == 2
    assert bench.service.traffic().demands[0].mbps[0] == pytest.approx(10, rel=0.01)


def test_a_replan_on_unchanged_traffic_changes_nothing(planning):
    bench = planning()
    bench.offer({"A>B": 70, "B>A": 70})
    bench.run(5)
    changes = bench.service.status().counters.rule_changes
    assert replan(bench).changed is False
    assert bench.service.status().counters.rule_changes == changes


def test_a_request_may_name_the_engine_gamma_and_time_limit(planning):
    bench = planning()
    job = replan(bench, engine="exact", gamma=1.5, time_limit=7)
    assert (job.state, job.engine, bench.solver.problems[-1].planning.time_limit) == ("done", "exact", 7)
    assert bench.service.plan().scenario.policy.gamma == 1.5


def test_each_new_day_brings_a_replan(planning):
    bench = planning().next_period().next_period()
    assert bench.events("replan") == [
        "Replanning, because there is no plan yet.",
        "Replanning, because a new day has begun.",
    ]


def test_the_operators_estimates_overrule_measurements_until_withdrawn(planning):
    bench = planning(diamond(day=20, max_switch_ons=5))
    bench.offer({"A>B": 20})
    bench.run(5)
    shown = bench.service.set_traffic(
        Estimates(demands=[{"src": "A", "dst": "B", "mbps": [90, 20]}])
    ).demands[0]
    assert (shown.source, shown.mbps) == ("operator", (90, 20))
    bench.restart()
    assert bench.settle().service.status().cards_on == 4
    bench.service.set_traffic(Estimates(demands=[]))
    assert bench.settle().service.status().cards_on == 2


@pytest.mark.parametrize(
    ("estimate", "complaint"),
    [
        ({"src": "X"}, r"demands\[1\].src: no edge router is named 'X'"),
        ({"src": "B"}, "src and dst are both"),
        ({}, "A>B is given twice"),
        ({"src": "B", "dst": "A", "mbps": [1, 2, 3]}, "3 figures for 2 periods"),
    ],
)
def test_bad_estimates_are_refused(bench, estimate, complaint):
    good = {"src": "A", "dst": "B", "mbps": 1}
    with pytest.raises(InputError, match=complaint):
        bench.service.set_traffic(Estimates(demands=[good, {**good, **estimate}]))


def test_too_much_traffic_gets_the_best_effort_and_names_the_bottleneck(planning):
    bench = planning(diamond(day=130))
    status = bench.service.status()
    assert status.bottlenecks and all(bench.cards_up(name) == [0, 1] for name in status.bottlenecks)
    assert status.bottlenecks[0] in bench.events("bottleneck")[0]
    assert bench.next_period().service.status().cards_on == 2


def test_without_best_effort_it_stays_awake_and_says_why(planning):
    bench = planning(diamond(day=130), planning={"best_effort": False})
    assert bench.all_up() and "There is no new plan" in bench.faults()


def test_the_plan_after_a_failure_does_without_the_failed_link(planning):
    bench = planning(timing={"retry_seconds": 1})
    used = "A-X" if bench.cards_up("A-X") else "A-Y"
    for card in (0, 1):
        bench.cut(used, card)
    bench.run(2)
    assert [period.cards[used] for period in bench.settle().service.plan().plan.periods] == [0, 0]
    assert not bench.undelivered()


def test_a_protected_plan_from_the_planner_survives_any_cut(planning):
    bench = planning(policy={"protection": "link"})
    bench.kill()
    for cables in bench.cables.values():
        bench.network.cut = {end for end, _ in cables}
        assert not bench.undelivered()


def test_a_hung_solver_is_stopped_and_named_and_the_queue_is_bounded(on_diamond):
    bench = on_diamond(planning={"time_limit": 1, "grace_seconds": 1}, limits={"queued_jobs": 1})
    answer, bench.solver.submit = bench.solver.submit, lambda problem: Solve(progress="Thinking")
    first = bench.service.replan(ReplanRequest())
    bench.run(1)
    assert bench.service.status().job.progress == "Thinking"
    second = bench.service.replan(ReplanRequest())
    with pytest.raises(QueueFullError):
        bench.service.replan(ReplanRequest())
    bench.run(1.5)
    assert bench.service.job(first.id).failure == "solver"
    assert "the solver hung" in bench.faults()

    bench.solver.submit = answer
    bench.until(lambda: bench.service.job(second.id).state == "failed")
    bench.skip(3600)
    assert not bench.settle().faults()


def test_a_solver_that_keeps_crashing_is_retried_ever_more_slowly(on_diamond):
    bench = on_diamond(timing={"retry_seconds": 1})
    bench.solver.answer = lambda problem: Failed("solver", "the solver crashed")
    bench.service.replan(ReplanRequest())
    bench.run(20)
    assert bench.service.status().counters.solves["failed"] == 4
    assert bench.next_period().service.status().applied_period == "night"


def test_the_replan_after_a_surge_takes_it_into_the_plan(planning):
    bench = planning(diamond(day=30, max_switch_ons=5), timing={"retry_seconds": 1})
    for mbps in (30, 90):
        bench.offer({"A>B": mbps})
        bench.run(7)
    assert bench.events("replan")[-1] == "Replanning, because the guard had to act."
    assert sum(bench.service.plan().plan.periods[0].cards.values()) == 4


def test_with_no_switch_connected_a_replan_fails_and_the_plan_is_kept(planning):
    bench = planning()
    bench.restart()
    for switch in bench.network.switches.values():
        switch.mute = True
    job = bench.service.replan(ReplanRequest())
    bench.run(0.2)
    assert bench.service.job(job.id).error == "no two edge routers are connected"
    assert bench.service.plan().id == 1


def test_a_day_that_the_operator_left_whole_is_divided_from_history(planning):
    assert planning().solver.problems[-1].forecast.periods is None
    whole = diamond().model_copy(update={"periods": diamond().periods[:1]})
    assert ForecastSettings().for_scenario(whole).periods == 6
    assert ForecastSettings(periods=1).for_scenario(whole).periods == 1


@pytest.mark.parametrize(
    ("gaps", "moves", "limits"),
    [([0.0], [], [1]), ([5.0] * 2, [], [1, 4]), ([5.0] * 3, [1], [1, 4, pytest.approx(30, abs=9)])],
    ids=["proved", "stalled", "still improving"],
)
def test_a_solve_waits_out_its_limit_only_while_it_gains(bench, monkeypatch, gaps, moves, limits):
    given, ways = [], [(BY_X, BY_X), (BY_Y, BY_Y)]

    def plan_day(scenario, *, time_limit, **_):
        given.append(time_limit)
        plan = diamond_plan(scenario, *ways[sum(move < len(given) for move in moves)])
        return plan.model_copy(update={"gap_percent": gaps[len(given) - 1]})

    monkeypatch.setattr(day_plan, "plan_day", plan_day)
    problem = replace(bench.solver.problems[-1], planning=Planning())
    assert day_plan.solve(problem, lambda line: None).plan.periods
    assert given == limits
