#!/usr/bin/env python3
"""Backtests each trace twice, on its true matrices and on link loads alone, and prints a Markdown table.

FOLDER is as for bench_replay.py. The loads are those of one shortest path for each pair, which the estimator
is not told. Each time is that of the whole `greente replay` command.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from planner.engines.planning import warm_up
from planner.importers.scenario import load_topology
from planner.importers.trace import read_trace


def write_loads(topology: Path, trace_file: Path, path: Path, options: argparse.Namespace) -> None:
    graph = nx.Graph()
    for link in load_topology(topology).scenario.links:
        weight = 1 if options.routing == "hops" else 1 / (link.cards * link.card_capacity_mbps)
        graph.add_edge(link.a, link.b, weight=weight)
    trace, arcs = read_trace(trace_file), list(graph.to_directed().edges)
    passes = np.zeros((len(trace.pairs), len(arcs)))
    for row, pair in enumerate(trace.pairs):
        passes[row, [arcs.index(hop) for hop in pairwise(nx.dijkstra_path(graph, *pair))]] = 1
    loads = np.nan_to_num(trace.mbps) @ passes
    loads *= np.random.default_rng(0).normal(1, options.noise, loads.shape).clip(min=0)
    header = ",".join(["timestamp", *map(">".join, arcs)])
    np.savetxt(path, np.column_stack([trace.times, loads]), "%.3f", ",", header=header, comments="")


def replayed(*arguments: object) -> tuple[dict[str, Any], float]:
    command = [sys.executable, "-m", "greente_cli", "replay", *map(str, arguments), "--json"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--routing", choices=["capacity", "hops"], default="capacity")
    parser.add_argument("--noise", type=float, default=0.0, help="each load's relative standard deviation")
    parser.add_argument("--train-days", default="14")
    parser.add_argument("--seed", default="0")
    options = parser.parse_args()
    warm_up()
    print("| trace | from | card energy | stated spread | misfit | overloaded intervals | time |")
    print("| --- " * 7 + "|")
    for topology in sorted(options.folder.glob("*_topology.csv")):
        name = topology.name.removesuffix("_topology.csv")
        (trace_file,) = set(options.folder.glob(f"{name}_*.csv*")) - {topology}
        with tempfile.TemporaryDirectory() as folder:
            write_loads(topology, trace_file, loads := Path(folder, "loads.csv"), options)
            for source, traffic in (("true matrices", [trace_file]), ("link loads", [loads, "--link-loads"])):
                settings = "--train-days", options.train_days, "--seed", options.seed
                figures, seconds = replayed(topology, *traffic, *settings)
                doubt = "±{card_energy_spread_points:.1f} | {misfit_percent:.2f}%"
                print(
                    f"| {name} | {source} | {figures['card_energy_percent']:.1f}% | "
                    f"{doubt.format(**figures['estimated']) if figures['estimated'] else ' | '} | "
                    f"{figures['overloaded_intervals']} | {seconds:.0f} s |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
