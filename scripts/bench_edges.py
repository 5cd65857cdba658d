#!/usr/bin/env python3
"""Times a customer's move to its other port, a silent cable, and 10,000 prefixes. Needs root.

Usage: .venv/bin/python scripts/bench_edges.py [exits|silence|prefixes ...]
"""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the lab is that of the tests

from mininet_topos.controller_config import network_config
from tests.lab.customers import ADDRESSES, customers
from tests.lab.stock import commands, eventually, reaches, replan, settle, stock_lab
from tests.lab.support import NIGHT, ONE_PLAN, QUIET_NINE, steady_lab

REPEATS, PREFIXES = 3, 10_000


def outage(lab: SimpleNamespace, host: str, address: str, harm: Callable[[], object]) -> float:
    """The longest gap between answers to a hundred pings a second."""
    eventually(lambda: reaches(lab, host, address))
    lab.net.shell(host, f"ping -D -i 0.01 -w 60 {address} > ping.log & ")
    time.sleep(0.5)
    harm()
    time.sleep(6)
    lab.net.shell(host, "kill -INT $!; wait $!")
    times = map(float, re.findall(r"\[([\d.]+)\] \d+ bytes", lab.net.run("cat", "ping.log")))
    return max(later - earlier for earlier, later in pairwise([*times, time.time()]))


def report(what: str, seconds: list[float]) -> None:
    print(f"{what}: traffic back in {', '.join(f'{one:.2f}' for one in sorted(seconds))} s", flush=True)


def exits(folder: Path) -> None:
    def go_silent() -> None:
        """The router has given the link up, but its carrier stays."""
        commands(lab, "tc qdisc replace dev s2-eth1 root pfifo limit 0")
        lab.net.shell("h1s2", "ip route del default via 192.0.2.1")

    with customers(folder, "os-ken") as lab:
        for family, address in zip(("IPv4", "IPv6"), ADDRESSES["h1s2"], strict=True):
            seconds = []
            for _ in range(REPEATS):
                seconds.append(
                    outage(lab, "h1s1", address, lambda: commands(lab, "ip link set dev s2-eth1 down"))
                )
                commands(lab, "ip link set dev s2-eth1 up")
                settle(lab, faults=[])
            report(f"port down, {family}", seconds)
        seconds = []
        for _ in range(REPEATS):
            time.sleep(2)  # for the prefix to come back
            seconds.append(outage(lab, "h1s1", ADDRESSES["h1s2"][0], go_silent))
            commands(lab, "tc qdisc del dev s2-eth1 root")
            lab.net.shell("h1s2", "ip route add default via 192.0.2.1 metric 1")
            settle(lab, faults=[])
        report("next hop silent", seconds)


def silence(folder: Path) -> None:
    with stock_lab(folder, "os-ken") as lab:
        lab.net.start("torus,3,3")
        eventually(lambda: not lab.net.ping_all())
        replan(lab)
        seconds = []
        for _ in range(REPEATS + 2):
            first = lab.api.get("trace?src=10.0.0.1&dst=10.0.0.5")["ways"][0]["steps"][0]
            device = f"dev {first['router']}-eth{first['out_port']} root"
            seconds.append(
                outage(
                    lab,
                    "h1x1",
                    "10.0.0.5",
                    partial(commands, lab, f"tc qdisc replace {device} pfifo limit 0"),
                )
            )
            commands(lab, f"tc qdisc del {device}")
            settle(lab, faults=[])
        report("cable silent one way", seconds)


def prefixes(_folder: Path) -> None:
    """All of them lie behind the last two edge routers, and the last is preferred."""
    switches = network_config(QUIET_NINE)["switches"]
    *others, spare, preferred = (switch for switch in switches if switch["edge"])
    for switch in (spare, preferred):
        switch["edge"][0]["prefixes"] += [f"10.{100 + n // 256}.{n % 256}.0/24" for n in range(PREFIXES)]
    preferred["edge"][0]["preference"] = 200
    with steady_lab(QUIET_NINE, NIGHT, config=ONE_PLAN) as lab:

        def count(switch: dict, *only: str) -> int:
            said = lab.network.run(
                "ovs-ofctl", "-O", "OpenFlow13", "dump-aggregate", f"s{switch['dpid']}", *only
            )
            return int(said.rpartition("flow_count=")[2])

        def processor_seconds() -> float:
            fields = lab.network.run("cat", f"/proc/{lab.controller.pid()}/stat").split()
            return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

        def timed(what: str, check: Callable[[], object]) -> None:
            started = time.monotonic()
            while not check():
                time.sleep(0.2)
            print(f"{what}: {time.monotonic() - started:.1f} s", flush=True)

        lab.reconfigure({"switches": switches})
        timed(
            "installed", lambda: all(count(one, "table=1") > PREFIXES for one in (*others, spare, preferred))
        )
        print("rules:", {switch["name"]: count(switch) for switch in switches})
        before = processor_seconds()
        time.sleep(30)
        print(f"at rest: {(processor_seconds() - before) / 30:.0%} of a core")
        lab.controller.kill()
        lab.controller.start()
        timed("restart", lambda: lab.wait_until_settled(300))
        print(
            "rule changes after it:",
            lab.status()["counters"]["rule_changes"],
            "faults:",
            lab.status()["faults"],
        )
        counts = lab.traffic.counts()
        print(f"lost so far: {counts.lost} of {counts.sent}")
        changes = lab.status()["counters"]["rule_changes"]
        lab.network.run("ip", "link", "set", "dev", f"s{preferred['dpid']}-eth1", "down")
        last = f"table=1,ip,nw_dst=10.{100 + (PREFIXES - 1) // 256}.{(PREFIXES - 1) % 256}.0/24"
        flows = ("ovs-ofctl", "-O", "OpenFlow13", "dump-flows")
        moved = f"write_metadata:{spare['dpid']:#x},"
        timed(
            "all moved",
            lambda: all(moved in lab.network.run(*flows, f"s{one['dpid']}", last) for one in others),
        )
        print("rule changes for that:", lab.status()["counters"]["rule_changes"] - changes)


if __name__ == "__main__":
    drills = {drill.__name__: drill for drill in (exits, silence, prefixes)}
    for name in sys.argv[1:] or drills:
        with tempfile.TemporaryDirectory() as folder:
            drills[name](Path(folder))
