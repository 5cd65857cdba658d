"""Mininet's own topologies, built as `mn` builds them, for trying the controller with no config."""

import re
import time
from itertools import islice, permutations
from pathlib import Path

from mininet.link import Link, TCLink
from mininet.net import Mininet
from mininet.node import OVSSwitch
from mininet.topo import LinearTopo, SingleSwitchTopo
from mininet.topolib import TorusTopo, TreeTopo
from mininet.util import buildTopo, customClass

from mininet_topos.inside.network import LabController
from mininet_topos.inside.openvswitch import start_open_vswitch
from mininet_topos.inside.shell import batch, run
from mininet_topos.topology import finish_checksums

TOPOLOGIES = {"single": SingleSwitchTopo, "linear": LinearTopo, "tree": TreeTopo, "torus": TorusTopo}
LINKS = {"default": Link, "tc": TCLink}


class StockNetwork:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._net: Mininet | None = None

    def start(self, topo: str, *, mac: bool = False, link: str = "default", port: int = 6653) -> list[str]:
        """Takes the place of any earlier one. Returns the hosts' names."""
        if self._net:
            self._net.stop()
        else:
            start_open_vswitch(self._folder / "ovs")
        Mininet.inited = True  # or it would retune the whole machine's kernel
        net = self._net = Mininet(
            buildTopo(TOPOLOGIES, topo),
            switch=customClass({"ovs": OVSSwitch}, "ovs,datapath=user"),
            link=customClass(LINKS, link),
            controller=[LabController("c0", port=port)],
            autoSetMacs=mac,
        )
        for host in net.hosts:
            finish_checksums(host)
        net.start()
        return [host.name for host in net.hosts]

    def ping_all(self) -> list[str]:
        """The pairs that lose their one ping, up to the first few."""
        pairs = permutations(self._running.hosts, 2)
        lost = (f"{a}>{b}" for a, b in pairs if " 1 received" not in a.cmd(f"ping -c 1 -W 3 {b.IP()}"))
        return list(islice(lost, 3))

    def iperf(self, seconds: int = 1) -> float:
        """TCP's Mbit/s from the first host to the last. Mininet's own would kill every iperf by name."""
        client, server = self._running.hosts[0], self._running.hosts[-1]
        with server.popen(["iperf", "-s", "-y", "C"]) as listener:
            try:
                while listener.poll() is None and ":5001" not in server.cmd("ss -ltn"):
                    time.sleep(0.02)
                said = self.run("iperf", "-c", server.IP(), "-t", str(seconds), "-y", "C", host=client.name)
            finally:
                listener.kill()
        return float(said.split(",")[8]) / 1e6

    def run(self, *command: str, host: str | None = None) -> str:
        enter = ("mnexec", "-a", str(self._running[host].pid)) if host else ()
        return run(*enter, *command)

    def shell(self, host: str, line: str) -> str:
        """As at Mininet's prompt, so `&` leaves it running."""
        return str(self._running[host].cmd(line))

    def set_cable_mtu(self, mtu: int) -> None:
        batch("ip", (f"link set dev {end} mtu {mtu}" for cable in self._cables() for end in cable))

    def cables_down(self) -> int:
        up = set(re.findall(r"^(\S+)@", run("ip", "-brief", "link", "show", "up"), re.MULTILINE))
        return sum(up.isdisjoint(cable) for cable in self._cables())

    @property
    def _running(self) -> Mininet:
        if self._net is None:
            raise RuntimeError("no network has been started")
        return self._net

    def _cables(self) -> list[tuple[str, str]]:
        ends = ((link.intf1, link.intf2) for link in self._running.links)
        switches = self._running.switches
        return [(a.name, b.name) for a, b in ends if a.node in switches and b.node in switches]
