import pytest

from planner.analysis.advice import advise
from planner.errors import InputError, NoPlanError
from planner.verifier import verify
from tests.planner.modular import CARD_W, ENGINE_W, modular
from tests.planner.square import changed, square
from tests.planner.tiny import RULES, tiny_scenario, with_tiny_groups

# A's two cables to B keep a card and two engines on. Idle cables hold two sockets that are on anyway.
AWKWARD = {
    "A-B": [("lc1/e0", "lc0/e0"), ("lc0/e1", "lc0/e0")],
    "A-C": [("lc0/e0", "lc0/e0")],
    "A-D": [("lc0/e0", "lc0/e0")],
}


def advised(scenario, swaps):
    return advise(scenario, swaps=swaps, iterations=300, workers=1)


def sockets(scenario):
    return {
        (getattr(link, end), link.name, n): getattr(cable, f"{end}_group")
        for link in scenario.links
        for n, cable in enumerate(link.cables)
        for end in "ab"
    }


@pytest.mark.parametrize(
    ("allowed", "made", "watts"), [(0, 0, 0), (1, 1, CARD_W + ENGINE_W), (9, 2, CARD_W + 2 * ENGINE_W)]
)
def test_the_best_swaps_are_made_and_no_needless_one(allowed, made, watts):
    advice = advised(modular((80, 80), AWKWARD), allowed)
    assert [swap.router for swap in advice.swaps] == ["A"] * made
    assert advice.kwh_per_year == pytest.approx(watts * 8.76)


def test_ports_of_another_speed_are_left_alone():
    scenario = modular((80, 80), AWKWARD)
    for name in ("A-C", "A-D"):
        scenario = changed(scenario, "links", name, card_capacity_mbps=10)
    advice = advised(scenario, 9)
    assert (advice.swaps, advice.scenario) == ((), scenario)


def test_the_listed_swaps_lead_to_the_scenario_and_the_plan_proves_their_saving():
    gained = 0
    for seed in range(10):
        scenario = with_tiny_groups(tiny_scenario(seed, RULES[seed % 7 :][:1]), seed)
        try:
            advice = advised(scenario, 3)
        except NoPlanError:
            continue
        expected = sockets(scenario)
        for swap in advice.swaps:
            one, other = ((swap.router, plug.link, plug.cable) for plug in swap.plugs)
            assert [expected[one], expected[other]] == [plug.group for plug in swap.plugs]
            expected[one], expected[other] = expected[other], expected[one]
        assert len(advice.swaps) <= 3 and sockets(advice.scenario) == expected
        assert advice.scenario.model_copy(update={"links": scenario.links}) == scenario
        verdict = verify(advice.scenario, advice.plan)
        assert verdict.valid and verdict.energy_wh == pytest.approx(advice.energy_after_wh)
        assert sum(swap.kwh_per_year for swap in advice.swaps) == pytest.approx(advice.kwh_per_year)
        gained += advice.kwh_per_year > 0
    assert gained >= 2


def test_what_cannot_be_advised_on_is_refused():
    with pytest.raises(InputError, match="no cable of square plugs into a power group"):
        advise(square())
    with pytest.raises(InputError, match="has no traffic"):
        advise(modular().model_copy(update={"demands": ()}))
    with pytest.raises(InputError, match="swaps: -1 is not between"):
        advise(modular(), swaps=-1)
