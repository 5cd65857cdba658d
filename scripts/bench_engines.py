#!/usr/bin/env python3
"""Runs the engines side by side through `greente plan`, and prints a Markdown table.

    scripts/bench_engines.py FOLDER [SUITE ...] [--checker PROGRAM] [--results FILE]

FOLDER holds full-form scenarios named NETWORK-*.json[.gz], and `best_known.json`, a map from their
names to watt-hours. Runs already in the results file are not repeated.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import Any

PAPER_SET = ("newyork", "france", "nobel-eu")
MODULAR = ("*-x[0-9]*",)  # any network, named with its cables a link
Result = dict[str, Any]


@dataclass(frozen=True)
class Suite:
    networks: tuple[str, ...]
    engine: str
    seconds: float
    seeds: int = 3
    policy: dict[str, object] = field(default_factory=lambda: {"reroute_cost_wh": 0})


SUITES = {
    "paper-search-1": Suite(PAPER_SET, "search", 1),
    "paper-search-10": Suite(PAPER_SET, "search", 10),
    "paper-auto-60": Suite(PAPER_SET, "auto", 60),
    "paper-ea-sth": Suite(PAPER_SET, "ea-sth", 120, seeds=1),
    "paper-default": Suite(PAPER_SET, "auto", 30, seeds=1, policy={}),
    "paper-protected": Suite(PAPER_SET, "auto", 30, seeds=1, policy={"protection": "link"}),
    "nine-auto": Suite(("nine",), "auto", 10),
    "nine-ea-sth": Suite(("nine",), "ea-sth", 120, seeds=1),
    "nine-exact": Suite(("nine",), "exact", 300, seeds=1),
    "germany50": Suite(("germany50",), "search", 10),
    "gabriel100": Suite(("gabriel100",), "search", 45),
    "gabriel300": Suite(("gabriel300",), "search", 120),
    "modular-search": Suite(MODULAR, "search", 30, seeds=2),
    "modular-auto": Suite(MODULAR, "auto", 60, seeds=1),
    "modular-ea-sth": Suite(MODULAR, "ea-sth", 120, seeds=1),
}


def runs(folder: Path, suites: list[str]) -> Iterator[tuple[str, Path, int]]:
    for name in suites:
        for seed in range(SUITES[name].seeds):
            for network in SUITES[name].networks:
                yield from ((name, path, seed) for path in sorted(folder.glob(f"{network}-*.json*")))


def scenario_name(path: Path) -> str:
    return path.name.split(".")[0]


def run_once(suite: Suite, path: Path, seed: int, checker: str | None) -> Result:
    greente = [sys.executable, "-m", "greente_cli"]
    data = path.read_bytes()
    document = json.loads(gzip.decompress(data) if path.suffix == ".gz" else data)
    document["policy"].update(suite.policy)
    with tempfile.TemporaryDirectory() as folder:
        scenario, plan, output = (Path(folder, f"{name}.json") for name in ("scenario", "plan", "summary"))
        scenario.write_text(json.dumps(document))
        options = ["--engine", suite.engine, "--time-limit", str(suite.seconds), "--seed", str(seed)]
        began = time.monotonic()
        with output.open("w") as stdout, tempfile.TemporaryFile("w+") as stderr:
            command = [*greente, "plan", str(scenario), "-o", str(plan), "--json", *options]
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=stdout, stderr=stderr).pid, 0)
            seconds = time.monotonic() - began
            if status:
                stderr.seek(0)
                sys.exit(f"{path.name}, seed {seed}:\n{stderr.read()}")
        check = [*([checker] if checker else [*greente, "verify"]), str(scenario), str(plan)]
        valid = subprocess.run(check, capture_output=True, check=False).returncode == 0
        summary = json.loads(output.read_text())
    figures = {name: summary[name] for name in ("energy_wh", "saving_percent", "gap_percent", "reroutes")}
    return {**figures, "valid": valid, "seconds": seconds, "megabytes": usage.ru_maxrss / 1024}


def print_tables(results: list[Result], best_known: dict[str, float]) -> None:
    by_suite = {name: own for name in SUITES if (own := [one for one in results if one["suite"] == name])}
    print(
        "| suite | valid runs | mean ratio | worst ratio | mean saving | mean gap "
        "| reroutes | longest | memory |"
    )
    print("| --- " * 9 + "|")
    for name, own in by_suite.items():
        ratios = [one["energy_wh"] / best_known[one["scenario"]] for one in own]
        reroutes = mean(one["reroutes"] for one in own) * len({one["scenario"] for one in own})
        print(
            f"| {name} | {sum(one['valid'] for one in own)} of {len(own)} | {mean(ratios):.4f} "
            f"| {max(ratios):.4f} | {mean(one['saving_percent'] for one in own):.1f}% "
            f"| {mean(one['gap_percent'] for one in own):.2f}% | {reroutes:,.0f} "
            f"| {max(one['seconds'] for one in own):.1f} s | {max(one['megabytes'] for one in own):.0f} MB |"
        )
    side_by_side = [
        name
        for name in by_suite
        if SUITES[name].networks == PAPER_SET and SUITES[name].policy == {"reroute_cost_wh": 0}
    ]
    if not side_by_side:
        return
    print(f"\n| worst ratio of the seeds | {' | '.join(side_by_side)} |")
    print("| --- " * (1 + len(side_by_side)) + "|")
    for scenario in sorted({one["scenario"] for name in side_by_side for one in by_suite[name]}):
        energies = [
            [one["energy_wh"] for one in by_suite[name] if one["scenario"] == scenario]
            for name in side_by_side
        ]
        cells = [f"{max(own) / best_known[scenario]:.4f}" if own else "" for own in energies]
        print(f"| {scenario} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--checker", help="a program given SCENARIO PLAN; default: greente verify")
    parser.add_argument("--results", type=Path, default=Path("results/engines.jsonl"))
    parser.add_argument("--runs", type=int, help="stop after this many new runs")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is named {', '.join(sorted(unknown))}")
    if not (arguments.folder / "best_known.json").is_file():
        parser.error(f"{arguments.folder} has no best_known.json")
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    arguments.results.touch()
    results = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    done = {(one["suite"], one["scenario"], one["seed"]) for one in results}
    wanted = runs(arguments.folder, arguments.suites or [*SUITES])
    to_do = [
        (name, path, seed) for name, path, seed in wanted if (name, scenario_name(path), seed) not in done
    ]
    for name, path, seed in to_do[: arguments.runs]:
        result = {"suite": name, "scenario": scenario_name(path), "seed": seed}
        results.append(result | run_once(SUITES[name], path, seed, arguments.checker))
        with arguments.results.open("a") as file:
            print(json.dumps(results[-1]), file=file)
        print(f"{name}: {path.name}, seed {seed}", file=sys.stderr)
    print_tables(results, json.loads((arguments.folder / "best_known.json").read_text()))
    sys.exit(not all(one["valid"] for one in results))


if __name__ == "__main__":
    main()
