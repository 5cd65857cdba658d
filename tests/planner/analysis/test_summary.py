from pytest import approx

from planner.analysis.summary import summarize
from planner.model.scenario import Site
from tests.planner.square import ENERGY_WH, ONE_CARD, PATHS, changed, plan, square

LONG_WAY = {
    "asleep": (),
    "cards": {**ONE_CARD, "A-D": 1, "D-C": 1},
    "paths": {**PATHS, "A>C": ("A", "D", "C")},
}


def test_the_figures_of_a_steady_day():
    summary = summarize(square(gamma=0.5), plan(lower_bound_wh=0.9 * ENERGY_WH))
    day = summary.periods[0]
    assert (day.routers_on, day.cards_on, day.watts, day.busiest_link) == (4, 3, 430, "A-B")
    assert (day.max_utilization, day.max_robust_utilization) == approx((0.4, 0.46))
    assert (summary.energy_wh, summary.always_on_wh) == (ENERGY_WH, 24 * 600)
    assert (summary.card_energy_percent, summary.gap_percent) == approx((30, 10))
    assert summary.saved_kwh_per_year == approx(170 * 24 * 0.365)
    assert (summary.cost_per_year, summary.co2_kg_per_year, summary.protection_wh) == (None, None, None)


def test_reroutes_switch_ons_and_stretch():
    summary = summarize(square(), plan(LONG_WAY))
    assert (summary.reroutes, summary.switch_ons, summary.max_stretch, summary.max_delay_ms) == (2, 2, 3, 6)
    assert summary.mean_stretch == approx((30 * 3 + 10 + 10 + 5) / 55)
    assert summary.energy_wh == ENERGY_WH + 12 * 120 + 25


def test_cost_and_carbon_follow_site_and_period():
    sites = (
        Site(price_per_kwh=(0.2, 0.1), carbon_g_per_kwh=(100, 100)),
        Site(name="free", price_per_kwh=(0, 0)),
    )
    scenario = changed(square().model_copy(update={"sites": sites}), "routers", "E", site="free")
    summary = summarize(scenario, plan())
    assert summary.cost_per_year == approx((430 - 105) * 12 * (0.2 + 0.1) * 0.365)
    assert summary.co2_kg_per_year == approx(summary.kwh_per_year / 10)


def test_protection_costs_what_only_bypasses_need():
    state = {"asleep": (), "cards": LONG_WAY["cards"]}
    summary = summarize(square(protection="link"), plan(state, state))
    assert (summary.protection_wh, summary.unprotected_links) == (24 * 120, ("C-E",))
