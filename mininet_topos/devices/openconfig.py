"""A simulated router's state as an OpenConfig document, in the JSON of RFC 7951."""

import base64
import struct
from collections.abc import Collection
from typing import Any

from mininet_topos.devices.hardware import CHASSIS, Hardware, Part

SUPPLIES, VOLTS, NOISE = ("psu0", "psu1"), 230.0, 0.005
_TYPES = "openconfig-platform-types:"
_SPEEDS = {1e3: "1GB", 1e4: "10GB", 4e4: "40GB", 1e5: "100GB", 4e5: "400GB", 8e5: "800GB"}
Node = dict[str, Any]


def document(hardware: Hardware, quirks: Collection[str]) -> Node:
    ports = sorted(hardware.sockets if "keeps_ports" in quirks else hardware.powered)
    components = [
        *(_part(name, part, quirks) for name, part in hardware.parts.items()),
        *(_component(f"port {name}", "PORT", hardware.sockets[name].part) for name in ports),
        *(_supply(name, hardware) for name in SUPPLIES),
        _component("psu2", "POWER_SUPPLY", CHASSIS, empty=True),
    ]
    management = _named("mgmt0", type="iana-if-type:ethernetCsmacd", management=True, oper_status="UP")
    loopback = _named("lo0", type="iana-if-type:softwareLoopback", oper_status="UP")
    neighbours = [
        _neighbour(name, far) for name in sorted(hardware.up) if (far := hardware.sockets[name].neighbour)
    ]
    return {
        "openconfig-platform:components": {"component": components},
        "openconfig-interfaces:interfaces": {
            "interface": [management, loopback, *(_interface(name, hardware) for name in ports)]
        },
        "openconfig-lldp:lldp": {"interfaces": {"interface": neighbours}},
    }


def _named(name: str, **state: object) -> Node:
    leaves = {key.replace("_", "-"): value for key, value in state.items() if value is not None}
    return {"name": name, "config": {"name": name}, "state": {"name": name, **leaves}}


def _component(name: str, kind: str, parent: str | None, **state: object) -> Node:
    return _named(name, type=_TYPES + kind, parent=parent, **state)


def _part(name: str, part: Part, quirks: Collection[str]) -> Node:
    watts = None if "no_used_power" in quirks else round(part.watts * (part.status != "DISABLED"))
    node = _component(name, part.kind, part.parent, oper_status=_TYPES + part.status, used_power=watts)
    if part.kind == "LINECARD" and not (part.enabled and "omits_defaults" in quirks):
        leaf = {"power-admin-state": "POWER_ENABLED" if part.enabled else "POWER_DISABLED"}
        node["openconfig-platform-linecard:linecard"] = {"config": leaf, "state": leaf}
    return node


def _supply(name: str, hardware: Hardware) -> Node:
    volts = VOLTS * hardware.random.gauss(1, NOISE)
    amps = hardware.watts / len(SUPPLIES) / volts * hardware.random.gauss(1, NOISE)
    state = {
        f"openconfig-platform-psu:input-{what}": base64.b64encode(struct.pack(">f", figure)).decode()
        for what, figure in (("voltage", volts), ("current", amps))
    }
    node = _component(name, "POWER_SUPPLY", CHASSIS, oper_status=f"{_TYPES}ACTIVE")
    return {**node, "power-supply": {"state": state}}


def _interface(name: str, hardware: Hardware) -> Node:
    node = _named(
        name, type="iana-if-type:ethernetCsmacd", oper_status="UP" if name in hardware.up else "DOWN"
    )
    node["state"]["openconfig-platform-port:hardware-port"] = f"port {name}"
    speed = f"openconfig-if-ethernet:SPEED_{_SPEEDS.get(hardware.sockets[name].mbps, 'UNKNOWN')}"
    return {**node, "openconfig-if-ethernet:ethernet": {"state": {"port-speed": speed}}}


def _neighbour(name: str, far: tuple[str, str]) -> Node:
    state = {"id": "1", "system-name": far[0], "port-id": far[1], "port-id-type": "INTERFACE_NAME"}
    return {**_named(name), "neighbors": {"neighbor": [{"id": "1", "state": state}]}}
