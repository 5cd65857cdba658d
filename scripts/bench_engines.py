#!/usr/bin/env python3
"""Runs the engines side by side through `greente plan`, and writes a table and a plot of energy against time.

    scripts/bench_engines.py [FOLDER] [SUITE ...] [--checker PROGRAM] [--results FILE]

With no FOLDER it builds the scenarios from topohub. A FOLDER holds your own, in the full form, named
NETWORK-*.json[.gz]. If it also has `best_known.json`, a map from their names to watt-hours, the table gives
ratios to those. Runs already in the results file are not repeated.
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

from bench_scenarios import write_scenarios

PAPER_SET = ("newyork", "france", "nobel-eu")
MODULAR = ("*-x[0-9]*",)  # any network, named with its cables a link
ENERGY_ALONE: dict[str, object] = {"reroute_cost_wh": 0, "stretch_cost_percent": 0}
PRICED: dict[str, object] = {"stretch_cost_percent": 2}  # and reroutes at their default
Result = dict[str, Any]


@dataclass(frozen=True)
class Suite:
    networks: tuple[str, ...]
    engine: str
    seconds: float
    policy: dict[str, object] = field(default_factory=lambda: ENERGY_ALONE)


SUITES = {
    "nine-exact": Suite(("nine",), "exact", 300),
    "nine-auto": Suite(("nine",), "auto", 10),
    "nine-ea-sth": Suite(("nine",), "ea-sth", 30),
    **{f"paper-search-{limit}": Suite(PAPER_SET, "search", limit) for limit in (1, 3, 10)},
    "paper-auto": Suite(PAPER_SET, "auto", 30),
    **{f"paper-ea-sth-{limit}": Suite(PAPER_SET, "ea-sth", limit) for limit in (10, 30, 120)},
    "paper-default": Suite(PAPER_SET, "search", 10, {}),
    "paper-protected": Suite(PAPER_SET, "auto", 10, {**PRICED, "protection": "link"}),
    "germany50": Suite(("germany50",), "auto", 30, PRICED),
    **{f"gabriel100-search-{limit}": Suite(("gabriel100",), "search", limit, PRICED) for limit in (5, 20)},
    "gabriel100-auto": Suite(("gabriel100",), "auto", 120, PRICED),
    **{f"gabriel300-search-{limit}": Suite(("gabriel300",), "search", limit, PRICED) for limit in (10, 30)},
    "gabriel300-auto": Suite(("gabriel300",), "auto", 120, PRICED),
    "modular-search": Suite(MODULAR, "search", 10),
    "modular-auto": Suite(MODULAR, "auto", 30),
    "modular-ea-sth": Suite(MODULAR, "ea-sth", 30),
}
PANELS = {  # the suites that are drawn, by what their names start with
    "the paper's networks": ("paper-search", "paper-auto", "paper-ea-sth"),
    "100 routers": ("gabriel100",),
    "300 routers": ("gabriel300",),
}


def runs(folder: Path, suites: list[str], seeds: int) -> Iterator[tuple[str, Path, int]]:
    for name in suites:
        for seed in range(seeds):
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
        summary, bound = json.loads(output.read_text()), json.loads(plan.read_text())["lower_bound_wh"]
    figures = {
        name: summary[name] for name in ("energy_wh", "saving_percent", "mean_stretch", "reroutes", "notes")
    }
    return {
        **figures,
        "bound_wh": bound or 0,
        "valid": valid,
        "seconds": seconds,
        "megabytes": usage.ru_maxrss / 1024,
    }


def with_gaps(results: list[Result]) -> dict[str, list[Result]]:
    """By suite, each run with its gap to the best bound that any run proved for its scenario."""

    def problem(one: Result) -> tuple[str, object]:
        return one["scenario"], SUITES[one["suite"]].policy.get("protection")

    by_suite: dict[str, list[Result]] = {name: [] for name in SUITES}
    for one in results:
        bound = max(other["bound_wh"] for other in results if problem(other) == problem(one))
        by_suite[one["suite"]].append({**one, "gap": max(0.0, 100 * (1 - bound / one["energy_wh"]))})
    return {name: own for name, own in by_suite.items() if own}


def table(by_suite: dict[str, list[Result]], best_known: dict[str, float]) -> str:
    headings = [
        "suite",
        "engine",
        "limit",
        "valid",
        "mean gap",
        "worst gap",
        "saving",
        "stretch",
        "reroutes",
        "longest",
        "memory",
    ]
    rows = [headings + ["mean ratio", "worst ratio"] * bool(best_known)]
    rows.append(["---"] * len(rows[0]))
    for name, own in by_suite.items():
        of = {key: [one[key] for one in own] for key in own[0]}
        ratios = [
            one["energy_wh"] / best_known[one["scenario"]] for one in own if one["scenario"] in best_known
        ]
        rows.append(
            [
                name,
                f"`{SUITES[name].engine}`",
                f"{SUITES[name].seconds:g} s",
                f"{sum(of['valid'])} of {len(own)}",
                f"{mean(of['gap']):.2f}%",
                f"{max(of['gap']):.2f}%",
                f"{mean(of['saving_percent']):.1f}%",
                f"{mean(of['mean_stretch']):.2f}",
                f"{mean(of['reroutes']):,.0f}",
                f"{max(of['seconds']):.0f} s",
                f"{max(of['megabytes']):.0f} MB",
                *(f"{pick(ratios):.4f}" for pick in (mean, max) if ratios),
            ]
        )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def plot(by_suite: dict[str, list[Result]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    figure.supylabel("modelled energy, % of always on", size="medium")
    for axes, (title, starts) in zip(figure.subplots(1, len(PANELS)), PANELS.items(), strict=True):
        drawn = {name: own for name, own in by_suite.items() if name.startswith(starts)}
        axes.set(title=title, xlabel="time limit, seconds", xscale="log", xlim=(0.8, 160))
        axes.set_xticks((1, 3, 10, 30, 120), ("1", "3", "10", "30", "120"))
        axes.grid(alpha=0.3)
        for engine, style in (("search", "C0o-"), ("auto", "C1s-"), ("ea-sth", "C2^-")):
            if line := [name for name in drawn if SUITES[name].engine == engine]:
                energies = [mean(100 - one["saving_percent"] for one in drawn[name]) for name in line]
                axes.plot([SUITES[name].seconds for name in line], energies, style, label=engine)
        if drawn:
            bounds = {
                one["scenario"]: (100 - one["saving_percent"]) * (1 - one["gap"] / 100)
                for own in drawn.values()
                for one in own
            }
            axes.axhline(mean(bounds.values()), color="black", linestyle="--", label="proven bound")
            axes.legend(loc="lower left", bbox_to_anchor=(0, 0.07))
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each scenario")
    parser.add_argument("--checker", help="a program given SCENARIO PLAN; default: greente verify")
    parser.add_argument("--results", type=Path, default=Path("results/engines.jsonl"))
    parser.add_argument("--runs", type=int, help="stop after this many new runs")
    arguments = parser.parse_intermixed_args()
    is_own = bool(arguments.suites) and Path(arguments.suites[0]).is_dir()
    folder = Path(arguments.suites.pop(0)) if is_own else arguments.results.with_name("scenarios")
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is named {', '.join(sorted(unknown))}")
    if not is_own:
        write_scenarios(folder)
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    arguments.results.touch()
    results = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    done = {(one["suite"], one["scenario"], one["seed"]) for one in results}
    wanted = runs(folder, arguments.suites or [*SUITES], arguments.seeds)
    to_do = [
        (name, path, seed) for name, path, seed in wanted if (name, scenario_name(path), seed) not in done
    ]
    for name, path, seed in to_do[: arguments.runs]:
        result = {"suite": name, "scenario": scenario_name(path), "seed": seed}
        results.append(result | run_once(SUITES[name], path, seed, arguments.checker))
        with arguments.results.open("a") as file:
            print(json.dumps(results[-1]), file=file)
        print(f"{name}: {path.name}, seed {seed}", file=sys.stderr)
    by_suite, known = with_gaps(results), folder / "best_known.json"
    print(text := table(by_suite, json.loads(known.read_text()) if known.is_file() else {}), end="")
    arguments.results.with_suffix(".md").write_text(text)
    plot(by_suite, arguments.results.with_suffix(".png"))
    sys.exit(not all(one["valid"] for one in results))


if __name__ == "__main__":
    main()
