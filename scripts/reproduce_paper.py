"""Tables 1 and 2 of Addis et al. (GERAD G-2013-101), with our figures beside the paper's.

    python scripts/reproduce_paper.py [--engine search] [--time-limit 1.5] [--networks nine france]

It prints Markdown. To use the paper's own methods, give `--engine exact --networks nine` or
`--engine ea-sth`, with a limit of minutes.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from planner.analysis.risk import assess_risk
from planner.analysis.summary import summarize
from planner.engines.planning import ENGINES, plan_day
from planner.errors import GreenTEError, NoPlanError
from planner.importers.testbed import CORE_ROUTERS, NETWORKS, paper_scenario
from planner.model.plan import Plan
from planner.model.scenario import Scenario

DEVIATIONS_PERCENT = (5, 10, 15, 20)

# The paper's %Ec/%Inf for Γ = 0, 1, ..., one line for each deviation. Our copy lacks one figure.
PAPER = {
    ("nine", 5, "MILP"): """
        35.4/98.6 37.9/22.9 37.9/0.0
        35.4/99.5 38.4/0.0 38.4/0.0
        35.4/99.9 38.4/24.3 41.7/4.2
        35.4/99.9 42.0/18.1 41.9/0.0""",
    ("nine", 5, "EA-STH"): """
        35.4/99.6 38.3/18.5 38.4/0.0
        35.4/99.9 38.4/0.0 38.4/0.0
        35.4/99.8 38.4/24.0 43.1/3.2
        35.4/99.9 43.1/18.9 43.3/0.0""",
    ("newyork", 8, "EA-STH"): """
        42.5/97.2 42.6/39.9 42.5/3.4 42.7/0.0 42.6/0.0 42.9/0.0
        42.5/99.8 42.7/36.7 42.8/4.4 42.8/0.0 42.9/0.0 43.0/0.0
        42.5/100.0 42.7/59.3 43.1/2.7 43.0/0.0 43.1/0.0 43.1/0.1
        42.5/100.0 43.0/62.8 43.1/10.1 43.4/0.2 43.6/0.0 43.6/0.0""",
    ("newyork", 4, "EA-STH"): """
        59.3/100.0 59.8/70.8 60.5/9.0 60.7/1.2 60.8/0.0 61.2/0.1
        ?/100.0 60.8/81.7 61.4/16.2 61.2/0.7 63.6/0.3 63.1/0.0
        59.3/100.0 60.8/90.9 61.2/27.9 62.2/3.0 64.7/0.2 63.8/0.2
        59.3/100.0 62.0/96.3 64.6/26.1 64.9/4.4 64.9/0.5 64.9/0.1""",
    ("france", 12, "EA-STH"): """
        56.4/99.0 56.7/51.3 57.3/4.5 57.5/1.3 57.7/0.0 57.8/0.0
        56.4/100.0 57.4/69.3 58.1/12.1 58.0/1.7 57.8/0.0 58.1/0.0
        56.4/100.0 57.9/80.4 58.1/10.1 58.2/1.3 58.8/0.0 58.8/0.0
        56.4/100.0 58.0/88.5 58.7/12.1 59.0/0.6 59.0/0.2 59.2/0.0""",
    ("france", 7, "EA-STH"): """
        67.6/100.0 67.6/54.1 67.9/20.3 67.9/11.4 68.2/0.0 67.7/0.0
        67.6/100.0 67.7/91.7 68.2/25.2 68.3/2.8 68.3/0.6 68.5/0.0
        67.6/100.0 67.9/93.8 68.1/23.3 68.8/3.5 68.5/0.4 69.6/0.0
        67.6/100.0 68.1/97.4 68.6/19.8 69.5/5.1 69.3/0.9 69.4/0.0""",
    ("nobel-eu", 14, "EA-STH"): """
        59.3/96.9 59.3/49.5 59.3/20.0 59.3/0.4 59.5/0.1 59.4/0.2
        59.3/99.9 59.4/48.4 59.7/9.8 59.9/0.5 59.9/0.0 59.8/0.0
        59.3/99.9 59.6/55.3 59.7/21.3 59.9/1.1 60.0/0.1 60.1/0.3
        59.3/100.0 59.8/73.5 59.9/14.4 60.3/2.0 60.1/0.6 60.3/0.1""",
    ("nobel-eu", 7, "EA-STH"): """
        65.3/97.8 65.3/72.2 65.4/32.5 65.4/1.4 65.5/1.1 65.5/0.1
        65.3/100.0 65.5/75.6 65.5/24.9 65.6/5.1 65.6/0.2 65.7/0.4
        65.3/100.0 65.6/75.5 65.7/21.5 65.7/4.7 65.7/0.4 65.8/1.2
        65.3/100.0 65.5/85.4 65.6/28.5 65.7/9.9 65.8/0.6 65.9/0.1""",
}

PREFACE = """\
Each cell is %Ec / %Inf. %Ec is the day's energy as a percentage of everything on, by the paper's power
model. %Inf is the share of 10,000 random days on which some link passes the utilisation limit.

The paper supplies the power figures, the policy and the numbers of routers, links and demands, and SNDlib
the three larger networks with their matrices. The rest is our reconstruction: the nine-router network and
its demands, which routers are core, the card and chassis capacities, the daily profile and the scale of the
load. So the two sets of figures are for different instances: compare their trends, not their levels."""

Cell = tuple[float, float] | None  # energy and risk in percent; None where no plan was found


@dataclass(frozen=True)
class Row:
    network: str
    core_routers: int
    deviation_percent: int
    ours: list[Cell]  # by Γ

    def paper(self) -> Iterator[tuple[str, list[list[str]]]]:
        for (network, core_routers, method), block in PAPER.items():
            if (network, core_routers) == (self.network, self.core_routers):
                line = block.strip().splitlines()[DEVIATIONS_PERCENT.index(self.deviation_percent)]
                yield method, [cell.split("/") for cell in line.split()]


def measure(network: str, core_routers: int, options: argparse.Namespace) -> Iterator[Row]:
    def scenario(gamma: int, deviation_percent: int) -> Scenario:
        return paper_scenario(
            network,
            core_routers=core_routers,
            gamma=gamma,
            deviation_percent=deviation_percent,
            seed=options.seed,
        ).with_policy(reroute_cost_wh=0, stretch_cost_percent=0)

    def plan(posed: Scenario) -> Plan | None:
        try:
            return plan_day(posed, engine=options.engine, time_limit=options.time_limit, seed=options.seed)
        except NoPlanError:
            return None

    nominal_plan = plan(scenario(0, 0))  # with Γ = 0 the deviation plays no part
    for deviation in DEVIATIONS_PERCENT:
        print(f"{network}, {core_routers} core routers, deviation {deviation}%", file=sys.stderr)
        cells: list[Cell] = []
        for gamma in range(3 if network == "nine" else 6):
            posed = scenario(gamma, deviation)
            if (found := plan(posed) if gamma else nominal_plan) is None:
                cells.append(None)
            else:
                risk = assess_risk(posed, found, seed=options.seed)
                cells.append((summarize(posed, found).energy_percent, risk.infeasible_percent))
        yield Row(network, core_routers, deviation, cells)


def table(rows: list[Row], engine: str) -> Iterator[str]:
    gammas = range(len(rows[0].ours))
    yield "| network | core | deviation | source | " + " | ".join(f"Γ = {gamma}" for gamma in gammas) + " |"
    yield "| --- " * (4 + len(gammas)) + "|"
    for row in rows:
        lines = [(f"paper, {method}", [" / ".join(cell) for cell in cells]) for method, cells in row.paper()]
        ours = [f"{cell[0]:.1f} / {cell[1]:.1f}" if cell else "no plan" for cell in row.ours]
        for source, cells in (*lines, (f"ours, {engine}", ours)):
            heading = [row.network, str(row.core_routers), f"{row.deviation_percent}%", source]
            yield "| " + " | ".join(heading + cells) + " |"


def trend(rows: list[Row]) -> Iterator[str]:
    """Means over the rows that are complete on both sides."""
    pairs = [(dict(row.paper())["EA-STH"], [cell for cell in row.ours if cell]) for row in rows]
    complete = [
        ([(float(energy), float(risk)) for energy, risk in paper], ours)
        for paper, ours in pairs
        if len(ours) == len(paper) and not any("?" in cell for cell in paper)
    ]
    if not complete:
        return
    gammas = range(len(rows[0].ours))
    yield f"| mean of {len(complete)} rows | " + " | ".join(f"Γ = {gamma}" for gamma in gammas) + " |"
    yield "| --- " * (1 + len(gammas)) + "|"
    for side, source in enumerate(("paper, EA-STH", "ours")):
        means = [
            " / ".join(f"{statistics.mean(pair[side][gamma][n] for pair in complete):.1f}" for n in (0, 1))
            for gamma in gammas
        ]
        yield f"| {source} | " + " | ".join(means) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--engine", choices=ENGINES, default="search")
    parser.add_argument("--time-limit", type=float, default=1.5, help="seconds for each plan (default 1.5)")
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--seed", type=int, default=0, help="for the instances, the engine and the samples")
    options = parser.parse_args()
    print(
        PREFACE,
        f"Ours: engine {options.engine}, {options.time_limit:g} s a plan, reroutes not priced.",
        sep="\n\n",
    )
    for title, networks in (
        ("Table 1: nine routers", NETWORKS[:1]),
        ("Table 2: SNDlib networks", NETWORKS[1:]),
    ):
        chosen = [
            (name, core) for name in networks if name in options.networks for core in CORE_ROUTERS[name]
        ]
        if rows := [row for name, core in chosen for row in measure(name, core, options)]:
            print(f"\n### {title}\n", *trend(rows), "", *table(rows, options.engine), sep="\n", flush=True)


if __name__ == "__main__":
    try:
        main()
    except GreenTEError as error:
        print(f"reproduce_paper: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
