from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from planner.errors import InputError
from planner.model.scenario import Site
from planner.replay import replay_trace
from planner.replay.switch_ons import SwitchOns
from tests.planner.square import DAY, HOUR, MONDAY, ONE_CARD, changed, period, square, trace, unseeded


def office(hours):
    return 60 if 8 <= hours % 24 < 20 else 10


def run(history, scenario=None, train_days=2, **options):
    """The result, and each state by the hour from which it was in force."""
    states = {}

    def note(time, state):
        states[(time - MONDAY) / HOUR] = state

    network = unseeded(scenario or square())
    return replay_trace(
        network, history, train_days=train_days, iterations=300, on_change=note, **options
    ), states


def test_a_regular_day_saves_what_can_be_worked_out_by_hand():
    result, states = run(trace(office, 4))
    own, (always_on, greedy, paper) = result.greente, result.baselines
    assert (own.intervals, own.overloaded_intervals, own.over_limit_intervals) == (48, 0, 0)
    assert own.card_energy_percent == paper.card_energy_percent == approx(100 * (5 + 3) / 2 / 10)
    assert own.energy_percent == approx(100 * (400 + 40) / 600)
    assert (own.switch_ons, own.switch_ons_over_limit, own.guard_actions) == (4, 0, 0)
    assert (always_on.energy_percent, always_on.switch_ons, always_on.mean_stretch) == (100, 0, 1)
    assert greedy.over_limit_intervals == 2  # each morning, as it only ever sees the hour before
    assert list(states) == [48, 56, 68, 80, 92]


def test_a_surge_hurts_once_with_the_guard_and_throughout_without():
    result, states = run(trace(lambda h: 130 if 50 <= h < 54 else office(h), 3))
    assert (result.greente.overloaded_intervals, result.baselines[2].overloaded_intervals) == (1, 4)
    assert 50 not in states and states[51].cards["A-B"] == 2
    assert {"overload", "surge", "replan"} <= {event.kind for event in result.events}


@pytest.mark.parametrize("train_days", [0, 2])
def test_changing_future_rows_changes_no_earlier_decision(train_days):
    noise = np.random.default_rng(0)
    history = trace(lambda h: office(h) * noise.uniform(0.5, 1.5), 4)
    altered = replace(history, mbps=history.mbps.copy())
    altered.mbps[72:] *= 6  # from a midnight, when a new plan is made
    (one, states), (other, other_states) = (run(each, train_days=train_days) for each in (history, altered))
    assert {h: s for h, s in states.items() if h <= 72} == {h: s for h, s in other_states.items() if h <= 72}
    assert states != other_states
    rows = 73 - 24 * train_days
    for baseline, other_baseline in zip(one.baselines, other.baselines, strict=True):
        assert baseline.watts[:rows] == other_baseline.watts[:rows]
    assert run(history, train_days=train_days)[0] == one


def test_only_the_guard_ever_passes_the_switch_on_limit():
    noise = np.random.default_rng(3)
    result, _ = run(trace(lambda h: office(h) * noise.lognormal(0, 0.5) * (h // 24 % 3) / 2, 9))
    overrides = [event for event in result.events if "overrides the daily switch-on limit" in event.message]
    assert result.greente.switch_ons > 5
    assert result.greente.switch_ons_over_limit <= 2 * len(overrides)


def test_a_card_stays_on_if_it_could_not_wake_in_time():
    ledger, quiet, busy = SwitchOns(square()), period(), period(cards={**ONE_CARD, "A-D": 2}, asleep=())
    ledger.record(0, quiet)
    ledger.record(HOUR, busy)
    held = ledger.restrain(quiet, [(10 * HOUR, busy)])
    assert (held.cards["A-D"], held.asleep) == (2, ())
    assert ledger.restrain(quiet, [(DAY + HOUR, busy)]) == quiet
    ledger.record(2 * HOUR, quiet)
    assert (ledger.blocked(3 * HOUR, busy), ledger.blocked(DAY + HOUR, busy)) == (["A-D"], [])


def test_the_operators_rules_hold_in_every_state():
    scenario = changed(square(protection="link", max_stretch=1), "links", "C-E", always_on=True)
    _, states = run(trace(lambda h: 90 if h == 50 else office(h), 3), scenario)
    for state in states.values():
        assert (state.cards["C-E"], state.paths["A>C"]) == (2, ("A", "B", "C"))
        assert state.bypasses.keys() == {"A-B", "B-C"}


def test_traffic_beyond_the_limit_gets_the_best_effort_and_names_the_bottleneck():
    history = trace(office, 3)
    history.mbps[:, 2] = 125
    result, states = run(history)
    assert all(state.cards["C-E"] == 2 for state in states.values())
    assert result.greente.card_energy_percent < 60
    assert any(event.kind == "bottleneck" and "C-E" in event.message for event in result.events)


def test_missing_and_impossible_rows_are_scored_and_explained():
    history = trace(office, 3)
    history.mbps[55], history.mbps[57, 0], history.mbps[60, 0] = np.nan, np.nan, 7e7
    result, _ = run(history)
    assert (result.greente.intervals, result.impossible_intervals) == (24, 1)
    assert result.greente.overloaded_intervals == result.baselines[0].overloaded_intervals == 1
    assert result.greente.peak_utilization < 1
    assert "overload every strategy" in result.notes[-1]


def test_what_cannot_be_replayed_is_refused():
    history = trace(office, 2)
    with pytest.raises(InputError, match="leaves nothing to score"):
        run(history)
    with pytest.raises(InputError, match="lacks: Z"):
        run(replace(history, pairs=(("A", "Z"), *history.pairs[1:])), train_days=1)
    with pytest.raises(InputError, match="join the ends of C>E"):
        run(history, changed(square(), "links", "C-E", maintenance=True), train_days=1)


def test_cost_and_carbon_follow_the_tariff_of_each_period():
    site = Site(name="default", price_per_kwh=(0.3, 0.1), carbon_g_per_kwh=(200, 200))
    result, _ = run(trace(office, 4), square().model_copy(update={"sites": (site,)}))
    assert result.baselines[0].cost == approx(2 * 0.6 * 12 * (0.3 + 0.1))
    assert result.greente.cost == approx(2 * 12 * (0.45 * 0.3 + 0.43 * 0.1))
    assert result.greente.co2_kg == approx(result.greente.energy_wh / 1000 * 0.2)
    assert run(trace(office, 3))[0].greente.cost is None
