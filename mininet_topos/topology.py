"""A scenario's wiring as a Mininet topology."""

from pathlib import Path
from typing import Any

from mininet.link import Intf
from mininet.node import Host
from mininet.topo import Topo

from mininet_topos.wiring import CABLE_MTU, EDGE_PORT, Wiring


def best_datapath() -> str:
    return "kernel" if Path("/sys/module/openvswitch").exists() else "user"


def finish_checksums(host: Host) -> None:
    """The userspace datapath neither finishes checksums nor splits large segments."""
    host.cmd(f"ethtool -K {host.defaultIntf().name} tx off rx off tso off gso off")


class EdgeHost(Host):
    """The customer behind an edge router."""

    def config(self, **params: Any) -> Any:
        result = super().config(**params)
        finish_checksums(self)
        self.cmd(f"echo 1 > /proc/sys/net/ipv6/conf/{self.defaultIntf().name}/disable_ipv6")
        return result


class CardPort(Intf):
    """One end of a cable between two routers."""

    def config(self, **_params: Any) -> dict[str, Any]:
        self.cmd(f"ip link set dev {self.name} mtu {CABLE_MTU} up")
        return {}


class Backbone(Topo):
    """OpenFlow 1.3 switches that keep their rules without a controller, joined by parallel cables."""

    def build(self, wiring: Wiring, datapath: str | None = None) -> None:
        for switch in wiring.switches.values():
            self.addSwitch(
                switch.name,
                dpid=f"{switch.dpid:016x}",
                protocols="OpenFlow13",
                failMode="secure",
                datapath=datapath or best_datapath(),
            )
        for edge in wiring.edges:
            self.addHost(
                edge.host, cls=EdgeHost, ip=f"{edge.host_address}/24", defaultRoute=f"via {edge.gateway}"
            )
            self.addLink(edge.name, edge.host, port1=EDGE_PORT, port2=0)
        for cable in wiring.cables:
            a, b = wiring.switches[cable.a], wiring.switches[cable.b]
            self.addLink(a.name, b.name, port1=cable.a_port, port2=cable.b_port, intf=CardPort)
