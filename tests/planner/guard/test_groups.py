"""The guard on equipment that takes time to wake."""

import pytest

from planner.analysis.summary import summarize
from planner.engines.planning import plan_day
from planner.errors import NoPlanError
from planner.guard import Guard, GuardSettings, Outages, Spent, with_reserve
from planner.model.energy import watts
from planner.model.plan import Plan
from planner.verifier import verify
from tests.planner import square
from tests.planner.guard.test_guard import Polls
from tests.planner.modular import CABLE_W, CABLES, ENGINE_W, LEAST_W, modular, period, plan
from tests.planner.square import changed
from tests.planner.tiny import tiny_scenario, with_tiny_groups

SCENARIO = modular()
QUIET = period(SCENARIO)
CUT = Outages(cards={"A-B": 4})


def react(mbps, planned=QUIET, **facts):
    return Guard(SCENARIO).react(planned, now=0, rates={"A>B": mbps}, **facts)


@pytest.mark.parametrize(
    ("mbps", "cables", "asleep", "wait"),
    [
        (130, (0, 3), ("lc0/e1", "lc1", "lc1/e0"), 10),  # 65% is safe, so no engine wakes to reach 50%
        (200, (0, 2, 3), ("lc1", "lc1/e0"), 100),
        (270, (0, 1, 2, 3), None, 300),
    ],
)
def test_a_surge_wakes_nothing_slower_than_it_must(mbps, cables, asleep, wait):
    reaction = react(mbps)
    assert (reaction.state.cables["A-B"], reaction.state.groups_asleep.get("A")) == (cables, asleep)
    assert f"The slowest needs {wait} s." in reaction.actions[0].message


def test_a_cut_takes_the_way_round_that_wakes_soonest():
    assert react(30, outages=CUT).state.paths["A>B"] == ("A", "D", "B")
    assert react(30, period(SCENARIO, groups=["lc1/e0"]), outages=CUT).state.paths["A>B"] == ("A", "C", "B")


def test_a_broken_cable_is_replaced_by_the_quickest_sound_one():
    assert react(30, outages=Outages(cables={"A-B": frozenset({0})})).state.cables["A-B"] == (3,)
    state = react(30, outages=Outages(cables={"A-B": frozenset({0, 3})})).state
    assert (state.cables["A-B"], state.groups_asleep["A"]) == ((2,), ("lc1", "lc1/e0"))


def test_a_cable_with_no_switch_on_left_comes_last_and_is_named():
    planned, spent = period(SCENARIO, groups=["lc0/e1"]), Spent(cables=frozenset({("A-B", 2)}))
    assert react(90, planned).state.cables["A-B"] == (0, 2)
    spared, needed = (react(mbps, planned, spent=spent) for mbps in (90, 140))
    assert spared.state.cables["A-B"] == (0, 3) and "overrides" not in spared.actions[0].message
    assert "overrides the daily switch-on limit on A-B" in needed.actions[0].message


def test_groups_sleep_again_after_a_calm():
    poll = Polls(SCENARIO, QUIET)
    assert poll({"A>B": 270}).state.groups_asleep == {}
    state = poll({"A>B": 30}, minutes=35).state
    assert (state.cables, state.groups_asleep) == (QUIET.cables, QUIET.groups_asleep)


def reserved(scenario, **settings):
    quiet = period(scenario)
    return with_reserve(scenario, [quiet, quiet], GuardSettings(light_spares=False, **settings))[0]


def test_the_reserve_for_a_cut_is_the_cheapest_way_round_and_its_cost_is_told():
    state = reserved(SCENARIO)
    assert (state.groups_asleep, state.cables) == ({"A": ("lc1", "lc1/e0")}, QUIET.cables)
    assert "The slowest needs 10 s." in react(30, state, outages=CUT).actions[0].message
    assert summarize(SCENARIO, plan(QUIET, QUIET)).reserve_wh == pytest.approx(24 * (ENGINE_W + 2 * CABLE_W))
    assert reserved(SCENARIO, reserve_for_cuts=False) == reserved(SCENARIO, quick_seconds=300) == QUIET


@pytest.mark.parametrize(("times", "extra_w"), [(1, 0), (5, ENGINE_W)])
def test_the_reserve_for_bursts_grows_with_them(times, extra_w):
    bursty = changed(modular(gamma=1), "demands", "A>B", deviation_mbps=(20, 20))
    assert (
        watts(bursty, reserved(bursty, reserve_for_cuts=False, reserve_for_bursts=times)) == LEAST_W + extra_w
    )


def test_the_reserve_lights_spares_on_awake_groups_and_passes_over_what_is_spent():
    state = with_reserve(SCENARIO, [QUIET] * 2, GuardSettings())[0]
    assert (state.cables["A-B"], state.cards["A-D"]) == ((0, 2, 3), 0)
    spent = Spent(frozenset({("A", "lc0/e1")}), frozenset({("A-B", 3)}))
    state = with_reserve(SCENARIO, [QUIET] * 2, GuardSettings(), spent=spent)[0]
    assert (state.cables["A-B"], state.groups_asleep) == ((0, 1), {"A": ("lc0/e1",)})


def test_the_reserve_wakes_a_slow_chassis_only():
    state = square.period()
    assert with_reserve(square.square(), [state] * 2, GuardSettings()) == [state] * 2
    slow = changed(square.square(), "routers", "D", wake_seconds=600)
    assert with_reserve(slow, [state] * 2, GuardSettings())[0].asleep == ()


def test_a_link_with_no_way_round_gets_no_reserve():
    lone = modular(cables={"A-B": CABLES["A-B"]})
    assert reserved(lone) == period(lone)


def test_a_plan_with_its_reserve_still_meets_every_rule():
    grown = 0
    for seed in range(20):
        scenario = with_tiny_groups(tiny_scenario(seed, periods=4), seed)
        try:
            bare = plan_day(scenario, engine="search", iterations=300, workers=1)
        except NoPlanError:
            continue
        full = Plan(energy_wh=0, periods=with_reserve(scenario, bare.periods, GuardSettings()))
        energy = verify(scenario, full).energy_wh
        assert verify(scenario, full.model_copy(update={"energy_wh": energy})).faults == (), seed
        grown += energy > bare.energy_wh + 1
    assert grown >= 5
