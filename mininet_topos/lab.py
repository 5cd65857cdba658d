"""A whole lab, driven from outside its namespaces: network, controller, clock and traffic."""

import dataclasses
import json
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mininet_topos.api import Api, ApiDownError
from mininet_topos.controller_config import lab_config, overlay
from mininet_topos.devices.credentials import Credentials
from mininet_topos.devices.fitting import FIRST_PORT, gnmi_settings
from mininet_topos.errors import LabError
from mininet_topos.load import DAY_SECONDS, LabClock, Load
from mininet_topos.logs import Logs, last_lines
from mininet_topos.options import LabOptions
from mininet_topos.requirements import why_no_lab
from mininet_topos.sandbox import Sandbox
from mininet_topos.wiring import OPENFLOW_PORT, Wiring
from planner.errors import InputError
from planner.files.text import write_text
from planner.model.scenario import Scenario

if TYPE_CHECKING:
    from mininet_topos.inside.controller import ControllerProcess
    from mininet_topos.inside.devices import Devices
    from mininet_topos.inside.network import Network
    from mininet_topos.inside.probes import Probes
    from mininet_topos.inside.traffic import Traffic

Result = TypeVar("Result")

_A_MONDAY = 1_767_571_200  # so that a short run meets no weekend
_FIRST_PLAN_SECONDS = 600  # the planner may have to compile its kernels first
_RELOAD_SECONDS = 0.3
_BASELINE_SECONDS = 3  # past the fewest readings that will do
_COMMANDS = {
    "os-ken": ["-m", "greente_cli", "controller", "--framework", "os-ken", "--config", "{config}"],
    "ryu": ["-m", "ryu.cmd.manager", "greente_app.app"],  # what ryu-manager runs
}


@dataclasses.dataclass(frozen=True)
class Seat:
    """One controller of a lab."""

    name: str
    process: "ControllerProcess"
    api: Api
    logs: Logs
    api_port: int
    openflow_port: int


class Lab:
    """Entering gives a network under traffic, on its first plan, with the clock standing still."""

    NAMES: tuple[str, ...] = ("controller",)
    network: "Network"
    controller: "ControllerProcess"
    devices: "Devices"
    traffic: "Traffic"
    probes: "Probes"

    def __init__(
        self,
        scenario: Scenario,
        options: LabOptions | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        if not scenario.demands:
            raise InputError(f"{scenario.name}: the lab needs at least one demand, to know where hosts go")
        self.scenario, self.options = scenario, options or LabOptions()
        self.wiring = Wiring.of(scenario)
        self.load = Load.of(scenario, self.options.scale, self.options.pair_packets_per_second)
        hours, minutes = map(int, (self.options.start or scenario.periods[0].start).split(":"))
        self.clock = LabClock(_A_MONDAY + hours * 3600 + minutes * 60, DAY_SECONDS / self.options.day_seconds)
        self._progress = progress or (lambda message: None)
        self._changes = self.options.config
        self._has_baseline = False
        self._cleanup = ExitStack()

    def __enter__(self) -> "Lab":
        try:
            self.open()
            for seat in self.seats:
                seat.process.start()
            self.build_network()
            if self.options.power == "gnmi":
                self._measure_baseline()
            self._progress("Waiting for the first plan (a new installation takes 15 s to compile)")
            self.wait_until_settled(_FIRST_PLAN_SECONDS)
            self.start_traffic()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        """Makes the namespaces and the controller's config, and starts nothing in them."""
        if reason := why_no_lab(self.options.framework, self.options.power):
            raise LabError(reason)
        with ExitStack() as stack:
            first = self.options.api_port
            listeners = [
                stack.enter_context(_listen(first and first + one)) for one in range(len(self.NAMES))
            ]
            ports = [listener.getsockname()[1] for listener in listeners]
            self.folder = self._make_folder()
            self._sandbox = Sandbox(self.folder, listeners, temporary=self.options.folder is None)
        self._cleanup.callback(self._sandbox.close)
        self.network, self.traffic, self.probes = map(self._sandbox.part, ("network", "traffic", "probes"))
        if self.options.power == "gnmi":
            self.devices, self._credentials = self._sandbox.part("devices"), Credentials.issue(self.folder)
        self.seats: list[Seat] = []
        for number, (name, port) in enumerate(zip(self.NAMES, ports, strict=True)):
            api, logs = Api(port, self.options.token), Logs(self.folder, name)
            self.seats.append(
                seat := Seat(name, self._sandbox.part(name), api, logs, port, OPENFLOW_PORT + number)
            )
            config = str(self._write_config(seat))
            command = [word.format(config=config) for word in _COMMANDS[self.options.framework]]
            seat.process.configure([sys.executable, *command], {"GREENTE_CONFIG": config})
        self._follow(self.seats[0])

    def build_network(self) -> None:
        self._progress(f"Starting {len(self.wiring.switches)} switches and {len(self.wiring.cables)} cables")
        rate_limit_scale = self.load.scale if self.options.rate_limit else None
        self.network.build(self.wiring, self.options.datapath, rate_limit_scale, len(self.seats))
        if self.options.power == "gnmi":
            self.devices.start(self.scenario, self._credentials, self.clock.speed)

    def start_traffic(self) -> None:
        """Starts it once every host reaches every other, so that ARP is not counted as loss."""
        self.wait_for(lambda: not self.probes.unreachable(timeout=0.5), "every host to reach every other")
        self.traffic.start(self.load, self.clock)

    def start_clock(self) -> None:
        """Sets the day going, for the controller and the traffic at the same instant."""
        self._set_clock(dataclasses.replace(self.clock, origin=time.time() + _RELOAD_SECONDS))
        self.wait_for(lambda: self.status()["clock"]["now"] > self.clock.start, "the clock to start")

    def skip_to(self, hour_of_day: float, *, run: bool = True) -> None:
        """Puts the clock forward to the next such time of day, and lets it run from there or stand."""
        now = self.clock.now()
        then = now + (hour_of_day * 3600 - now) % DAY_SECONDS
        self._set_clock(LabClock(then, self.clock.speed, time.time() if run else None))

    def reconfigure(self, changes: dict[str, Any]) -> None:
        """Changes the controller's config and has it reloaded."""
        self._changes = overlay(self._changes, changes)
        for seat in self.seats:
            self._write_config(seat)
            seat.process.reload()

    def errors(self) -> list[str]:
        return list(dict.fromkeys(error for seat in self.seats for error in seat.logs.errors()))

    def close(self) -> None:
        self._cleanup.close()

    @property
    def pid(self) -> int:
        return self._sandbox.pid

    def status(self) -> dict[str, Any]:
        """The controller's status. If it has ended, the error says how."""
        try:
            return dict(self.api.get("status"))
        except ApiDownError:
            if self.controller.pid() is None:
                raise LabError(f"the controller has ended:\n{last_lines(self.logs.controller)}") from None
            raise

    def wait_until_settled(self, timeout: float = 60) -> dict[str, Any]:
        """Waits until the switches hold a plan's state and no solve is running. Returns the status."""

        def settled() -> dict[str, Any] | None:
            status = self.status()
            if status["plan_id"] is None and status["counters"]["solves"].get("failed"):
                raise LabError(f"the controller found no plan. {' '.join(status['faults'])}")
            at_rest = status["ready"] and status["settled"] and not status["job"]
            return status if at_rest and status["plan_id"] is not None else None

        return self.wait_for(settled, "the controller to settle on a plan", timeout)

    def wait_for(self, check: Callable[[], Result | None], what: str, timeout: float = 60) -> Result:
        """The first true result of `check`. An API that is not up yet counts as not yet."""
        started = time.monotonic()
        while (waited := time.monotonic() - started) < timeout:
            with suppress(ApiDownError):
                if result := check():
                    return result
            time.sleep(min(0.2, 0.02 + waited / 20))
        raise LabError(
            f"waited {timeout:g} s for {what}. The controller said:\n{last_lines(self.logs.controller)}"
        )

    def _measure_baseline(self) -> None:
        """As an operator would: nothing sleeps until every router's supplies have been read with all on."""
        self._progress("Metering the simulated routers with everything on")
        routers = len(self.scenario.routers)
        self.wait_for(lambda: self.status()["metered"]["routers_with_baseline"] == routers, "the baselines")
        time.sleep(_BASELINE_SECONDS)
        self._has_baseline = True
        self.reconfigure({})
        mode = self._changes.get("mode", "active")
        self.wait_for(lambda: self.status()["mode"] == mode, f"the mode to be {mode}")

    def _set_clock(self, clock: LabClock) -> None:
        self.clock = clock
        self.reconfigure({})
        self.traffic.follow(clock)

    def _follow(self, seat: Seat) -> None:
        self.controller, self.api, self.logs = seat.process, seat.api, seat.logs

    def _make_folder(self) -> Path:
        folder = self.options.folder or Path(
            self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="greente-lab-"))
        )
        try:
            if folder.exists() and any(folder.iterdir()):
                raise InputError(f"{folder}: the lab needs a new or empty folder")
            (folder / "state").mkdir(parents=True)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None
        return folder.absolute()

    def _own_config(self, seat: Seat) -> dict[str, Any]:
        return {
            "api": {"port": seat.api_port, "token": self.options.token},
            "openflow": {"port": seat.openflow_port},
        }

    def _write_config(self, seat: Seat) -> Path:
        config = lab_config(self.scenario, self.load, self.clock) | self._own_config(seat)
        if self.options.power == "gnmi":
            ports = {name: FIRST_PORT + switch.dpid for name, switch in self.wiring.switches.items()}
            config["gnmi"] = gnmi_settings(self.scenario, ports)
            config["mode"] = "active" if self._has_baseline else "recommend"
        path = self.folder / f"{seat.name}.json"
        write_text(path, json.dumps(overlay(config, self._changes), indent=1))
        return path


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OverflowError:
        raise InputError(f"API port {port}: there is no such port") from None
    except OSError as error:
        raise InputError(f"API port {port}: {os.strerror(error.errno or 0)}") from None
