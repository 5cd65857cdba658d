import json

import pytest

from planner.errors import InputError
from tests.cli.support import greente

T0 = 1717200000


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("x,y,size\nA,B,0.2\nB,C,0.2\n")
    rates = [(T0 + 3600 * hour, 70 if hour % 24 > 11 else 10, 5 + hour % 3) for hour in range(96)]
    rows = [f"{time},{far},{near},{near + 1}" for time, far, near in rates]
    (tmp_path / "matrix.csv").write_text("\n".join(["time,A>C,B>A,C>B", *rows]))
    rows = [f"{time},{far},{far},{near},{near + 1}" for time, far, near in rates]
    (tmp_path / "loads.csv").write_text("\n".join(["time,A>B,B>C,B>A,C>B", *rows]))


LINKS = [
    "links.csv",
    "--column",
    "a=x",
    "--column",
    "b=y",
    "--column",
    "capacity=size",
    "--capacity-unit",
    "G",
]


def test_a_backtest_on_link_loads_agrees_with_the_true_matrix_and_says_that_it_is_estimated(tmp_path):
    true = json.loads(greente("replay", *LINKS, "matrix.csv", "--train-days", 3, "--json").stdout)
    command = ["replay", *LINKS, "loads.csv", "--link-loads", "--train-days", 3]
    figures = json.loads(greente(*command, "--json").stdout)
    assert true["estimated"] is None and 50 < true["card_energy_percent"] < 100
    assert figures["card_energy_percent"] == pytest.approx(true["card_energy_percent"], abs=3)
    assert figures["estimated"]["misfit_percent"] < 0.1 and figures["estimated"]["trial_intervals"] == 24
    assert "estimated from link loads" in greente(*command, "--report", "page.html").stdout
    assert "The saving could move by" in (tmp_path / "page.html").read_text()


def test_the_spread_is_found_on_the_day_on_which_the_matrix_matters(tmp_path):
    (tmp_path / "ring.csv").write_text("a,b,mbps\nA,B,200\nB,C,200\nC,D,200\nD,A,200\n")
    arcs = ["A>B", "B>C", "C>D", "D>A", "B>A", "C>B", "D>C", "A>D"]
    rows = [f"{T0 + 3600 * hour}" + f",{45 if 48 <= hour < 72 else 1}" * 8 for hour in range(96)]
    (tmp_path / "loads.csv").write_text("\n".join([",".join(["time", *arcs]), *rows]))
    figures = json.loads(
        greente("replay", "ring.csv", "loads.csv", "--link-loads", "--train-days", 1, "--json").stdout
    )
    assert figures["estimated"]["trial_intervals"] == 24
    assert figures["estimated"]["card_energy_spread_points"] > 3


def test_one_matrix_is_no_trace(tmp_path):
    (tmp_path / "square.csv").write_text(",A,C\nA,0,5\nC,7,0\n")
    with pytest.raises(InputError, match="one matrix, and a backtest needs traffic over time"):
        greente("replay", *LINKS, "square.csv", "--train-days", 1)


def test_renamings_come_from_options_and_files(tmp_path):
    (tmp_path / "d.csv").write_text("src,dst,mbps\nalpha,gamma,7\nalpha,other,1\n")
    (tmp_path / "names.csv").write_text("# old,new\ngamma,C\n")
    options = ["--rename", "alpha=A", "--rename", "names.csv", "--skip-unknown", "--json"]
    demands = json.loads(greente("import", *LINKS, "d.csv", *options).stdout)["scenario"]["demands"]
    assert [(one["name"], one["mbps"][0]) for one in demands] == [("A>C", 7)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--column colour=x", "'colour' is not one of a, b"),
        ("--rename A", "'A' is not OLD=NEW"),
        ("--link-loads", "give --demands FILE or --prometheus URL"),
        ("--query up", "--query goes with --prometheus"),
        ("--prometheus http://127.0.0.1:1 --query up", "needs --query and --start"),
        ("--prometheus ftp://127.0.0.1 --query up --start 1d", "not an address"),
        ("--prometheus http://127.0.0.1:1 --query up --start soon", "--start: 'soon'"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        greente("import", *LINKS, *options.split())
