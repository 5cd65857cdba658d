import pytest

from planner.files.plan import save_plan
from planner.files.scenario import save_scenario
from tests.planner.analysis.test_risk import on_one_card, one_link


@pytest.fixture
def risky(tmp_path):
    scenario = one_link((90, 20))
    save_scenario(scenario, tmp_path / "s.json")
    save_plan(on_one_card(scenario), tmp_path / "p.json")
    return tmp_path / "s.json", tmp_path / "p.json"
