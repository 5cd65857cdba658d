"""The Mininet network, and the faults that can be laid on it."""

import ctypes
import os
import resource
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

from mininet_topos.inside.openvswitch import start_open_vswitch
from mininet_topos.inside.shell import batch, batch_afterwards, run
from mininet_topos.load import BYTES_PER_MBIT
from mininet_topos.topology import Backbone
from mininet_topos.wiring import CABLE_MTU, FEW_SWITCHES, OPENFLOW_PORT, Cable, Wiring

_CLONE_NEWNET = 0x40000000
_IFF_UP = 1
_BURST_SECONDS = 0.1  # what a rate-limited cable lets through at once, and what it queues


class LabController(RemoteController):
    def checkListening(self) -> None:
        """Switches keep trying until the controller is up."""


class Network:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._cut: set[Cable] = set()
        self._stopped: dict[str, bool] = {}  # routers, and whether their ports went dark too
        self._dark: dict[str, set[int]] = {}  # by router: the ports that have no power

    def build(
        self, wiring: Wiring, datapath: str | None, rate_limit_scale: float | None, controllers: int = 1
    ) -> None:
        """With a scale, each cable carries no more than that share of its card's capacity."""
        self.wiring, self._rate_limit_scale = wiring, rate_limit_scale
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
        with suppress(FileNotFoundError):  # IPv6 would chatter on every cable
            Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
        start_open_vswitch(self._folder / "ovs", 500 if len(wiring.switches) > FEW_SWITCHES else 100)
        Mininet.inited = True  # or it would retune the whole machine's kernel
        remotes = [LabController(f"c{one}", port=OPENFLOW_PORT + one) for one in range(controllers)]
        self._net = Mininet(Backbone(wiring, datapath), switch=OVSSwitch, controller=remotes)
        self._net.start()
        self._mend(list(wiring.cables))

    def cut(self, link: str, card: int | None = None) -> float:
        """Cuts one cable of a link, or all. Returns the time just before."""
        cables = self.wiring.cables_of(link, card)
        self._cut.update(cables)
        return self._break(cables)

    def mend(self, link: str, card: int | None = None) -> None:
        cables = self.wiring.cables_of(link, card)
        self._cut.difference_update(cables)
        self._mend(cables)

    def stop_switch(self, router: str, *, silently: bool = False) -> float:
        """Stops a switch; `silently`, its neighbours keep their carrier. Returns the time just before."""
        self._stopped[router] = not silently
        stopped = time.time() if silently else self._break(self._cables_at(router))
        run("ovs-vsctl", "del-br", self.wiring.switches[router].name)
        return stopped

    def start_switch(self, router: str) -> float:
        """Boots a stopped switch, with empty tables and every port up. Returns the time just before."""
        del self._stopped[router]
        started = time.time()
        switch = self._net[self.wiring.switches[router].name]
        batch("ip", (f"link set dev {device} up" for device in switch.intfNames()))
        switch.start(self._net.controllers)
        cables = self._cables_at(router)
        self._break([cable for cable in cables if self._is_broken(cable)])  # a new port loses its qdisc
        self._mend(cables)
        return started

    def set_power(self, router: str, dark: set[int], *, running: bool, vanish: bool) -> None:
        """Dark ports pass nothing, and may leave the switch's list. They come back enabled."""
        switch, before = self.wiring.switches[router], self._dark.get(router, set())
        self._dark[router] = dark
        if not running:
            if router not in self._stopped:
                self.stop_switch(router)
            return
        if router in self._stopped:
            node = self._net[switch.name]
            unlisted = {port: node.intfs.pop(port) for port in dark if vanish}  # or it would boot with them
            self.start_switch(router)
            node.intfs.update(unlisted)
            return
        changes: list[str] = []
        for port in dark - before if vanish else ():
            changes += "--", "--if-exists", "del-port", switch.device(port)
        for port in before - dark:
            changes += "--", "--may-exist", "add-port", switch.name, switch.device(port)
            changes += "--", "set", "Interface", switch.device(port), f"ofport_request={port}"
        batch("ip", (f"link set dev {switch.device(port)} up" for port in before - dark))
        cables = [
            one
            for one in self._cables_at(router)
            if (one.a_port if one.a == router else one.b_port) in dark ^ before
        ]
        if changes:
            run("ovs-vsctl", *changes)
        self._break([cable for cable in cables if self._is_broken(cable)])
        self._mend(cables)

    def cables_up(self) -> set[Cable]:
        """The cables that neither end has shut, as the kernel sees them. A cut does not count."""
        return {
            cable
            for cable in self.wiring.cables
            if all(int(_device_file(device, "flags"), 16) & _IFF_UP for device in self.wiring.devices(cable))
        }

    def cable_packets(self) -> Counter[Cable]:
        """How many packets each cable has carried, both ways together."""
        return Counter(
            {
                cable: sum(
                    int(_device_file(end, "statistics/rx_packets")) for end in self.wiring.devices(cable)
                )
                for cable in self.wiring.cables
            }
        )

    def run(self, *command: str, host: str | None = None, stdin: str = "") -> str:
        """Runs a command beside the switches, or on the host of the named edge router."""
        enter = ("mnexec", "-a", str(self._host_pid(host))) if host else ()
        return run(*enter, *command, stdin=stdin)

    def host_socket(self, router: str, kind: socket.SocketKind) -> socket.socket:
        """A socket of the host behind an edge router."""

        def enter_and_open() -> socket.socket:
            with open(f"/proc/{self._host_pid(router)}/ns/net") as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                    raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
            return socket.socket(socket.AF_INET, kind)

        with ThreadPoolExecutor(1) as visitor:  # only this short-lived thread changes namespace
            return visitor.submit(enter_and_open).result()

    def _host_pid(self, router: str) -> int:
        return int(self._net[self.wiring.switches[router].host].pid)

    def _cables_at(self, router: str) -> list[Cable]:
        return [cable for cable in self.wiring.cables if router in (cable.a, cable.b)]

    def _is_broken(self, cable: Cable) -> bool:
        is_dark = cable.a_port in self._dark.get(cable.a, ()) or cable.b_port in self._dark.get(cable.b, ())
        return is_dark or cable in self._cut or any(self._stopped.get(end) for end in (cable.a, cable.b))

    def _break(self, cables: list[Cable]) -> float:
        # Setting a device down would look like an operator's shutdown, which a controller could undo.
        # A dormant one has no carrier whatever its switch does, and an empty queue drops its packets.
        devices = [device for cable in cables for device in self.wiring.devices(cable)]
        broken = time.time()
        # Until the carrier goes, no switch can know of the loss. So `ip` is started beforehand.
        with batch_afterwards("ip", (f"link set dev {one} mode dormant state dormant" for one in devices)):
            batch("tc", (f"qdisc replace dev {device} root pfifo limit 0" for device in devices))
        return broken

    def _mend(self, cables: list[Cable]) -> None:
        ends = [(c, device) for c in cables if not self._is_broken(c) for device in self.wiring.devices(c)]
        batch("tc", (f"qdisc replace dev {device} root {self._queue(cable)}" for cable, device in ends))
        batch("ip", (f"link set dev {device} mode default state up" for _, device in ends))

    def _queue(self, cable: Cable) -> str:
        if self._rate_limit_scale is None:
            return "noqueue"
        rate = max(1, round(cable.capacity_mbps * self._rate_limit_scale * BYTES_PER_MBIT))
        burst = max(2 * CABLE_MTU, round(rate * _BURST_SECONDS))
        return f"tbf rate {rate}bps burst {burst} limit {burst}"  # tc's "bps" is bytes a second


def _device_file(device: str, name: str) -> str:
    return Path("/sys/class/net", device, name).read_text()
