"""What a machine that cannot run the lab is told."""

import json
import os

import pytest
from typer.testing import CliRunner

from greente_cli.main import build_app
from mininet_topos import requirements
from mininet_topos.errors import LabError
from mininet_topos.lab import Lab
from tests.lab.support import TWO_ROUTERS, require_lab


def doctor(*options):
    return CliRunner().invoke(build_app(), ["doctor", *options])


@pytest.mark.lab
def test_a_machine_that_has_everything_is_ready():
    require_lab("ryu")
    result = doctor("--framework", "ryu", "--json")
    assert (result.exit_code, json.loads(result.stdout)["ready"]) == (0, True)


def test_missing_programs_are_named_with_their_packages(monkeypatch, tmp_path):
    monkeypatch.setattr(requirements, "SEARCH_PATH", str(tmp_path))
    result = doctor()
    assert result.exit_code == 1
    assert "missing  openvswitch-switch: apt-get install openvswitch-switch" in result.stdout


def test_the_lab_tells_an_ordinary_user_to_use_sudo(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(LabError, match=r"the lab needs root \(run it with sudo\)"), Lab(TWO_ROUTERS):
        pass
