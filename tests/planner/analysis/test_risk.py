import pytest

from planner.analysis.risk import assess_risk
from planner.analysis.risk_target import plan_for_risk
from planner.errors import InputError, NoPlanError
from planner.files.scenario import parse_scenario
from planner.model.plan import PeriodPlan, Plan
from planner.verifier import verify

QUICK = {"engine": "search", "iterations": 50, "workers": 1}


def one_link(*demands, periods=("00:00",), cards=2):
    """A-B allows 100 Mbit/s a card; B-C carries nothing."""
    return parse_scenario(
        {
            "defaults": {
                "link": {"cards": cards, "card_capacity_mbps": 200},
                "demand": {"src": "A", "dst": "B"},
            },
            "links": ["A-B", "B-C"],
            "periods": list(periods),
            "demands": [
                {"name": n, "mbps": mbps, "deviation_mbps": dev} for n, (mbps, dev) in enumerate(demands)
            ],
        }
    )


def on_one_card(scenario):
    paths = {demand.name: ("A", "B") for demand in scenario.demands}
    periods = [PeriodPlan(name=p.name, cards={"A-B": 1, "B-C": 0}, paths=paths) for p in scenario.periods]
    return Plan(energy_wh=0, periods=periods)


@pytest.mark.parametrize(
    ("scenario", "percent"),
    [
        (one_link((90, 20)), 25),
        (one_link((45, 10), (45, 10)), 12.5),  # the tail of a triangular distribution
        (one_link((90, 20), periods=("00:00", "12:00")), 43.75),  # a day fails if either period does
        (one_link((101, 0), (0, 50)), 100),  # no rate falls below zero
    ],
)
def test_risk_matches_the_exact_probability(scenario, percent):
    risk = assess_risk(scenario, on_one_card(scenario), samples=50_000)
    assert risk.infeasible_percent == pytest.approx(percent, abs=0.7)
    assert [(link.name, link.infeasible_percent) for link in risk.links] == [
        ("A-B", risk.infeasible_percent),
        ("B-C", 0),
    ]


def test_overload_is_measured_against_the_full_capacity():
    scenario = one_link((150, 100))
    assert assess_risk(scenario, on_one_card(scenario)).overloaded_percent == pytest.approx(25, abs=1.5)


def test_the_interval_covers_the_truth_about_95_times_in_100():
    scenario = one_link((90, 20))
    intervals = [
        assess_risk(scenario, on_one_card(scenario), samples=300, seed=n).interval_percent for n in range(300)
    ]
    assert 270 <= sum(low <= 25 <= high for low, high in intervals) <= 296


def test_only_a_load_that_cannot_pass_the_limit_has_no_doubt():
    safe, barely = one_link((80, 20)), one_link(*[(9.1, 1)] * 10)
    assert assess_risk(safe, on_one_card(safe)).interval_percent == (0, 0)
    assert assess_risk(barely, on_one_card(barely)).interval_percent == (0, pytest.approx(0.0384, abs=1e-4))


def test_a_plan_for_another_scenario_is_refused():
    with pytest.raises(InputError, match="1 has no path"):
        assess_risk(one_link((1, 0), (1, 0)), on_one_card(one_link((1, 0))))


@pytest.mark.parametrize(("target", "gamma", "cards"), [(20, 0, 1), (1, 1.25, 2), (0, 1.25, 2)])
def test_the_smallest_gamma_that_meets_a_risk(target, gamma, cards):
    # One card holds up to gamma 1, at a risk of 12.5%.
    found = plan_for_risk(one_link((45, 10), (45, 10)), target, **QUICK)
    assert (found.gamma, found.plan.periods[0].cards["A-B"]) == (gamma, cards)
    assert found.risk.interval_percent[1] <= target
    assert verify(found.scenario, found.plan).valid


def test_a_risk_out_of_reach_names_the_best_there_is():
    scenario = one_link((45, 10), (45, 10), cards=1)
    with pytest.raises(NoPlanError, match=r"the best, at gamma .* has 1[23]\.") as failure:
        plan_for_risk(scenario, 1, **QUICK)
    assert failure.value.links == ("A-B",)
    assert plan_for_risk(scenario, 1, best_effort=True, **QUICK).risk.infeasible_percent > 10


def test_traffic_that_never_fits():
    scenario = one_link((500, 10))
    with pytest.raises(NoPlanError, match="with gamma 0"):
        plan_for_risk(scenario, 1, **QUICK)
    assert plan_for_risk(scenario, 1, best_effort=True, **QUICK).plan.bottlenecks
