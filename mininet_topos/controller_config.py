"""The config that tells a controller about the lab's network and clock."""

from datetime import datetime, timezone
from typing import Any

from mininet_topos.devices.fitting import named_ports, sockets
from mininet_topos.load import LabClock, Load
from mininet_topos.wiring import EDGE_PORT, FEW_SWITCHES, OPENFLOW_PORT, Wiring
from planner.model.scenario import Scenario

_POLL_SECONDS, _SLOW_POLL_SECONDS = 1, 5
_TIMING = {
    "card_wake_seconds": 0.1,
    "chassis_wake_seconds": 0.3,
    "drain_seconds": 0.3,
    "retry_seconds": 2,
}


def network_config(scenario: Scenario) -> dict[str, Any]:
    """Enough for a controller to run this topology in real time, as under `mn --custom`."""
    scenario = named_ports(scenario)
    ports = sockets(scenario) if scenario.has_groups else {}
    switches = [
        {
            "name": switch.router,
            "dpid": switch.dpid,
            "edge": [{"port": EDGE_PORT, "prefixes": [switch.prefix], "gateway": switch.gateway}]
            if switch.edge
            else [],
            **({"ports": {name: one[0] for name, one in ports[switch.router].items()}} if ports else {}),
        }
        for switch in Wiring.of(scenario).switches.values()
    ]
    # One process is all of the switches, and with many it takes seconds over each port that changes.
    patience = {"confirm_seconds": len(switches) / 3} if len(switches) > FEW_SWITCHES else {}
    return {
        "version": 1,
        "openflow": {"port": OPENFLOW_PORT},
        "timing": _TIMING | patience,
        "switches": switches,
        "scenario": scenario.model_dump(mode="json", exclude_none=True),
    }


def lab_config(scenario: Scenario, load: Load, clock: LabClock) -> dict[str, Any]:
    poll_seconds = _SLOW_POLL_SECONDS if len(scenario.routers) > FEW_SWITCHES else _POLL_SECONDS
    return {
        **network_config(scenario),
        "database": "state/greente.sqlite",
        "clock": {
            "start": datetime.fromtimestamp(clock.start, timezone.utc).isoformat(),
            "speed": clock.speed,
            "origin": clock.origin,
        },
        "measurement": {
            "poll_seconds": poll_seconds,
            "sample_seconds": poll_seconds * clock.speed,
            "scale": 1 / load.scale,
        },
        # One core is left to the switches.
        "planning": {"engine": "search", "time_limit": 2, "workers": 1},
    }


def overlay(config: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The config with the changes laid over it, section by section."""
    merged = dict(config)
    for name, change in changes.items():
        nested = isinstance(change, dict) and isinstance(config.get(name), dict)
        merged[name] = overlay(config[name], change) if nested else change
    return merged
