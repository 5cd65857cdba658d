"""`greente risk`: how often a plan breaks the utilisation limit when traffic strays."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json

if TYPE_CHECKING:
    from planner.analysis.risk import PartRisk, Risk

_LINKS_SHOWN = 10


def register(app: typer.Typer) -> None:
    app.command()(risk)


def risk(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario file or a built-in network.")
    ],
    plan: Annotated[Path, typer.Argument(metavar="PLAN.json")],
    samples: Annotated[int, typer.Option(metavar="N", help="How many random days to draw.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed draws the same days.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Estimate how often a plan passes the utilisation limit."""
    from planner.analysis.risk import assess_risk
    from planner.files.plan import load_plan
    from planner.importers.testbed import resolve_scenario

    problem = resolve_scenario(scenario)
    result = assess_risk(problem, load_plan(plan), samples=samples, seed=seed)
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        _show(result, problem.policy.max_utilization)


def _show(result: "Risk", limit: float) -> None:
    from rich.table import Table

    out = console()
    if result.interval_percent[1] == 0:
        out.print(f"No link passes {limit:.0%} utilisation, even with every demand at its peak.")
        return
    out.print(
        f"Some link passes {limit:.0%} utilisation on {result.infeasible_percent:.2f}% of {result.samples:,} "
        f"random days (95% confidence: {_interval(result)})."
    )
    out.print(
        f"Some link passes its awake capacity, and so drops traffic, on {result.overloaded_percent:.2f}%."
    )
    failing = [link for link in result.links if link.infeasible_percent]
    for title, parts in (("Period", result.periods), ("Link", failing[:_LINKS_SHOWN])) if failing else ():
        table = Table(title, box=None, pad_edge=False)
        table.add_column("Days over", justify="right")
        table.add_column("95% confidence", justify="right")
        for part in parts:
            table.add_row(part.name, f"{part.infeasible_percent:.2f}%", _interval(part))
        out.print()
        out.print(table)
    if len(failing) > _LINKS_SHOWN:
        out.print(f"and {len(failing) - _LINKS_SHOWN} more links; --json lists them all")


def _interval(risk: "Risk | PartRisk") -> str:
    return "{:.2f}-{:.2f}%".format(*risk.interval_percent)
