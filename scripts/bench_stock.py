#!/usr/bin/env python3
"""Times a controller with no config on Mininet's own topologies. Needs root.

Usage: .venv/bin/python scripts/bench_stock.py [os-ken|ryu ...]
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the lab is that of the tests

from tests.lab.stock import no_ping_lost, replan, settle, stock_lab

TOPOLOGIES = "single,3", "linear,4", "tree,2,3", "torus,3,3"


def measure(lab: SimpleNamespace, topo: str, mac: bool, link: str) -> str:
    hosts = lab.net.start(topo, mac=mac, link=link)
    started = time.monotonic()
    lab.net.shell(hosts[0], f"ping -c 1 -w 20 10.0.0.{len(hosts)}")
    first_ping, lost, stock = time.monotonic() - started, lab.net.ping_all(), lab.net.iperf()
    with no_ping_lost(lab, hosts[0], hosts[-1]):
        lab.net.set_cable_mtu(1600)
        settle(lab, labels="mpls")
    roomy = lab.net.iperf()
    with no_ping_lost(lab, hosts[0], hosts[-1]):
        started = time.monotonic()
        replan(lab)
        seconds = time.monotonic() - started
    return (
        f"first ping {first_ping:.1f} s, pingall lost {lost + lab.net.ping_all()}, "
        f"TCP {stock:.0f} of {roomy:.0f} Mbit/s ({stock / roomy:.2f}), "
        f"replan {seconds:.1f} s, {lab.net.cables_down()} cables asleep"
    )


if __name__ == "__main__":
    for framework in sys.argv[1:] or ("os-ken", "ryu"):
        with tempfile.TemporaryDirectory() as folder, stock_lab(Path(folder), framework) as lab:
            for case in product(TOPOLOGIES, (False, True), ("default", "tc")):
                print(framework, *case, measure(lab, *case), flush=True)
