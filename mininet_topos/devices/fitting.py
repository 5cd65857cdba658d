"""Fits a scenario's routers out as simulated devices, and tells a controller how to reach them."""

from collections.abc import Mapping
from typing import Any

from mininet_topos.devices.credentials import CA_FILE, PASSWORD_FILE, USERNAME
from mininet_topos.devices.hardware import CHASSIS, FIXED_CARD, Socket
from mininet_topos.wiring import EDGE_PORT, Wiring
from planner.model.scenario import Scenario

FIRST_PORT = 19339  # plus the switch's dpid
_READINGS_PER_SECOND, _SHORTEST_METER_SECONDS = 25, 0.25


def sockets(scenario: Scenario) -> dict[str, dict[str, tuple[int, Socket]]]:
    """By router and port name: the OpenFlow number, and what is plugged in."""
    wiring, links = Wiring.of(scenario), {link.name: link for link in scenario.links}
    found: dict[str, dict[str, tuple[int, Socket]]] = {name: {} for name in wiring.switches}
    for router in scenario.routers:
        if (switch := wiring.switches[router.name]).edge:
            part = next((group.name for group in reversed(router.groups) if group.always_on), FIXED_CARD)
            found[router.name][switch.device(EDGE_PORT)] = EDGE_PORT, Socket(part)
    for cable in wiring.cables:
        link, (a_name, b_name), a_group, b_group = links[cable.link], wiring.devices(cable), None, None
        if link.cables:
            one = link.cables[cable.card]
            a_name, b_name, a_group, b_group = (
                one.a_port or a_name,
                one.b_port or b_name,
                one.a_group,
                one.b_group,
            )
        figures = link.card_power_w, link.card_capacity_mbps
        found[cable.a][a_name] = cable.a_port, Socket(a_group or FIXED_CARD, *figures, (cable.b, b_name))
        found[cable.b][b_name] = cable.b_port, Socket(b_group or FIXED_CARD, *figures, (cable.a, a_name))
    return found


def named_ports(scenario: Scenario) -> Scenario:
    """A listed cable's port that has no name takes that of the switch's port."""
    wiring = Wiring.of(scenario)
    names = {(cable.link, cable.card): wiring.devices(cable) for cable in wiring.cables}
    links = []
    for link in scenario.links:
        cables = tuple(
            one.model_copy(update={"a_port": one.a_port or a_name, "b_port": one.b_port or b_name})
            for card, one in enumerate(link.cables)
            for a_name, b_name in [names[link.name, card]]
        )
        links.append(link.model_copy(update={"cables": cables}))
    return scenario.model_copy(update={"links": tuple(links)})


def gnmi_settings(scenario: Scenario, ports: Mapping[str, int]) -> dict[str, Any]:
    """The config's `gnmi` section, for a file in the folder that has the credentials."""
    engine = {
        "path": "simulated:/engines/engine[name={component}]/config/power",
        "on_value": "on",
        "off_value": "off",
    }
    chassis = {
        "component": CHASSIS,
        "path": "simulated:/chassis/config/standby",
        "on_value": False,
        "off_value": True,
    }
    return {
        "tls_ca": CA_FILE,
        "username": USERNAME,
        "password_file": PASSWORD_FILE,
        "retry_seconds": 0.1,
        "meter_seconds": max(_SHORTEST_METER_SECONDS, len(ports) / _READINGS_PER_SECOND),
        "models": {"simulated": {"power_off": ["*"], "chassis": chassis}},
        "devices": {
            router.name: {
                "address": f"127.0.0.1:{ports[router.name]}",
                "model": "simulated",
                "controls": [{"groups": [group.name for group in router.groups if group.parent], **engine}],
            }
            for router in scenario.routers
        },
    }
