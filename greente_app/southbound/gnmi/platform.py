"""A device's parts, ports and supplies, as the OpenConfig models give them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from greente_app.config.sockets import Patterns, matches
from greente_app.model.gnmi_paths import GnmiPath
from greente_app.southbound.gnmi.client import Client, DeviceError
from greente_app.southbound.gnmi.tree import Tree, at, bare, entries, number, text

COMPONENTS, INTERFACES = GnmiPath.parse("/components"), GnmiPath.parse("/interfaces")
_DOWN = ("DOWN", "LOWER_LAYER_DOWN", "NOT_PRESENT")  # any other state, or none, may be carrying traffic


@dataclass(frozen=True)
class Component:
    kind: str
    parent: str
    status: str
    used_w: float | None


@dataclass(frozen=True)
class Interface:
    up: bool
    within: tuple[str, ...]  # its port's component, that one's parent, and so on; empty if it is not told
    speed_mbps: float | None


@dataclass(frozen=True)
class Platform:
    components: dict[str, Component]
    interfaces: dict[str, Interface]  # the physical ones, but for management
    others: frozenset[str]  # the names of the rest
    watts: float | None

    @classmethod
    def read(cls, client: Client, ignored: Patterns) -> "Platform":
        tree = client.get(COMPONENTS, INTERFACES)
        components = {
            name: Component(
                bare(at(one, "state", "type")),
                text(at(one, "state", "parent")),
                bare(at(one, "state", "oper-status")),
                number(at(one, "state", "used-power")),
            )
            for name, one in entries(tree, "components", "component").items()
        }
        listed = entries(tree, "interfaces", "interface")
        interfaces = {
            name: Interface(
                bare(at(one, "state", "oper-status")) not in _DOWN,
                _ancestry(components, text(at(one, "state", "hardware-port"))),
                _mbps(at(one, "ethernet", "state", "port-speed")),
            )
            for name, one in listed.items()
            if _is_physical(at(one, "state")) and not matches(name, ignored)
        }
        try:
            watts = input_watts(tree, supplies_in(tree))
        except DeviceError:
            watts = None
        return cls(components, interfaces, frozenset(listed.keys() - interfaces.keys()), watts)

    def objection(self, component: str, edge_ports: Collection[str], *, whole: bool) -> str | None:
        """Why it must keep its power. Our own cables are down by now, so any port that is up is another's."""
        if component not in self.components:
            return f"the device has no component named {component!r}"
        if not (self.interfaces or self.others):
            return "the device lists no interfaces, so there is no telling what it serves"
        if missing := sorted(set(edge_ports) - self.interfaces.keys() - self.others):
            return f"edge port {missing[0]!r} is not among its interfaces; name it in the switch's `ports`"
        has_ports = any(component in one.within for one in self.interfaces.values())
        parent = self.components[component].parent
        for name, one in sorted(self.interfaces.items()):
            if not (one.up or name in edge_ports):
                continue
            what = f"edge port {name}" if name in edge_ports else f"port {name}, which is up"
            if whole or component in one.within:
                return f"it holds {what}"
            # Some devices hang ports on the card, and not on the engine that serves them.
            if len(one.within) < 2 or (not has_ports and one.within[1] == parent):
                return f"the device does not say whether it holds {what}"
        return None


def supplies_in(tree: Tree) -> list[str]:
    """Those that feed the device. An empty slot or a dead supply may have no readings."""
    return [
        name
        for name, one in entries(tree, "components", "component").items()
        if bare(at(one, "state", "type")) == "POWER_SUPPLY"
        and at(one, "state", "empty") is not True
        and (_supply_watts(one) is not None or bare(at(one, "state", "oper-status")) in ("", "ACTIVE"))
    ]


def input_watts(tree: Tree, supplies: Collection[str]) -> float:
    """Of them all or none: a sum that lacks a supply would look like a saving."""
    if not supplies:
        raise DeviceError("it lists no power supply")
    total = 0.0
    for name in supplies:
        if (watts := _supply_watts(at(tree, "components", "component", name))) is None:
            raise DeviceError(f"supply {name} gives no input voltage and current")
        total += watts
    return total


def _supply_watts(component: object) -> float | None:
    state = at(component, "power-supply", "state")
    volts, amps = number(at(state, "input-voltage")), number(at(state, "input-current"))
    return None if volts is None or amps is None else abs(volts * amps)  # a DC feed is -48 V


def _is_physical(state: object) -> bool:
    is_ethernet = bare(at(state, "type")) in ("", "ethernetCsmacd")
    return at(state, "management") is not True and (is_ethernet or bool(at(state, "hardware-port")))


def _ancestry(components: dict[str, Component], name: str) -> tuple[str, ...]:
    chain: list[str] = []
    while name in components and name not in chain:
        chain.append(name)
        name = components[name].parent
    return tuple(chain)


def _mbps(speed: object) -> float | None:
    found = re.fullmatch(r"SPEED_(\d{1,6})([MG])B", bare(speed))
    return int(found[1]) * (1000 if found[2] == "G" else 1) if found else None
