"""The release's scenario, plan, config and database open whole."""

import pytest

import planner
from tests.release.surface import lost
from tests.release.takeover import RELEASE, frozen, history, settings


@pytest.mark.parametrize("name", ["scenario.yaml", "scenario.json"])
def test_the_scenario_means_the_same_in_either_form(name):
    scenario = planner.load_scenario(RELEASE / name)
    assert lost(frozen("meanings.json")["scenario"], scenario.model_dump(mode="json")) == []


def test_the_plan_is_whole_and_valid_and_costs_the_same():
    plan = planner.load_plan(RELEASE / "plan.json")
    assert lost(frozen("plan.json"), plan.model_dump(mode="json")) == []
    verdict = planner.verify(planner.load_scenario(RELEASE / "scenario.yaml"), plan)
    assert verdict.valid and verdict.energy_wh == pytest.approx(plan.energy_wh)


def test_the_config_means_the_same(copy):
    assert lost(frozen("meanings.json")["config"], settings(copy / "config.yaml")) == []


def test_the_database_keeps_its_history(copy):
    assert history(copy / "greente.db") == frozen("meanings.json")["history"]


@pytest.mark.parametrize("route", ["mode", "pins", "plan", "traffic"])
def test_the_database_keeps_its_orders_and_its_plan(client, route):
    old = frozen("answers.json")[route]
    for demand in old.get("demands", ()):
        del demand["measured_mbps"]  # a reading, which is not stored
    assert lost(old, client.get(f"/api/v1/{route}").json) == []


def test_the_database_keeps_its_events_and_its_energy_account(client):
    old = frozen("answers.json")
    events = client.get("/api/v1/events").json["events"]
    assert lost(old["events"], events[: len(old["events"])]) == []
    assert client.get("/api/v1/status").json["saved_wh"] == pytest.approx(old["saved_wh"], rel=1e-3)
