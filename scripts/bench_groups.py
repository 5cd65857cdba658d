#!/usr/bin/env python3
"""Measures advice and replay on modular routers, and prints Markdown tables.

scripts/bench_groups.py advise SCENARIO [--swaps N ...]
scripts/bench_groups.py replay SCENARIO TRACE [--seeds N] [--bare]
"""

import argparse
import time
from pathlib import Path

import planner

NO_RESERVE = planner.GuardSettings(reserve_for_bursts=0, reserve_for_cuts=False, light_spares=False)
LOSS_MBPS = 0.5


def advise(options: argparse.Namespace) -> None:
    scenario = planner.load_scenario(options.scenario)
    print_heading("swaps allowed", "made", "saved before", "after", "kWh a year", "valid", "seconds")
    for swaps in options.swaps:
        began = time.monotonic()
        advice = planner.advise(scenario, swaps=swaps)
        print_row(
            swaps,
            len(advice.swaps),
            f"{advice.saving_before_percent:.2f}%",
            f"{advice.saving_after_percent:.2f}%",
            f"{advice.kwh_per_year:,.0f}",
            planner.verify(advice.scenario, advice.plan).valid,
            f"{time.monotonic() - began:.0f}",
        )


def replay(options: argparse.Namespace) -> None:
    scenario, trace = planner.load_scenario(options.scenario), planner.read_trace(options.trace)
    settings = NO_RESERVE if options.bare else None
    print_heading(
        *("seed", "strategy", "saved", "overloaded intervals", "overloaded seconds", "reserve"),
        *("cuts that lose traffic", "for longer than 30 s", "for good", "always on", "seconds"),
    )
    for seed in range(options.seeds):
        began = time.monotonic()
        result = planner.replay_trace(scenario, trace, train_days=14, seed=seed, guard_settings=settings)
        cuts = [one.greente for one in result.drill]
        ours = (
            f"{result.reserve_percent:.2f}%",
            f"{sum(cut.lost_mbps >= LOSS_MBPS for cut in cuts)} of {len(cuts)}",
            sum(cut.seconds > 30 for cut in cuts),
            sum(cut.lasting_mbps >= LOSS_MBPS for cut in cuts),
            sum(one.always_on.lost_mbps >= LOSS_MBPS for one in result.drill),
            f"{time.monotonic() - began:.0f}",
        )
        for one in (result.greente, *result.baselines):
            print_row(
                seed,
                one.name,
                f"{100 - one.energy_percent:.2f}%",
                f"{one.overloaded_intervals} of {one.intervals}",
                f"{one.overloaded_seconds:,.0f}",
                *(ours if one is result.greente else [""] * len(ours)),
            )


def print_heading(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    advising, replaying = commands.add_parser("advise"), commands.add_parser("replay")
    for command, run in ((advising, advise), (replaying, replay)):
        command.add_argument("scenario", type=Path)
        command.set_defaults(run=run)
    advising.add_argument("--swaps", nargs="+", type=int, default=[40])
    replaying.add_argument("trace", type=Path)
    replaying.add_argument("--seeds", type=int, default=1)
    replaying.add_argument("--bare", action="store_true", help="keep no reserve")
    options = parser.parse_args()
    planner.warm_up()
    options.run(options)


if __name__ == "__main__":
    main()
