#!/usr/bin/env python3
"""Replays recorded traces with default settings and prints Markdown tables.

FOLDER holds NAME_topology.csv and one other NAME_*.csv[.gz], the trace, for each network.
"""

import argparse
import itertools
import time
from dataclasses import replace
from pathlib import Path

from planner.engines.planning import warm_up
from planner.importers.scenario import load_topology
from planner.importers.trace import read_trace
from planner.model.power import POWER_PROFILES, with_power_profile
from planner.replay import Outcome, replay_trace

COLUMNS = {
    "overloaded": "{overloaded_intervals} of {intervals}",
    "peak": "{peak_utilization:.0%}",
    "above the limit": "{over_limit_percent:.1f}%",
    "card energy": "{card_energy_percent:.1f}%",
    "energy": "{energy_percent:.1f}%",
    "guard actions": "{guard_actions}",
    "switch-ons (past the limit)": "{switch_ons} ({switch_ons_over_limit})",
    "reroutes": "{reroutes}",
    "mean stretch": "{mean_stretch:.2f}",
}


def main() -> None:
    options = parse_options()
    warm_up()
    print_row("trace", "volume", "training days", "power", "strategy", *COLUMNS, "seconds")
    print_row(*["---"] * (len(COLUMNS) + 6))
    for topology in sorted(options.folder.glob("*_topology.csv")):
        name = topology.name.removesuffix("_topology.csv")
        if options.only and name not in options.only:
            continue
        (trace_file,) = set(options.folder.glob(f"{name}_*.csv*")) - {topology}
        for profile, volume, days in itertools.product(options.profiles, options.volumes, options.train_days):
            started = time.perf_counter()
            scenario = with_power_profile(load_topology(topology, cards=options.cards).scenario, profile)
            trace = read_trace(trace_file)
            result = replay_trace(
                scenario, replace(trace, mbps=trace.mbps * volume), train_days=days, seed=options.seed
            )
            case = name, f"×{volume:g}", f"{days:g}", profile
            print_row(*case, *cells(result.greente), f"{time.perf_counter() - started:.0f}")
            for baseline in result.baselines:
                print_row(*case, *cells(baseline), "")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--profiles", nargs="+", choices=list(POWER_PROFILES), default=list(POWER_PROFILES))
    parser.add_argument("--volumes", nargs="+", type=float, default=[1.0], help="factors on all traffic")
    parser.add_argument("--train-days", nargs="+", type=float, default=[14.0])
    parser.add_argument("--cards", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def cells(outcome: Outcome) -> list[str]:
    return [outcome.name, *(form.format(**dict(outcome)) for form in COLUMNS.values())]


def print_row(*texts: str) -> None:
    print("|", " | ".join(texts), "|", flush=True)


if __name__ == "__main__":
    main()
