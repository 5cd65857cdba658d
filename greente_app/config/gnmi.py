"""The `gnmi` section: the devices, how to log in, and which of their parts may lose power."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, SecretStr, model_validator

from greente_app.config.sockets import DriverConfig, Patterns, matches
from greente_app.model.gnmi_paths import GnmiPath
from planner.model import units
from planner.model.scenario import Name, Record

COMPONENT = "/components/component[name={component}]"
LINE_CARD_LEAF = f"{COMPONENT}/linecard/config/power-admin-state"
_BLANK = re.compile(r"\{(\w*)\}")


def _address(text: str) -> str:
    found = re.fullmatch(r"(?:[A-Za-z0-9][\w.-]*|\[[0-9A-Fa-f:.]+\]):(\d{1,5})", text, re.ASCII)
    if not (found and 0 < int(found[1]) < 65536):
        raise ValueError(f"{text!r} is not a host and a port, such as paris.example.net:9339")
    return text


def _template(text: str) -> str:
    for blank in _BLANK.findall(text):
        if not re.fullmatch(r"group|component|\d", blank):
            raise ValueError(f"{{{blank}}} is none of {{group}}, {{component}}, {{0}}, {{1}} and so on")
    return text


def _path(text: str) -> str:
    GnmiPath.parse(text)
    return _template(text)


PathTemplate = Annotated[str, AfterValidator(_path)]
Value = bool | int | str


class Control(Record):
    """How some parts are switched and read. Left as it is, it is OpenConfig's way for a line card."""

    groups: Patterns = ("*",)
    component: Annotated[Name, AfterValidator(_template)] = "{group}"  # the device's name for the part
    path: PathTemplate = LINE_CARD_LEAF
    on_value: Value = "POWER_ENABLED"
    off_value: Value = "POWER_DISABLED"
    state_path: PathTemplate = f"{COMPONENT}/state/oper-status"
    on_state: Value = "ACTIVE"
    off_state: Value = "DISABLED"

    def component_of(self, group: str) -> str:
        return _fill(self.component, group, group)

    def path_for(self, template: str, group: str) -> GnmiPath:
        component = self.component_of(group)
        return GnmiPath.parse(template).filled(lambda key: _fill(key, group, component))

    @model_validator(mode="after")
    def _check(self) -> "Control":
        if self.on_value == self.off_value or self.on_state == self.off_state:
            raise ValueError("on and off must differ")
        return self


def _fill(template: str, group: str, component: str) -> str:
    """{0} is the first number in the group's name. Raises ValueError."""
    numbers = {str(index): number for index, number in enumerate(re.findall(r"\d+", group))}
    try:
        return _BLANK.sub(
            lambda blank: {"group": group, "component": component, **numbers}[blank[1]], template
        )
    except KeyError as error:
        raise ValueError(f"the name {group!r} has no number for {{{error.args[0]}}}") from None


class DeviceModel(Record):
    """What devices of one kind share."""

    power_off: Patterns = ()  # the groups that may lose power
    controls: tuple[Control, ...] = ()  # the first that matches a group holds
    chassis: Control | None = None  # giving it lets the chassis be powered off
    ignore_interfaces: Patterns = ()  # that no group's power affects
    metered: bool = True
    encoding: Literal["json_ietf", "json", "proto"] = "json_ietf"  # of answers

    def control(self, group: str | None) -> Control | None:
        if group is None:
            return self.chassis
        return next((one for one in self.controls if matches(group, one.groups)), Control())

    @model_validator(mode="after")
    def _check_chassis(self) -> "DeviceModel":
        if self.chassis and not {"component", "path"} <= self.chassis.model_fields_set:
            raise ValueError("chassis: OpenConfig has no leaf for it, so give its component and a path")
        return self


class Login(Record):
    username: str | None = Field(default=None, pattern=r"^[ -~]+$")
    password_file: Path | None = None
    password: SecretStr | None = None  # read from the file when the config is loaded
    tls_ca: Path | None = None  # left out, the public authorities
    tls_cert: Path | None = None
    tls_key: Path | None = None

    @model_validator(mode="after")
    def _check_login(self) -> "Login":
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("tls_cert and tls_key go together")
        if self.password is not None and not re.fullmatch(r"[ -~]+", self.password.get_secret_value()):
            raise ValueError("password_file must hold one line of printable ASCII")
        return self


class Device(DeviceModel, Login):
    address: Annotated[str, AfterValidator(_address)]
    model: Name | None = None
    tls_name: Name | None = None  # in its certificate, where that is not the address
    plaintext: bool = False


class GnmiConfig(DriverConfig, Login):
    devices: dict[Name, Device] = Field(min_length=1)  # by router
    models: dict[Name, DeviceModel] = Field(default_factory=dict)
    meter_seconds: units.Seconds = Field(default=10.0, gt=0, le=3600)

    def device(self, router: str) -> Device:
        """With what it leaves out taken from its model and from this section."""
        device = self.devices[router]
        shared = {name: getattr(self, name) for name in Login.model_fields}
        shared.update(self.models[device.model] if device.model else {})
        return device.model_copy(update={n: v for n, v in shared.items() if n not in device.model_fields_set})

    def reaches(self, router: str, group: str | None = None, port: int | None = None) -> bool:
        if port is not None or router not in self.devices:
            return False
        return group is not None or self._setting(router, "chassis") is not None

    def powers_off(self, router: str, group: str | None = None) -> bool:
        allowed = self.reaches(router, group)
        return allowed and (group is None or matches(group, self._setting(router, "power_off")))

    def meters(self, router: str) -> bool:
        return router in self.devices and self._setting(router, "metered")

    def _setting(self, router: str, name: str) -> Any:
        device = self.devices[router]
        is_own = device.model is None or name in device.model_fields_set
        return getattr(device if is_own else self.models[device.model or ""], name)

    @model_validator(mode="after")
    def _check(self) -> "GnmiConfig":
        for router, given in self.devices.items():
            if given.model is not None and given.model not in self.models:
                raise ValueError(f"devices.{router}.model: no model is named {given.model!r}")
            device = self.device(router)
            if (device.username is None) != (device.password is None):
                raise ValueError(f"devices.{router}: username and password_file go together")
            if device.plaintext and device.password is not None:
                raise ValueError(f"devices.{router}: a password is never sent in plaintext")
        return self
