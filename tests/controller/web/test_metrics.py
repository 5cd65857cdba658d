"""The metrics, and the Grafana dashboard, alert rules and manual page that name them."""

import json
import re
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.controller.bench import Bench
from tests.controller.modular import with_groups
from tests.controller.plans import BY_X, diamond, diamond_plan
from tests.controller.web.support import api_client, renamed

ROOT = Path(__file__).parents[3]


def families(client):
    return [
        one for one in text_string_to_metric_families(client.get("/metrics").text) if "greente" in one.name
    ]


def scrape(client):
    return {
        (one.name, *one.labels.values()): one.value for family in families(client) for one in family.samples
    }


def test_metrics_follow_the_network_in_base_units(bench, client):
    bench.offer({"A>B": 60})
    bench.run(4)
    before = scrape(client)
    bench.run(10)
    after = scrape(client)
    assert (after["greente_modelled_power_watts",], after["greente_always_on_power_watts",]) == (340, 480)
    saved = ("greente_saved_energy_joules_total",)
    assert after[saved] - before[saved] == pytest.approx(10 * (480 - 340), rel=0.02)
    assert after["greente_link_utilization_ratio", "A-X"] == pytest.approx(60 / 200, rel=0.05)
    assert (after["greente_cards_on",], after["greente_mode", "active"]) == (4, 1)

    bench.cut("A-X")
    bench.settle()
    cut = scrape(client)
    assert cut["greente_link_cards", "A-X", "failed"] == 1
    for counter in (("greente_guard_actions_total", "failure"), ("greente_transitions_total", "done")):
        assert cut[counter] > after[counter]


def test_a_name_with_quotes_stays_one_label(tmp_path):
    name = 'X"} 1\\'
    scenario = renamed(diamond(), "X", name)
    bench = Bench(
        scenario, tmp_path, plan=diamond_plan(scenario, ("A", name, "B"), ("A", name, "B"))
    ).settle()
    assert scrape(api_client(bench))["greente_link_cards", f"A-{name}", "awake"] == 2


def example_queries():
    panels = json.loads((ROOT / "examples/grafana-dashboard.json").read_text())["panels"]
    rules = yaml.safe_load((ROOT / "examples/prometheus-alerts.yaml").read_text())["groups"][0]["rules"]
    return [one["expr"] for one in (*rules, *(target for panel in panels for target in panel["targets"]))]


def test_the_examples_and_the_manual_name_only_metrics_and_labels_that_exist(tmp_path):
    scenario = with_groups(diamond())
    client = api_client(Bench(scenario, tmp_path, plan=diamond_plan(scenario, BY_X, BY_X)).settle())
    labels = {
        family.name + "_total" * (family.type == "counter"): family.samples for family in families(client)
    }
    used = [match for query in example_queries() for match in re.findall(r"(greente_\w+)(\{.*?\})?", query)]
    assert len(used) > 20
    for name, selector in used:
        assert name in labels
        for label, value in re.findall(r'(\w+)="([^$"]+)"', selector):
            assert value in {sample.labels[label] for sample in labels[name]}, (name, selector)
    assert set(re.findall(r"`(greente_\w+)", (ROOT / "docs/dashboard.md").read_text())) == labels.keys()
