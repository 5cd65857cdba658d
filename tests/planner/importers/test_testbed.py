import pytest

from planner.errors import InputError
from planner.importers.testbed import paper_scenario, resolve_scenario


@pytest.mark.parametrize(
    ("network", "core", "routers", "arcs", "demands"),
    [
        ("nine", 5, 9, 36, 12),
        ("newyork", 8, 16, 98, 56),
        ("newyork", 4, 16, 98, 132),
        ("france", 12, 25, 90, 78),
        ("france", 7, 25, 90, 153),
        ("nobel-eu", 14, 28, 82, 91),
        ("nobel-eu", 7, 28, 82, 210),
    ],
)
def test_the_counts_are_those_of_the_papers_tables(network, core, routers, arcs, demands):
    scenario = paper_scenario(network, core_routers=core)
    edge = {end for demand in scenario.demands for end in (demand.src, demand.dst)}
    assert (len(scenario.routers), 2 * len(scenario.links), len(scenario.demands)) == (routers, arcs, demands)
    assert len(edge) == routers - core


def test_gamma_and_deviation_leave_the_nominal_traffic_alone():
    plain, robust = paper_scenario("nine", gamma=0), paper_scenario("nine", gamma=1.5, deviation_percent=20)
    assert [demand.mbps for demand in plain.demands] == [demand.mbps for demand in robust.demands]
    assert robust.policy.gamma == 1.5
    assert robust.demands[0].deviation_mbps[0] == pytest.approx(0.2 * robust.demands[0].mbps[0], abs=1e-4)


def test_the_seed_picks_the_core_routers():
    sources = [{demand.src for demand in paper_scenario("newyork", seed=seed).demands} for seed in (0, 1)]
    assert sources[0] != sources[1]


def test_only_real_coordinates_are_kept():
    amsterdam = paper_scenario("nobel-eu").routers[0]
    assert (round(amsterdam.latitude), round(amsterdam.longitude)) == (52, 5)
    assert paper_scenario("newyork").routers[0].latitude is None


@pytest.mark.parametrize(
    "options",
    [{"core_routers": 15}, {"core_routers": -1}, {"gamma": -1}, {"deviation_percent": float("nan")}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        paper_scenario("newyork", **options)


def test_a_file_wins_over_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert resolve_scenario("nine") == paper_scenario("nine")
    (tmp_path / "nine").write_text(paper_scenario("nine", gamma=7).model_dump_json(exclude_none=True))
    assert resolve_scenario("nine").policy.gamma == 7


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match=r"newyrok: no such file.*newyork"):
        resolve_scenario("newyrok")
