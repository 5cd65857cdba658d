"""A simulated gNMI device for each switch. What loses power there really stops in the network."""

import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

from mininet_topos.devices.credentials import Credentials
from mininet_topos.devices.fitting import FIRST_PORT, sockets
from mininet_topos.devices.hardware import Hardware
from mininet_topos.inside.network import Network
from planner.model.scenario import Scenario

if TYPE_CHECKING:
    from mininet_topos.devices.server import DeviceServer, Quirk

_TICK_SECONDS = 0.05
# Dealt out in turn, so that every run meets them all.
_MAKES: tuple[tuple["Quirk", ...], ...] = (
    ("omits_defaults", "ignores_replace"),
    ("needs_name", "no_used_power"),
    ("leaf_by_leaf",),
)


class Devices:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._servers: dict[str, DeviceServer] = {}
        self._numbers: dict[str, dict[str, int]] = {}
        self._wanted: dict[str, tuple[frozenset[str], bool]] = {}
        self._changes = ThreadPoolExecutor(1)  # in order, and without holding up a device's answers

    def start(self, scenario: Scenario, credentials: Credentials, clock_speed: float) -> None:
        from mininet_topos.devices.server import DeviceServer

        fitted = sockets(scenario)
        for router in scenario.routers:
            name, own = router.name, fitted[router.name]
            dpid = self._network.wiring.switches[name].dpid
            self._numbers[name] = {port: number for port, (number, _) in own.items()}
            hardware = Hardware(
                router,
                {port: socket for port, (_, socket) in own.items()},
                clock_speed,
                partial(self._is_lit, name),
                partial(self._follow, name),
            )
            self._servers[name] = DeviceServer(
                hardware, credentials, FIRST_PORT + dpid, _MAKES[dpid % len(_MAKES)]
            )
        Thread(target=self._keep_time, daemon=True).start()

    def set_quirk(self, router: str, quirk: "Quirk", present: bool = True) -> None:
        quirks = self._servers[router].quirks
        (quirks.add if present else quirks.discard)(quirk)

    def set_stuck(self, router: str, group: str, stuck: bool = True) -> None:
        """Once it is off, it never comes back."""
        self._servers[router].hardware.parts[group].stuck = stuck

    def hold_changes(self, held: bool) -> None:
        """Meanwhile a part that starts to go on or off stays half way."""
        for server in self._servers.values():
            server.hardware.frozen = held

    def statuses(self) -> dict[tuple[str, str], str]:
        servers = self._servers.items()
        return {
            (router, name): part.status
            for router, one in servers
            for name, part in one.hardware.parts.items()
        }

    def true_watts(self, router: str, group: str) -> float:
        return self._servers[router].hardware.parts[group].watts

    def true_joules(self) -> tuple[float, float]:
        """Drawn so far, and what everything on would have drawn."""
        every = [server.hardware for server in self._servers.values()]
        return sum(one.joules for one in every), sum(one.all_on_joules for one in every)

    def cut_while_up(self) -> list[str]:
        servers = self._servers.items()
        return [f"port {port} of {router}" for router, one in servers for port in one.hardware.cut_while_up]

    def _is_lit(self, router: str, port: str) -> bool:
        device = self._network.wiring.switches[router].device(self._numbers[router][port])
        return Path("/sys/class/net", device, "operstate").read_text().strip() == "up"

    def _follow(self, router: str, powered: frozenset[str], running: bool) -> Future[None]:
        self._wanted[router] = powered, running
        return self._changes.submit(self._apply, router)

    def _apply(self, router: str) -> None:
        """The kernel is slow over each port, so changes that have queued up go together."""
        if (wanted := self._wanted.pop(router, None)) is None:
            return
        powered, running = wanted
        dark = {number for port, number in self._numbers[router].items() if port not in powered}
        try:
            self._network.set_power(
                router, dark, running=running, vanish="keeps_ports" not in self._servers[router].quirks
            )
        except Exception:
            traceback.print_exc()

    def _keep_time(self) -> None:
        while True:
            for server in self._servers.values():
                server.hardware.tick()
            time.sleep(_TICK_SECONDS)
