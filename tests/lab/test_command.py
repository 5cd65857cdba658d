"""`greente lab`, `greente doctor` and `greente example`, run as a user runs them."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import requests

from greente_app.config import load_config
from tests.lab.support import require_lab

GREENTE = [sys.executable, "-m", "greente_cli"]
EXAMPLES = Path(__file__).parents[2] / "examples"


def greente(*arguments):
    return subprocess.run([*GREENTE, *map(str, arguments)], capture_output=True, text=True, timeout=300)


def processes_with(variable):
    """Whatever inherited this environment variable."""
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if variable.encode() in environment.read_bytes().split(b"\0"):
                found.append(int(environment.parent.name))
    return found


@pytest.mark.lab
def test_a_day_on_nobel_eu_saves_energy_and_loses_nothing():
    require_lab()
    # The shortest period must outlast a transition, which takes seconds on a busy machine.
    done = greente("lab", "nobel-eu", "--day-seconds", 96, "--datapath", "user", "--json")
    report = json.loads(done.stdout or "{}")
    assert done.returncode == 0, done.stdout + done.stderr
    assert (report["packets_lost"], report["errors"]) == (0, [])
    assert report["packets_sent"] > 10_000
    assert report["periods_applied"] >= 6
    assert 40 < report["energy_percent"] < 80


@pytest.mark.lab
def test_a_kept_lab_serves_its_api_until_ctrl_c_and_leaves_nothing(tmp_path):
    require_lab("ryu")
    devices = socket.if_nameindex()
    options = ["--day-seconds", "16", "--days", "0.5", "--framework", "ryu", "--datapath", "user", "--keep"]
    with subprocess.Popen(
        [*GREENTE, "lab", "nine", *options],
        env={**os.environ, "TMPDIR": str(tmp_path), "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as command:
        try:
            said = ""
            while "still running" not in said:
                line = command.stdout.readline()
                assert line, said
                said += line
            url = re.search(r"still running at (\S+)", said)[1]
            assert requests.get(f"{url}/api/v1/status", timeout=30).json()["periods_applied"] > 1
            assert len(processes_with(f"TMPDIR={tmp_path}")) > 9
            assert socket.if_nameindex() == devices
        finally:
            os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        said += command.communicate(timeout=60)[0]

    assert command.returncode == 0, said
    assert re.search(
        r"Energy saved: +[1-9]\d\.\d%.*\n.*switched off.*\n.*with a driver.*\nPackets lost: +0 of [1-9]", said
    ), said
    assert processes_with(f"TMPDIR={tmp_path}") == []
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(requests.ConnectionError):
        requests.get(url, timeout=5)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--days", "nan"], "--days"),
        (["--day-seconds", "0"], "day_seconds"),
        (["--framework", "pox"], "framework"),
    ],
)
def test_a_bad_option_is_named(options, complaint):
    done = greente("lab", "nine", *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.lab
def test_a_taken_port_and_a_used_folder_are_refused(tmp_path):
    require_lab()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = greente("lab", "nine", "--api-port", taken.getsockname()[1])
    assert (done.returncode, "in use" in done.stderr) == (2, True)

    (tmp_path / "controller.log").write_text("mine")
    done = greente("lab", "nine", "--folder", tmp_path)
    assert (done.returncode, "new or empty folder" in done.stderr) == (2, True)
    assert (tmp_path / "controller.log").read_text() == "mine"


def test_the_printed_config_is_one_that_the_controller_takes(tmp_path):
    (tmp_path / "config.json").write_text(greente("lab", "newyork", "--print-config").stdout)
    config = load_config(tmp_path / "config.json")
    assert (len(config.switches), sum(bool(switch.edge) for switch in config.switches)) == (16, 8)


def test_examples_are_listed_printed_and_copied_but_never_over_a_change(tmp_path):
    assert "greente.service" in greente("example").stdout.split()
    assert greente("example", "ring.yaml").stdout == (EXAMPLES / "ring.yaml").read_text()
    assert greente("example", "../setup.cfg").returncode == 2

    (tmp_path / "ring.yaml").write_text("mine")
    assert greente("example", "--to", tmp_path).returncode == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("ring.yaml", "mine")]
