#!/usr/bin/env python3
"""Backtests each trace on its true matrices and on link loads alone, and prints a Markdown table.

FOLDER is as for bench_replay.py. The loads are those of one shortest path for each pair, which the estimator
is not told. Each time is the processor time of the whole `greente replay` command.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from planner import Trace, import_scenario, read_trace, warm_up

Loads = dict[tuple[str, str], np.ndarray]

NOISE = 0.05  # each load's relative standard deviation
MISSED_POLLS = 0.01


def routed(graph: nx.Graph, trace: Trace, weight: str | None) -> Loads:
    loads = {arc: np.zeros(len(trace.times)) for arc in graph.to_directed().edges}
    for pair, rates in zip(trace.pairs, np.nan_to_num(trace.mbps).T, strict=True):
        for hop in pairwise(nx.dijkstra_path(graph, *pair, weight=weight)):
            loads[hop] += rates
    return loads


def as_rates(times: np.ndarray, loads: Loads) -> Iterator[str]:
    yield ",".join(["timestamp", *map(">".join, loads)])
    for row in np.column_stack([times, *loads.values()]):
        yield ",".join(f"{figure:.3f}" for figure in row)


def as_counters(times: np.ndarray, loads: Loads, random: np.random.Generator) -> Iterator[str]:
    """Each router is polled at its own second, restarts once, and misses some polls.

    Nothing says which link an interface is on.
    """
    step = float(np.median(np.diff(times)))
    edges = np.append(times, times[-1] + step)
    yield "timestamp,device,ifName,ifHCInOctets,ifHCOutOctets"
    for router in dict.fromkeys(a for a, _ in loads):
        polls = (edges + random.integers(20))[random.random(len(edges)) > MISSED_POLLS]
        restart = random.integers(1, len(polls))
        for port, peer in enumerate(b for a, b in loads if a == router):
            octets = [
                np.interp(polls, edges, np.append(0, np.cumsum(loads[arc] * np.diff(edges))) * 125_000)
                for arc in ((peer, router), (router, peer))
            ]
            for counter in octets:
                counter[restart:] -= counter[restart]
            for time, received, sent in zip(polls, *octets, strict=True):
                yield f"{time:.0f},{router},et-0/0/{port},{received:.0f},{sent:.0f}"


def load_files(topology: Path, trace: Trace) -> dict[str, Iterator[str]]:
    graph, random = nx.Graph(), np.random.default_rng(0)
    for link in import_scenario(topology).scenario.links:
        graph.add_edge(link.a, link.b, cost=1 / (link.cards * link.card_capacity_mbps))
    exact = routed(graph, trace, "cost")
    noisy = {
        arc: load * random.normal(1, NOISE, len(load)) for arc, load in routed(graph, trace, None).items()
    }
    return {
        "exact loads": as_rates(trace.times, exact),
        "noisy loads": as_rates(trace.times, noisy),
        "octet counters": as_counters(trace.times, exact, random),
    }


def replayed(*arguments: object) -> tuple[dict[str, Any], float]:
    command = [sys.executable, "-m", "greente_cli", "replay", *map(str, arguments), "--json"]
    before = sum(os.times()[2:4])
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), sum(os.times()[2:4]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--train-days", default="14")
    parser.add_argument("--seed", default="0")
    options = parser.parse_args()
    settings = "--train-days", options.train_days, "--seed", options.seed
    warm_up()
    print("| trace | from | card energy | stated spread | misfit | overloaded intervals | time |")
    print("| --- " * 7 + "|")
    for topology in sorted(options.folder.glob("*_topology.csv")):
        name = topology.name.removesuffix("_topology.csv")
        (trace_file,) = set(options.folder.glob(f"{name}_*.csv*")) - {topology}
        with tempfile.TemporaryDirectory() as folder:
            sources: dict[str, list[object]] = {"true matrices": [trace_file]}
            for source, lines in load_files(topology, read_trace(trace_file)).items():
                (path := Path(folder, f"{source}.csv")).write_text("\n".join(lines))
                sources[source] = [path, "--link-loads"]
            for source, traffic in sources.items():
                figures, seconds = replayed(topology, *traffic, *settings)
                doubt = "{card_energy_spread_points:.1f} | {misfit_percent:.2f}%"
                print(
                    f"| {name} | {source} | {figures['card_energy_percent']:.1f}% | "
                    f"{doubt.format(**figures['estimated']) if figures['estimated'] else ' | '} | "
                    f"{figures['overloaded_intervals']} | {seconds:.0f} s |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
