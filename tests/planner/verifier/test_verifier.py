import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.model.plan import Bottleneck, Plan
from planner.verifier import verify
from tests.planner.square import ENERGY_WH, ONE_CARD, PATHS, changed, period, plan, square

RING = {**ONE_CARD, "A-D": 1, "D-C": 1}
BYPASSES = {"A-B": ("A", "D", "C", "B"), "B-C": ("B", "A", "D", "C")}


def faults(scenario, candidate, **options):
    """With the energy stated truly, so that only the rule under test can fail."""
    honest = candidate.model_copy(update={"energy_wh": verify(scenario, candidate).energy_wh})
    return "\n".join(verify(scenario, honest, **options).faults)


def protected(**changes):
    state = {"asleep": (), "cards": RING, "bypasses": BYPASSES}
    return plan({**state, **changes}, state)


def test_a_sound_plan_passes():
    verdict = verify(square(), plan())
    assert (verdict.valid, verdict.energy_wh) == (True, ENERGY_WH)


def test_waking_into_the_first_period_is_charged():
    assert verify(square(), plan({"asleep": ()})).energy_wh == ENERGY_WH + 100 * 12.25


@pytest.mark.parametrize(
    ("day", "fault"),
    [
        ({"asleep": ("B", "D")}, "link A-B has cards on while router B sleeps"),
        ({"asleep": ("Z",)}, "'Z', which is no router"),
        ({"cards": {**ONE_CARD, "A-B": 3}}, "cannot have 3 cards on"),
        ({"cards": {**ONE_CARD, "A-D": -1}}, "cannot have -1 cards on"),
        ({"cards": {**ONE_CARD, "A-Z": 0}}, "'A-Z', which is no link"),
        ({"cards": {"A-B": 1, "B-C": 1, "C-E": 1}}, "link A-D is missing"),
        ({"cards": {**ONE_CARD, "C-E": 0}}, "C>E crosses link C-E, which has no card on"),
        ({"paths": {**PATHS, "A>C": ()}}, "A>C has no path"),
        ({"paths": {**PATHS, "A>C": ("A", "B")}}, "runs from A to B, not from A to C"),
        ({"paths": {**PATHS, "A>C": ("A", "C")}}, "which no link joins"),
        ({"paths": {**PATHS, "A>C": ("A", "B", "A", "B", "C")}}, "visits A twice"),
        ({"paths": {**PATHS, "B>A": ("B", "A")}}, "'B>A', which is no demand"),
    ],
)
def test_a_broken_period_is_named(day, fault):
    assert fault in faults(square(), plan(day))


def test_fractional_gamma_counts_part_of_a_deviation():
    assert not faults(square(gamma=0.8), plan())  # 40 + 9.6 of 50
    assert "carries up to 54.000 Mbit/s from A to B" in faults(square(gamma=1.5), plan())
    assert "day: link A-B" in faults(changed(square(), "links", "A-B", gamma=(1.0, 0.0)), plan())
    assert not faults(changed(square(), "links", "A-B", gamma=(0.0, 9.0)), plan())


def test_transit_traffic_counts_twice_against_a_chassis():
    assert not faults(changed(square(), "routers", "B", capacity_mbps=70), plan())
    assert "router B handles 70.000" in faults(changed(square(), "routers", "B", capacity_mbps=69), plan())


def test_the_switch_on_limit_wraps_round_the_day():
    busy_day = plan({"cards": {**ONE_CARD, "A-B": 2}})
    assert not faults(square(), busy_day)
    assert "switches cards on 1 times a day; its limit is 0" in faults(square(max_switch_ons=0), busy_day)


def test_false_claims_fail():
    assert "but uses" in verify(square(), plan(energy_wh=ENERGY_WH - 1)).faults[0]
    assert "lower bound" in faults(square(), plan(lower_bound_wh=ENERGY_WH + 1))
    assert "periods" in faults(square(), plan(periods=(period("night"), period("day"))))


def test_pins_and_maintenance():
    assert "router D is pinned" in faults(changed(square(), "routers", "D", always_on=True), plan())
    assert "link A-B is pinned" in faults(changed(square(), "links", "A-B", always_on=True), plan())
    assert "in maintenance" in faults(changed(square(), "links", "A-B", maintenance=True), plan())


def test_a_demands_own_delay_limit_overrides_the_policys():
    long_way = plan({"asleep": (), "cards": RING, "paths": {**PATHS, "A>C": ("A", "D", "C")}})
    assert not faults(square(max_stretch=3), long_way)
    assert "takes 6.000 ms; its limit is 5.800" in faults(square(max_stretch=2.9), long_way)
    assert "its limit is 5.000" in faults(square(max_delay_ms=5), long_way)
    assert not faults(changed(square(max_stretch=1), "demands", "A>C", max_stretch=3), long_way)


def test_protection_needs_an_awake_bypass_with_room():
    scenario = square(protection="link")
    assert not faults(scenario, protected())  # the spur C-E needs none
    assert "A-B is in use and has no bypass" in faults(scenario, protected(bypasses={}))
    assert "the link itself" in faults(scenario, protected(bypasses={**BYPASSES, "A-B": ("A", "B")}))
    assert "bypass of link A-B crosses link A-D" in faults(scenario, protected(cards={**RING, "A-D": 0}))
    assert "losing link A-B puts 40.000" in faults(
        scenario.with_policy(failure_utilization=0.39), protected()
    )


def test_a_link_in_maintenance_is_no_way_round():
    assert not faults(changed(square(protection="link"), "links", "A-D", maintenance=True), plan())


def test_a_bottleneck_passes_only_if_accepted_fully_awake_and_truly_stated():
    scenario = changed(square(), "demands", "C>E", mbps=(130, 0))

    def best_effort(excess, cards=2):
        declared = Bottleneck(period="day", name="C-E", excess_mbps=excess)
        return plan({"cards": {**ONE_CARD, "C-E": cards}}, bottlenecks=(declared,))

    assert not faults(scenario, best_effort(30), accept_bottlenecks=True)
    assert "link C-E carries" in faults(scenario, best_effort(30))
    assert "not the declared 20" in faults(scenario, best_effort(20), accept_bottlenecks=True)
    assert "some of its cards sleep" in faults(scenario, best_effort(80, cards=1), accept_bottlenecks=True)
    assert "within its limit" in faults(square(), best_effort(30), accept_bottlenecks=True)


ROUTERS = st.lists(st.sampled_from([*"ABCDEZ", ""]), max_size=5)
LINKS = st.sampled_from([*ONE_CARD, "?"])
STATES = st.fixed_dictionaries(
    {
        "asleep": ROUTERS,
        "cards": st.dictionaries(LINKS, st.sampled_from([-1, 0, 1, 2, 10**400])),
        "paths": st.dictionaries(st.sampled_from([*PATHS, "?"]), ROUTERS),
        "bypasses": st.dictionaries(LINKS, ROUTERS),
    }
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(STATES)
def test_a_malformed_plan_gets_faults_not_an_exception(state):
    scenario = square(protection="link", max_stretch=2)
    assert not verify(scenario, plan(state), accept_bottlenecks=True).valid
    assert not verify(scenario, Plan(energy_wh=0, periods=())).valid


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.lists(st.sampled_from("ABCDEZ"), max_size=3), min_size=2, max_size=2))
def test_only_a_whole_way_over_awake_links_passes_in_each_period(middles):
    states = [
        {"asleep": (), "cards": RING, "paths": {**PATHS, "A>C": ("A", *middle, "C")}} for middle in middles
    ]
    found = faults(square(), plan(*states))
    for name, middle in zip(("day", "night"), middles, strict=True):
        assert (f"{name}: demand A>C" not in found) == (middle in (["B"], ["D"]))
