"""What programs may rely on. Add to these lists freely; a name that leaves one breaks a promise."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import planner

TYPES = """Bottleneck Demand Dialect GreenTEError InputError Link LiveState NoPlanError Period
PeriodPlan Plan Policy ReplayResult Risk Router Scenario Site Summary Trace Verdict
ForecastSettings GuardSettings Imported NetworkState Advice Cable Group"""
FUNCTIONS = {
    "advise": "scenario swaps time_limit seed iterations workers progress should_stop",
    "assess_risk": "scenario plan samples seed",
    "import_scenario": "source demands gravity edge_routers load_percent speed_mbps cards profile "
    "deviation_percent power_profile dialect",
    "load_plan": "path",
    "load_scenario": "path encoding",
    "paper_scenario": "network core_routers gamma deviation_percent seed",
    "parse_scenario": "data source",
    "plan_day": "scenario engine time_limit seed iterations start live best_effort "
    "workers progress should_stop",
    "read_trace": "path routers dialect",
    "replay_trace": "scenario trace train_days time_zone seed iterations "
    "forecast_settings guard_settings on_change progress",
    "save_plan": "plan path",
    "save_scenario": "scenario path",
    "summarize": "scenario plan",
    "verify": "scenario plan accept_bottlenecks",
    "warm_up": "",
}


def test_the_declared_names_are_the_promised_ones_and_are_documented():
    assert sorted(planner.__all__) == sorted([*TYPES.split(), *FUNCTIONS])
    assert all(inspect.isclass(getattr(planner, name)) for name in TYPES.split())
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    assert [name for name in planner.__all__ if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments(name):
    promised = FUNCTIONS[name].split()
    assert list(inspect.signature(getattr(planner, name)).parameters)[: len(promised)] == promised
    assert getattr(planner, name).__doc__


@pytest.mark.parametrize(
    ("code", "spared"),
    [
        ("import planner; planner.load_scenario, planner.verify, planner.assess_risk", "numba ortools"),
        ("from greente_cli.main import build_app; build_app()", "numpy pydantic flask requests"),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, spared):
    check = f"{code}; import sys; print(*set({spared.split()}) & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
