from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from planner.errors import InputError
from planner.forecast import ForecastSettings, forecast
from planner.model.scenario import Site
from tests.planner.square import DAY, HOUR, MONDAY, changed, square, trace, unseeded


def office(hours):
    return 40 if 8 <= hours % 24 < 20 else 10


def main_demand(history, days, scenario=None, **options):
    found = forecast(scenario or unseeded(square()), history, now=MONDAY + days * DAY, **options)
    return next(demand for demand in found.scenario.demands if demand.name == "A>C")


def test_with_nothing_known_there_is_no_estimate_but_every_pair_has_a_demand():
    found = forecast(unseeded(square()), None, now=MONDAY, pairs=[("A", "C"), ("C", "A")])
    assert not found.has_estimate
    assert [demand.name for demand in found.scenario.demands] == ["A>C", "C>A"]


def test_configured_demands_stand_until_something_is_measured():
    scenario = changed(square(), "demands", "A>C", max_stretch=2.0)
    found = forecast(scenario, None, now=MONDAY, pairs=[("E", "A")])
    assert found.scenario.demands[:3] == scenario.demands
    assert (found.sources["A>C"], found.sources["E>A"]) == ("configured", "none")


def test_uniform_noise_gives_back_its_mean_and_half_width():
    noise = np.random.default_rng(0)
    demand = main_demand(trace(lambda h: office(h) * noise.uniform(0.8, 1.2), 3, step=300), 3)
    assert demand.mbps == approx((40, 10), rel=0.02)
    assert demand.deviation_mbps[0] == approx(8, rel=0.1)


def test_rows_after_now_are_not_read():
    assert main_demand(trace(lambda h: office(h) if h <= 72 else 150, 6), 3).mbps == (40, 10)


def test_boundaries_follow_the_traffic_in_the_local_zone_and_tariffs_follow_them():
    history = trace(lambda h: 40 if 6 <= h % 24 < 14 else 10, 3)
    scenario = unseeded(square()).model_copy(update={"sites": (Site(price_per_kwh=(0.3, 0.1)),)})
    options = {"now": MONDAY + 3 * DAY, "settings": ForecastSettings(periods=2)}
    picked = forecast(scenario, history, **options).scenario
    assert [(one.start, one.hours) for one in picked.periods] == [("06:00", 8), ("14:00", 16)]
    assert picked.sites[0].price_per_kwh == approx((0.25, 0.175))
    in_tokyo = forecast(scenario, history, time_zone="Asia/Tokyo", **options).scenario
    assert [one.start for one in in_tokyo.periods] == ["15:00", "23:00"]
    with pytest.raises(InputError, match="Mars"):
        forecast(scenario, history, time_zone="Mars", **options)


def test_boundaries_move_only_for_a_clearly_better_fit():
    scenario, options = unseeded(square()), {"now": MONDAY + 3 * DAY, "settings": ForecastSettings(periods=2)}
    for rate, kept in ((lambda h: 20, True), (lambda h: office(h + 5), False)):
        found = forecast(scenario, trace(rate, 3), previous=scenario.periods, **options)
        assert (found.scenario.periods == scenario.periods) == kept


def test_periods_keep_to_the_wall_clock_through_daylight_saving():
    change = 90 * 24 + 1  # Paris goes from UTC+1 to UTC+2 on 31 March
    history = trace(lambda h: office(h + (1 if h < change else 2)), 94)
    demand = main_demand(history, 94, time_zone="Europe/Paris")
    assert (demand.mbps, demand.deviation_mbps) == (approx((40, 10)), approx((0, 0), abs=1e-4))


def test_weekends_are_forecast_from_weekends():
    history = trace(lambda h: office(h) / (4 if h // 24 % 7 >= 5 else 1), 21)
    assert main_demand(history, 12).mbps == (10, 2.5)
    assert main_demand(history, 14).mbps == (40, 10)
    assert main_demand(history, 13.5).mbps == (40, 10)  # Sunday noon: the coming day is part Monday
    assert main_demand(history, 5).mbps == approx((40, 10), rel=0.05)  # no weekend seen yet


def test_gaps_and_impossible_rows_are_ignored_and_named():
    history = trace(office, 4)
    history.mbps[10, 0], history.mbps[11], history.mbps[12], history.mbps[13, 0] = 7e7, np.nan, 0, np.nan
    kept = np.r_[0:30, 35:96]
    history = replace(history, times=history.times[kept], mbps=history.mbps[kept])
    found = forecast(unseeded(square()), history, now=MONDAY + 4 * DAY)
    assert (found.scenario.demands[0].mbps, found.scenario.demands[0].deviation_mbps) == ((40, 10), (0, 0))
    gaps, impossible, empty = found.notes
    assert "1 gap in the history, 5.0 h" in gaps
    assert "1 row with more traffic" in impossible and "2024-01-01 10:00" in impossible
    assert "2 rows with no traffic" in empty


def test_room_for_a_burst_is_kept_all_day_and_fades():
    history = trace(lambda h: 190 if h == 58 else office(h), 25)
    fresh, faded = (main_demand(history, days).deviation_mbps[1] for days in (3, 24))
    assert fresh > 2 * faded > 20
    assert main_demand(history, 3, settings=ForecastSettings(burst_headroom=0)).deviation_mbps[1] == 0


@pytest.mark.parametrize("new", [90, 4, 0])
@pytest.mark.parametrize("scenario", [square(), unseeded(square())], ids=["seeded", "unseeded"])
def test_three_polls_after_a_change_a_young_forecast_follows_it(scenario, new):
    history = trace(lambda h: 30 if h < 5 else new, 5.75 / 24, step=900, start=MONDAY + 8 * HOUR)
    demand = main_demand(history, 13.75 / 24, scenario)
    assert demand.mbps[0] == new
    assert demand.deviation_mbps[0] <= 0.4 * new + 1e-6
    assert demand.mbps[1] == (max(10, new / 3) if scenario.demands else new)  # the night is not yet measured


def test_a_lasting_rise_overrides_a_long_history_but_one_spike_does_not():
    assert main_demand(trace(lambda h: 90 if h >= 81 else office(h), 3.5), 3.5).mbps == (90, 10)
    assert main_demand(trace(lambda h: 90 if h >= 83 else office(h), 3.5), 3.5).mbps[0] < 45
