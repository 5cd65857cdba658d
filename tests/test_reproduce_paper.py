import os
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = str(ROOT / "scripts" / "reproduce_paper.py")


def test_our_rows_stand_beside_the_papers(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [SCRIPT, "--networks", "nine", "--time-limit", "0.1"])
    runpy.run_path(SCRIPT, run_name="__main__")
    printed = capsys.readouterr().out
    assert "our reconstruction" in printed
    assert "| nine | 5 | 20% | paper, MILP | 35.4 / 99.9 | 42.0 / 18.1 | 41.9 / 0.0 |" in printed
    assert len(re.findall(r"ours, search( \| \d+\.\d / \d+\.\d){3} \|", printed)) == 4


def test_the_papers_figures_are_copied_faithfully():
    paper = Path(os.environ.get("GREENTE_TEST_PAPER", ROOT / "paper.txt"))
    if not paper.exists():
        pytest.skip("GREENTE_TEST_PAPER names no text of the paper")
    tables = paper.read_text().split("Table 1: Computational")[1].split("References")[0]
    copied = " ".join(runpy.run_path(SCRIPT)["PAPER"].values())
    figures = [re.findall(r"\d+\.\d", text) for text in (tables, copied)]
    # Our copy prints Table 1 column by column, so that part is compared as a bag.
    assert sorted(figures[0][:48]) == sorted(figures[1][:48])
    assert figures[0][48:] == figures[1][48:]
