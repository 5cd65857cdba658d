import json
from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from typer.testing import CliRunner

from greente_cli.main import build_app
from planner.errors import InputError

ROWS = {
    (datetime(2024, 1, 1) + timedelta(hours=hour)).isoformat(): {"A>C": 160 if hour == 60 else 20, "B>A": 5}
    for hour in range(72)
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("a,b,capacity_mbps\nA,B,200\nB,C,200\nA,C,200\n")
    lines = [f"{time},{row['A>C']},{row['B>A']}" for time, row in ROWS.items()]
    (tmp_path / "trace.csv").write_text("\n".join(["timestamp,A>C,B>A", *lines]))
    command = ["replay", "links.csv", "trace.csv", "--train-days", "2"]
    return lambda *flags: CliRunner().invoke(build_app(), [*command, *flags], catch_exceptions=False)


def test_the_figures_can_be_worked_out_again_from_the_log(run, tmp_path):
    figures = json.loads(run("--json", "--log", "log.jsonl").stdout)
    log = {line["from"]: line for line in map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())}
    state, overloaded, cards = None, 0, 0
    for time, row in list(ROWS.items())[48:]:
        state, loads = log.get(time, state), Counter()
        for name, path in state["paths"].items():
            loads.update(dict.fromkeys(pairwise(path), row[name]))
        overloaded += any(load > 100 * state["cards"]["-".join(sorted(hop))] for hop, load in loads.items())
        cards += sum(state["cards"].values())
    assert (figures["intervals"], figures["overloaded_intervals"], overloaded) == (24, 1, 1)
    assert figures["card_energy_percent"] == pytest.approx(100 * cards / (24 * 6))
    assert list(figures["baselines"]) == ["always-on", "greedy", "paper"]


def test_modern_ports_save_less(run):
    paper, measured = (
        json.loads(run("--json", "--power-profile", one).stdout) for one in ("paper", "measured")
    )
    assert paper["energy_percent"] < measured["energy_percent"] < 100


def test_the_table_names_the_overload_and_the_report_is_written(run, tmp_path):
    assert "Overload at 2024-01-03 12:00" in run("--report", "replay.html").stdout
    assert "<html" in (tmp_path / "replay.html").read_text()


def test_an_input_is_never_overwritten(run):
    with pytest.raises(InputError, match=r"trace\.csv"):
        run("--log", "trace.csv")


def test_the_report_takes_any_time_zone_that_the_trace_does(run, tmp_path):
    run("--report", "replay.html", "--time-zone", "+02:00")
    assert "2024-01-03 12:00" in (tmp_path / "replay.html").read_text()


def test_modular_routers_show_the_reserve_and_the_drill(run, tmp_path):
    shown = run("--router-model", "ptx10008", "--cards", "9", "--report", "replay.html").stdout
    assert all(words in shown for words in ("made up the cabling", "The reserve for bursts", "Link cut"))
    assert "Failure drill" in (tmp_path / "replay.html").read_text()
    bare = ("--reserve-for-bursts", "0", "--no-reserve-for-cuts", "--no-light-spares")
    figures = json.loads(run("--router-model", "ptx10008", "--cards", "9", "--json", *bare).stdout)
    assert (figures["reserve_wh"], len(figures["drill"])) == (0, 3)
    assert figures["overloaded_seconds"] == 3600 and figures["drill"][0]["greente"]["seconds"] == 100
