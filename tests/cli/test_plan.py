import json
import signal
import subprocess
import sys

from planner.files.scenario import save_scenario
from tests.planner.engines.test_planning import ring

GREENTE = [sys.executable, "-m", "greente_cli"]


def greente(*arguments):
    return subprocess.run([*GREENTE, *map(str, arguments)], capture_output=True, text=True, timeout=300)


def test_a_plan_is_shown_written_and_verified(tmp_path):
    scenario, plan = tmp_path / "ring.yaml", tmp_path / "plan.json"
    periods = [
        {"name": "[red]day", "start": "08:00", "hours": 12},
        {"name": "night", "start": "20:00", "hours": 12},
    ]
    save_scenario(ring((300, 100), periods=periods), scenario)
    shown = greente("plan", scenario, "-o", plan, "--iterations", 500)
    rows = [line.split() for line in shown.stdout.splitlines()]
    assert ["[red]day", "08:00", "2/5", "2/12", "220", "38%", "0", "64.5%"] in rows
    assert "Gap" in shown.stdout and "power model" in shown.stdout
    assert greente("verify", scenario, plan).returncode == 0


def test_no_plan_exits_3_and_offers_best_effort(tmp_path):
    scenario, plan = tmp_path / "ring.json", tmp_path / "plan.json"
    save_scenario(ring((500, 100)), scenario)
    refused = greente("plan", scenario, "-o", plan, "--json")
    assert (refused.returncode, plan.exists()) == (3, False)
    assert "--best-effort" in refused.stderr and json.loads(refused.stdout)["demands"] == ["A>B"]
    eased = greente("plan", scenario, "--best-effort", "--json", "--iterations", 500)
    assert json.loads(eased.stdout)["bottlenecks"][0]["name"] == "AB"


def test_the_output_never_replaces_the_scenario(tmp_path):
    scenario = tmp_path / "ring.json"
    save_scenario(ring(), scenario)
    before = scenario.read_bytes()
    assert greente("plan", scenario, "-o", scenario).returncode == 2
    assert scenario.read_bytes() == before


def test_ctrl_c_keeps_the_best_plan_so_far():
    command = [*GREENTE, "plan", "nobel-eu", "--engine", "search", "--time-limit", "3600", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "Planning" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=300)
    assert process.returncode == 0 and json.loads(output)["saving_percent"] > 0
