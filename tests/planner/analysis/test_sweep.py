import pytest

from planner.analysis.sweep import sweep
from planner.importers.testbed import paper_scenario
from tests.planner.analysis.test_risk import one_link

SCENARIO = one_link((45, 0), (45, 0))
GRID = {"gammas": [2, 0], "deviations_percent": [20, 200], "iterations": 50}


@pytest.fixture(scope="module")
def in_this_process():
    return sweep(SCENARIO, workers=1, **GRID)


def test_energy_buys_down_risk(in_this_process):
    bare, robust, wild, hopeless = in_this_process.points
    assert [(p.deviation_percent, p.gamma) for p in in_this_process.points] == [
        (20, 0),
        (20, 2),
        (200, 0),
        (200, 2),
    ]
    assert bare.infeasible_percent == pytest.approx(100 * 8**2 / (2 * 18**2), abs=1)
    assert robust.infeasible_percent == 0
    assert robust.energy_wh - bare.energy_wh == pytest.approx(24 * 2 * 6.8)
    assert wild.infeasible_percent > bare.infeasible_percent
    assert (hopeless.status, hopeless.energy_wh) == ("impossible", None)


def test_local_processes_give_the_same_points(in_this_process):
    assert sweep(SCENARIO, workers=2, **GRID) == in_this_process


def test_a_dask_cluster_gives_the_same_points(in_this_process):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        assert sweep(SCENARIO, dask_address=cluster.scheduler_address, **GRID) == in_this_process


def test_energy_buys_shorter_paths():
    result = sweep(
        paper_scenario("france"), gammas=[0], stretch_costs_percent=[1000, 0], iterations=3000, workers=1
    )
    long, short = result.points
    assert (long.stretch_cost_percent, short.stretch_cost_percent) == (0, 1000)
    assert short.mean_stretch < long.mean_stretch
    assert short.energy_wh > long.energy_wh
    assert result.lines() == {"deviation as given, Γ=0": [long, short]}
