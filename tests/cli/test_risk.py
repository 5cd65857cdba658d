import json
import subprocess
import sys

import pytest

from tests.cli.support import greente


def test_risk_names_the_link(risky):
    assert "A-B" in greente("risk", *risky).stdout


def test_risk_loads_no_solver(risky):
    command = [sys.executable, "-X", "importtime", "-m", "greente_cli", "risk", *risky, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["infeasible_percent"] == pytest.approx(25, abs=1.5)
    assert "numpy" in done.stderr
    assert "numba" not in done.stderr and "ortools" not in done.stderr
