"""The benchmark's scenarios, built from topohub with fixed seeds."""

from collections.abc import Iterator
from pathlib import Path

from planner import Scenario, import_scenario, paper_scenario, save_scenario

GAMMA, DEVIATION_PERCENT, LOAD_PERCENT = 4, 20, 90
PROFILE = "08:00=75%,11:00=100%,13:00=69%,14:30=94%,18:30=62%,22:30=25%"  # the built-in day
CORE_ROUTERS = {"nine": (5,), "newyork": (8, 4), "france": (12, 7), "nobel-eu": (14, 7)}
# By name: the topohub network, its edge routers, and the cards of a link.
IMPORTED = {
    "germany50-c15": ("sndlib/germany50", 35, 2),
    "gabriel100-c50": ("gabriel/100/0", 50, 4),
    "gabriel300-c200": ("gabriel/300/0", 100, 4),
}
MODULAR = {"geant-x8-c0": ("sndlib/geant", 8), "janos-us-x4-c0": ("sndlib/janos-us", 4)}


def scenarios() -> Iterator[tuple[str, Scenario]]:
    for network, counts in CORE_ROUTERS.items():
        for core in counts:
            scenario = paper_scenario(
                network, core_routers=core, gamma=GAMMA, deviation_percent=DEVIATION_PERCENT
            )
            yield f"{network}-c{core}", scenario
    traffic = {"load_percent": LOAD_PERCENT, "profile": PROFILE, "deviation_percent": DEVIATION_PERCENT}
    for name, (network, edge_routers, cards) in IMPORTED.items():
        imported = import_scenario(network, edge_routers=edge_routers, cards=cards, gravity=True, **traffic)
        yield name, imported.scenario.with_policy(gamma=GAMMA)
    for name, (network, cables) in MODULAR.items():
        imported = import_scenario(
            network, cards=cables, speed_mbps=400_000 * cables, router_model="ptx10008", **traffic
        )
        yield name, imported.scenario.with_policy(gamma=GAMMA)


def write_scenarios(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, scenario in scenarios():
        save_scenario(scenario, folder / f"{name}.json")
