import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from greente_app.cli.main import build_app
from planner.errors import InputError
from planner.formats.plan_file import save_plan
from planner.formats.scenario_file import load_scenario, save_scenario
from tests.planner.test_risk import on_one_card, one_link

TOPOLOGY = Path(__file__).parents[2] / "examples/topology.csv"


def greente(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def risky(tmp_path):
    scenario = one_link((90, 20))
    save_scenario(scenario, tmp_path / "s.json")
    save_plan(on_one_card(scenario), tmp_path / "p.json")
    return tmp_path / "s.json", tmp_path / "p.json"


def test_import_prints_the_scenario_and_keeps_its_notes_apart(tmp_path):
    options = ["--gravity", "--cards", 2, "--power-profile", "measured", "--load", "50%"]
    printed = greente("import", TOPOLOGY, *options)
    assert "note: made up gravity traffic" in printed.stderr
    (tmp_path / "s.yaml").write_text(printed.stdout)
    summary = json.loads(greente("import", TOPOLOGY, *options, "-o", tmp_path / "s.json", "--json").stdout)
    assert (summary["cards"], summary["demands"], summary["load_percent"]) == (20, 30, 50)
    assert json.loads((tmp_path / "s.json").read_text())["links"][0]["card_power_w"] == 1.14
    assert load_scenario(tmp_path / "s.yaml") == load_scenario(tmp_path / "s.json")


def test_no_command_overwrites_its_input(risky):
    before = risky[0].read_bytes()
    for command, flag in (("import", "-o"), ("sweep", "--csv")):
        with pytest.raises(InputError, match="would overwrite"):
            greente(command, risky[0], flag, risky[0])
    assert risky[0].read_bytes() == before


def test_risk_names_the_link(risky):
    assert "A-B" in greente("risk", *risky).stdout


def test_risk_loads_no_solver(risky):
    command = [sys.executable, "-X", "importtime", "-m", "greente_app.cli", "risk", *risky, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["infeasible_percent"] == pytest.approx(25, abs=1.5)
    assert "numpy" in done.stderr
    assert "numba" not in done.stderr and "ortools" not in done.stderr


def test_sweep_writes_its_table_plot_and_page(risky, tmp_path):
    table, plot, page = (tmp_path / name for name in ("t.csv", "p.png", "r.html"))
    options = ["--gamma", "0,1", "--iterations", 50, "--workers", 1]
    shown = greente("sweep", risky[0], *options, "--csv", table, "--plot", plot, "--report", page)
    assert shown.stdout.count("as given") == 2
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["infeasible_percent"]) for row in rows] == pytest.approx([25, 0], abs=1.5)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "<html" in page.read_text(encoding="utf-8")
