"""Replay with equipment that takes time to wake."""

import json

import numpy as np
from pytest import approx

from planner.guard import Guard, GuardSettings
from planner.model.groups import Wiring
from planner.model.trace import Trace
from planner.replay.drill import Moment, cut_link
from planner.replay.log import log_line
from planner.replay.score import Score
from planner.replay.waking import Stages
from tests.planner.modular import CABLE_W, CABLES, CARD_W, ENGINE_W, LEAST_W, modular, period
from tests.planner.replay.test_replay import run
from tests.planner.square import HOUR, MONDAY

SCENARIO = modular()
QUIET = period(SCENARIO)
BARE = GuardSettings(reserve_for_cuts=False, reserve_for_bursts=0, light_spares=False)


def history(rate, days=3):
    hours = np.arange(24 * days)
    return Trace(MONDAY + HOUR * hours, (("A", "B"),), np.array([[rate(h)] for h in hours], np.float32))


def scored(mbps, row_seconds, rows=1):
    """Every cable of A-B is ordered on as this load arrives."""
    score = Score(SCENARIO, ["A>B"], "UTC")
    score.enter(0, QUIET)
    for row in range(rows):
        score.enter(HOUR + row * row_seconds, period(SCENARIO, (0, 1, 2, 3)))
        score.carry(np.array([float(mbps)]), row_seconds, impossible=False)
    return score.outcome("any", "Any")


def test_equipment_draws_from_its_order_and_carries_once_awake():
    assert [scored(mbps, 900).overloaded_seconds for mbps in (90, 150, 250, 350, 450)] == [
        0,
        10,
        100,
        300,
        900,
    ]
    outcome, woken = scored(350, 900), CARD_W + 2 * ENGINE_W
    assert outcome.overloaded_intervals == 0
    assert outcome.energy_wh == approx((LEAST_W + 3 * CABLE_W + woken) / 4 + 0.25 * woken)


def test_a_wake_can_outlast_several_rows():
    assert scored(350, 60, rows=8).overloaded_seconds == 300


def test_traffic_stays_on_its_path_until_the_new_one_is_awake():
    detour = Wiring(SCENARIO).powered(
        QUIET.model_copy(update={"paths": {"A>B": ("A", "C", "B")}}), {"A-C": (0,), "C-B": (0,)}
    )
    stages = Stages(SCENARIO, Guard(SCENARIO).all_on())
    assert stages.towards(QUIET, 0, {"A>B": 30}) == QUIET
    for now in (60, 300):
        waiting = stages.towards(detour, now, {"A>B": 30})
        assert (waiting.paths, waiting.cards["A-B"], waiting.cards["A-C"]) == (QUIET.paths, 1, 1)
    assert stages.towards(detour, 360, {"A>B": 30}) == detour


def test_a_burst_overloads_its_row_and_the_wake_after_it():
    result, states = run(history(lambda hour: 250 if hour in (60, 61) else 30), SCENARIO, guard_settings=BARE)
    assert (result.greente.overloaded_intervals, result.greente.overloaded_seconds) == (1, HOUR + 100)
    assert result.baselines[0].overloaded_seconds == 0
    line = json.loads(log_line(0, states[48], "UTC"))
    assert (len(line["cables"]["A-B"]), line["groups_asleep"]) == (1, {"A": ["lc0/e1", "lc1", "lc1/e0"]})


def test_the_reserve_costs_what_it_says_and_shortens_the_drill():
    (kept, _), (bare, _) = (
        run(history(lambda hour: 40 if hour == 55 else 30), SCENARIO, guard_settings=one)
        for one in (None, BARE)
    )
    assert (kept.reserve_wh, bare.reserve_wh) == (approx(24 * (ENGINE_W + 2 * CABLE_W)), 0)
    assert kept.greente.energy_wh - bare.greente.energy_wh == approx(kept.reserve_wh)
    for result, seconds in ((kept, 10), (bare, 100)):
        worst = result.drill[0]
        assert (worst.link, worst.greente.time, worst.greente.lost_mbps) == ("A-B", MONDAY + 55 * HOUR, 40)
        assert (worst.greente.seconds, worst.greente.lost_gbit) == (seconds, approx(40 * seconds / 1000))
        assert (worst.always_on.lost_mbps, worst.always_on.seconds) == (0, 0)


def test_the_drill_tells_a_lasting_loss_from_a_passing_one():
    lone = modular(cables={"A-B": CABLES["A-B"]})
    cut = cut_link(lone, Guard(lone), lone.links[0], Moment(0, period(lone), {"A>B": 30}))
    assert (cut.lost_mbps, cut.lasting_mbps, cut.lost_gbit) == (30, 30, 0)


def test_a_bypass_loses_nothing_in_the_drill():
    result, _ = run(history(lambda hour: 30), modular(protection="link"))
    assert [one.greente.lost_mbps for one in result.drill] == [0] * 5
