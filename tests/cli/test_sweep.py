import csv

import pytest

from tests.cli.support import greente


def test_sweep_writes_its_table_plot_and_page(risky, tmp_path):
    table, plot, page = (tmp_path / name for name in ("t.csv", "p.png", "r.html"))
    options = ["--gamma", "0,1", "--iterations", 50, "--workers", 1]
    shown = greente("sweep", risky[0], *options, "--csv", table, "--plot", plot, "--report", page)
    assert shown.stdout.count("as given") == 2
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["infeasible_percent"]) for row in rows] == pytest.approx([25, 0], abs=1.5)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "<html" in page.read_text(encoding="utf-8")
