"""The topologies under Mininet's own command, both the system's and this environment's."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mininet_topos
from mininet_topos.requirements import FRESH_SYSFS, SEARCH_PATH, UNSHARE
from mininet_topos.topos import topos
from planner.files.scenario import save_scenario
from planner.importers.testbed import NETWORKS, paper_scenario
from tests.lab.support import TWO_ROUTERS, require_lab

PACKAGE = Path(mininet_topos.__file__).parent
BESIDE_A_SWITCH = """
import pathlib, subprocess, sys
from mininet_topos.inside.openvswitch import start_open_vswitch
start_open_vswitch(pathlib.Path("ovs").absolute())
sys.exit(subprocess.call(sys.argv[1:]))
"""
# Mininet would retune the machine's kernel and, on a failure, kill processes by name and empty /tmp of logs.
HARMLESS_MN = """
import runpy, sys, mininet.clean, mininet.net
mininet.clean.cleanup = lambda: sys.exit(1)
mininet.net.Mininet.inited = True
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run_mn(bin_folder, topology, folder):
    """Builds the topology in private namespaces, and returns its bridges and links."""
    require_lab()
    if not (bin_folder / "mn").exists():
        pytest.skip(f"there is no mn in {bin_folder}")
    mn = [bin_folder / "python3", "-c", HARMLESS_MN, bin_folder / "mn", "--custom", PACKAGE / "topos.py"]
    inside = [sys.executable, "-c", BESIDE_A_SWITCH, *mn, "--topo", topology, "--controller", "none"]
    done = subprocess.run(
        [*UNSHARE, "sh", "-c", f'{FRESH_SYSFS} && "$@"; exit', "sh", *inside],
        input="sh ovs-vsctl list-br | sed s/^/bridge-/\nlinks\nexit\n",
        cwd=folder,
        env={**os.environ, "PATH": SEARCH_PATH},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout
    return re.findall(r"bridge-(s\d+)", done.stdout), re.findall(r"(\S+<->\S+) \(OK OK\)", done.stdout)


@pytest.mark.lab
def test_the_systems_mn_builds_a_built_in_network(tmp_path):
    bridges, links = run_mn(Path("/usr/bin"), "nine,datapath=user", tmp_path)
    cables = sum(link.cards for link in paper_scenario("nine").links)
    assert (len(bridges), len(links)) == (9, cables + 4)


@pytest.mark.lab
def test_this_environments_mn_builds_a_scenario_file(tmp_path):
    save_scenario(TWO_ROUTERS, tmp_path / "two.yaml")
    bridges, links = run_mn(Path(sys.executable).parent, "scenario,two.yaml,datapath=user", tmp_path)
    assert bridges == ["s1", "s2"]
    assert sorted(links) == ["s1-eth1<->h1-eth0", "s1-eth2<->s2-eth2", "s2-eth1<->h2-eth0"]


def test_every_built_in_network_is_a_topology():
    assert set(topos) == {*NETWORKS, "scenario"}


def test_a_bad_scenario_ends_mn_without_an_exception(tmp_path, capfd):
    with pytest.raises(SystemExit, match="2"):
        topos["scenario"](str(tmp_path / "absent.yaml"))
    assert "absent.yaml: no such file" in capfd.readouterr().err
