import json

import pytest
from typer.testing import CliRunner

from greente_cli.main import build_app
from planner.files.plan import save_plan
from planner.files.scenario import save_scenario
from tests.planner.square import ENERGY_WH, plan, square


@pytest.fixture
def run(tmp_path):
    def verify(candidate, *flags):
        save_scenario(square(), tmp_path / "scenario.yaml")
        save_plan(candidate, tmp_path / "plan.json")
        files = [str(tmp_path / name) for name in ("scenario.yaml", "plan.json")]
        return CliRunner().invoke(build_app(), ["verify", *files, *flags])

    return verify


def test_a_valid_plan_exits_0(run):
    result = run(plan(), "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout) == {"valid": True, "energy_wh": ENERGY_WH, "faults": []}


def test_a_broken_plan_exits_1_and_says_where(run):
    result = run(plan(night={"asleep": ("B", "D")}))
    assert result.exit_code == 1
    assert "night: link A-B has cards on while router B sleeps" in result.stdout


def test_a_plan_passes_under_the_power_profile_that_it_was_made_with(tmp_path):
    def greente(*words):
        return CliRunner().invoke(build_app(), list(map(str, words)))

    profile, file = ("--power-profile", "measured"), tmp_path / "plan.json"
    assert "greente verify" in greente("plan", "nine", "--iterations", 100, "-o", file, *profile).stdout
    assert [greente("verify", "nine", file, *flags).exit_code for flags in (profile, ())] == [0, 1]
