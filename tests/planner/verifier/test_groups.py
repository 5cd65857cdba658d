import pytest

from planner.analysis.risk import assess_risk
from planner.analysis.summary import summarize
from planner.model.plan import Plan
from planner.model.scenario import Period
from planner.verifier import verify
from tests.planner.modular import CABLE_W, CARD_W, ENGINE_W, LEAST_W, modular, period, plan
from tests.planner.verifier.test_verifier import faults

SCENARIO = modular()
QUIET = period(SCENARIO)


def test_a_group_pays_for_its_hours_and_for_waking():
    energy = 24 * LEAST_W + 12 * CABLE_W + 12.25 * (CARD_W + ENGINE_W)
    candidate = plan(period(SCENARIO, (0, 1)), QUIET, energy)
    assert verify(SCENARIO, candidate).faults == ()
    summary = summarize(SCENARIO, candidate)
    assert summary.energy_wh == pytest.approx(energy)
    assert ([one.groups_on for one in summary.periods], summary.groups) == ([10, 8], 11)
    assert summary.group_switch_ons == 2


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"cables": {"A-B": (2,)}}, "cable 2 of link A-B is on while group lc0/e1 of router A sleeps"),
        ({"cables": {"A-B": (0, 3)}}, "lists 2 cables for 1 cards on"),
        ({"cables": {}}, "lists 0 cables for 1 cards on"),
        ({"cables": {"A-B": (4,)}}, "one each of 0 to 3"),
        ({"cables": {"A-B": (0, 0)}}, "one each of 0 to 3"),
        ({"cables": {"A-B": (0,), "A-Z": ()}}, "'A-Z', which is no link"),
        ({"groups_asleep": {"A": ("lc1",)}}, "lc1/e0 of router A is on while its parent lc1 sleeps"),
        ({"groups_asleep": {"C": ("lc0/e0",)}}, "lc0/e0 of router C is pinned awake but sleeps"),
        ({"groups_asleep": {"A": ("lc9",)}}, "router A has no group 'lc9'"),
        ({"groups_asleep": {"Z": ()}}, "'Z', which is no router"),
        ({"asleep": ("C",)}, "lc0 of router C is on while the router sleeps"),
    ],
)
def test_a_broken_rule_is_named(changes, fault):
    assert fault in faults(SCENARIO, plan(QUIET.model_copy(update=changes), QUIET))


def test_each_cable_and_group_has_a_switch_on_limit_of_its_own():
    periods = tuple(Period(name=str(hour), start=f"{hour:02}:00", hours=6) for hour in range(0, 24, 6))
    demand = SCENARIO.demands[0].model_copy(update={"mbps": (1,) * 4, "deviation_mbps": (0,) * 4})
    scenario = SCENARIO.model_copy(update={"periods": periods, "demands": (demand,)})
    states = [period(scenario, (0, 2)[: 1 + n % 2], name=one.name) for n, one in enumerate(periods)]
    assert faults(scenario, Plan(energy_wh=0, periods=states)).splitlines() == [
        "group lc0/e1 of router A is switched on 2 times a day; its limit is 1",
        "cable 2 of link A-B is switched on 2 times a day; its limit is 1",
    ]


def test_risk_counts_no_cable_whose_group_sleeps():
    scenario, both = modular((80, 80)), period(SCENARIO, (0, 2))
    unpowered = both.model_copy(update={"groups_asleep": QUIET.groups_asleep})
    assert assess_risk(scenario, plan(both, both), samples=10).infeasible_percent == 0
    assert assess_risk(scenario, plan(unpowered, both), samples=10).infeasible_percent == 100
