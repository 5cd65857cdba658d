"""Orders, readings and metering over gNMI. Each device has its own lanes, so none holds up another."""

import time
from collections.abc import Callable, Collection
from functools import partial

from greente_app.config.gnmi import COMPONENT, LINE_CARD_LEAF, Control, Device, GnmiConfig
from greente_app.model.gnmi_paths import GnmiPath, Step
from greente_app.southbound.drivers import Answer, Call, Lanes, Target
from greente_app.southbound.gnmi.client import Client, DeviceError
from greente_app.southbound.gnmi.platform import COMPONENTS, Platform, input_watts, supplies_in
from greente_app.southbound.gnmi.tree import bare, leaf

CALLS_AT_ONCE = 4
RELIST_SECONDS = 60.0  # a supply may have been added
BUSY = ("ABORTED", "FAILED_PRECONDITION", "RESOURCE_EXHAUSTED")


class Gnmi:
    name = "driver"

    def __init__(self, config: GnmiConfig) -> None:
        self._devices = {
            name: _Device(config.device(name), config.timeout_seconds) for name in config.devices
        }

    def vet(self, target: Target, edge_ports: Collection[str]) -> Call:
        device = self._devices[target.router]
        return device.start(partial(device.vet, target.group, edge_ports), urgent=False)

    def order(self, target: Target, on: bool) -> Call:
        device = self._devices[target.router]
        return device.start(partial(device.order, target.group, on), urgent=on)

    def read(self, target: Target, *, urgent: bool) -> Call:
        device = self._devices[target.router]
        return device.start(partial(device.read, target.group), urgent=urgent)

    def meter(self, router: str) -> Call:
        device = self._devices[router]
        return device.start(device.meter, urgent=False)


class _Device:
    def __init__(self, settings: Device, seconds: float) -> None:
        self._settings, self._client = settings, Client(settings, seconds)
        self._lanes = Lanes(CALLS_AT_ONCE)
        self._supplies: list[str] = []
        self._listed_at = 0.0

    def start(self, work: Callable[[], Answer], *, urgent: bool) -> Call:
        def attempt() -> Answer:
            try:
                return work()
            except DeviceError as error:
                return Answer(str(error), busy=error.code in BUSY)
            except ValueError as error:  # a control that does not fit the group's name
                return Answer(str(error))

        return self._lanes.start(attempt, urgent=urgent)

    def vet(self, group: str | None, edge_ports: Collection[str]) -> Answer:
        control, platform = (
            self._control(group),
            Platform.read(self._client, self._settings.ignore_interfaces),
        )
        name = control.component_of(group or "")
        objection = platform.objection(name, edge_ports, whole=group is None)
        if not objection and control.path == LINE_CARD_LEAF and platform.components[name].kind != "LINECARD":
            objection = (
                f"{name} is no line card, so OpenConfig cannot switch it; give it a control with a path"
            )
        return Answer(objection)

    def order(self, group: str | None, on: bool) -> Answer:
        control, name = self._control(group), group or ""
        leaves: list[tuple[GnmiPath, object]] = []
        if control.path.startswith(COMPONENT):  # the list's key refers to this leaf, and one vendor insists
            leaves.append((control.path_for(f"{COMPONENT}/config/name", name), control.component_of(name)))
        leaves.append((control.path_for(control.path, name), control.on_value if on else control.off_value))
        self._client.set(leaves)
        return Answer()

    def read(self, group: str | None) -> Answer:
        control = self._control(group)
        path = control.path_for(control.state_path, group or "")
        if (state := leaf(self._client.get(path), path)) is None:
            return Answer(f"it does not report {path.steps[-1].name}")
        for on, expected in ((True, control.on_state), (False, control.off_state)):
            if expected in (state, bare(state)):
                return Answer(on=on)
        return Answer()

    def meter(self) -> Answer:
        supplies, self._supplies = self._supplies, []  # after an error they are listed afresh
        if supplies and time.monotonic() - self._listed_at < RELIST_SECONDS:
            tree = self._client.get(*map(_supply_state, supplies))
        else:
            tree = self._client.get(COMPONENTS)
            supplies, self._listed_at = supplies_in(tree), time.monotonic()
        watts, self._supplies = input_watts(tree, supplies), supplies
        return Answer(watts=watts)

    def _control(self, group: str | None) -> Control:
        if (control := self._settings.control(group)) is None:
            raise DeviceError("the config gives no path for the chassis")
        return control


def _supply_state(name: str) -> GnmiPath:
    component = Step("component", (("name", name),))
    return GnmiPath("", (*COMPONENTS.steps, component, Step("power-supply"), Step("state")))
