import json
from pathlib import Path

from planner.files.scenario import load_scenario
from tests.cli.support import greente

TOPOLOGY = Path(__file__).parents[2] / "examples/topology.csv"


def test_import_prints_the_scenario_and_keeps_its_notes_apart(tmp_path):
    options = ["--gravity", "--cards", 2, "--power-profile", "measured", "--load", "50%"]
    printed = greente("import", TOPOLOGY, *options)
    assert "note: made up gravity traffic" in printed.stderr
    (tmp_path / "s.yaml").write_text(printed.stdout)
    summary = json.loads(greente("import", TOPOLOGY, *options, "-o", tmp_path / "s.json", "--json").stdout)
    assert (summary["cards"], summary["demands"], summary["load_percent"]) == (20, 30, 50)
    assert json.loads((tmp_path / "s.json").read_text())["links"][0]["card_power_w"] == 1.14
    assert load_scenario(tmp_path / "s.yaml") == load_scenario(tmp_path / "s.json")
