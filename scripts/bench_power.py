"""Sets the paper's power profile beside the measured one, on the built-in networks."""

import argparse

from planner.analysis.summary import summarize
from planner.engines.planning import plan_day
from planner.importers.testbed import NETWORKS, paper_scenario
from planner.model.power import POWER_PROFILES, with_power_profile
from planner.model.scenario import Scenario


def ports_only(scenario: Scenario) -> Scenario:
    routers = tuple(router.model_copy(update={"always_on": True}) for router in scenario.routers)
    return scenario.model_copy(update={"routers": routers})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=20_000)
    iterations = parser.parse_args().iterations
    kinds = [(name, scope) for scope in ("ports only", "ports and chassis") for name in POWER_PROFILES]
    print("| network | " + " | ".join(f"{scope}, `{name}`" for name, scope in kinds) + " |")
    print("| --- " * (1 + len(kinds)) + "|")
    for network in NETWORKS:
        savings = []
        for name, scope in kinds:
            scenario = with_power_profile(paper_scenario(network), name)
            scenario = ports_only(scenario) if scope == "ports only" else scenario
            plan = plan_day(scenario, engine="search", iterations=iterations, workers=1)
            savings.append(f"{summarize(scenario, plan).saving_percent:.1f}%")
        print(f"| {network} | " + " | ".join(savings) + " |", flush=True)


if __name__ == "__main__":
    main()
