"""Groups that really lose their power, over gNMI, and what Prometheus makes of it all."""

import json
from pathlib import Path

import pytest
import requests

from mininet_topos.day import run_days
from planner.importers.regional import regional_scenario
from tests.lab import power_drills as drills
from tests.lab.support import running_lab
from tests.prometheus import running_prometheus

pytestmark = pytest.mark.lab
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def shared_lab():
    with running_lab(regional_scenario(), **drills.OPTIONS) as lab:
        yield lab
        assert lab.devices.cut_while_up() == []
        assert (lab.folder / "devices-password").read_text() not in lab.logs.controller.read_text()


@pytest.fixture
def lab(shared_lab):
    """No test here may lose a packet."""
    drills.go_to(shared_lab, drills.NIGHT)
    shared_lab.traffic.reset()
    yield shared_lab
    counts = shared_lab.wait_for(lambda: (now := shared_lab.traffic.counts()).sent and now, "traffic")
    assert (counts.lost, counts.duplicates) == (0, 0)


@pytest.fixture(scope="module")
def prometheus(shared_lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prometheus")
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(EXAMPLES / "prometheus-alerts.yaml")],
        "scrape_configs": [
            {"job_name": "greente", "static_configs": [{"targets": [shared_lab.api.url[7:]]}]}
        ],
    }
    (folder / "config.yaml").write_text(json.dumps(config))
    with running_prometheus(folder) as url, requests.Session() as session:
        session.trust_env = False

        def ask(route, **query):
            answer = session.get(f"{url}/api/v1/{route}", params=query, timeout=30).json()
            assert answer["status"] == "success", (query, answer)
            return answer["data"]

        yield ask


def test_the_ports_of_a_group_that_is_off_vanish_and_a_killed_controller_loses_nothing(prometheus, lab):
    listed = lab.network.run("ovs-vsctl", "list-ports", "s1").split()
    assert drills.parts(lab, "DISABLED") and len(listed) < 1 + 8 and not lab.status()["faults"]
    drills.kill_while_changing(lab, drills.EVENING)
    assert len(lab.network.run("ovs-vsctl", "list-ports", "s1").split()) > len(listed)
    drills.kill_while_changing(lab, drills.NIGHT)
    assert lab.status()["cards_total"] == len(lab.wiring.cables)


def test_a_card_that_never_comes_back_is_routed_round_and_named_and_raises_its_alert(prometheus, lab):
    router, card = drills.jam_a_card(lab)
    assert lab.status()["ready"] and drills.groups(lab)[router, card]["state"] == "failed"
    alert = lab.wait_for(
        lambda: [
            one
            for one in prometheus("alerts")["alerts"]
            if one["labels"]["alertname"] == "GreenTEGroupFailed"
        ],
        "the alert",
    )
    assert [one["annotations"]["summary"] for one in alert] == [f"A power group of {router} will not wake."]
    lab.devices.set_stuck(router, card, False)
    lab.wait_for(lambda: not lab.status()["faults"], "the card to be used again")


def test_the_metered_saving_is_the_true_one_and_every_panel_and_rule_works(prometheus, lab):
    report = run_days(lab, 0.02)
    assert report.true_energy_percent < 95 and not report.errors and not report.driver_would_add_percent
    assert report.metered_energy_percent == pytest.approx(report.true_energy_percent, abs=2)

    [instance] = prometheus("label/instance/values")
    for panel in json.loads((EXAMPLES / "grafana-dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            query = target["expr"].replace("$instance", instance).replace("$__range", "1h")
            lab.wait_for(lambda query=query: prometheus("query", query=query)["result"], query, 20)
    rules = prometheus("rules")["groups"][0]["rules"]
    assert len(rules) > 10 and {rule["health"] for rule in rules} == {"ok"}
