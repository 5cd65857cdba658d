"""`greente sweep`: energy against risk, over gamma and deviation, or against stretch."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli import options
from greente_cli.console import JsonFlag, console, print_json
from planner.errors import NoPlanError

if TYPE_CHECKING:
    from planner.analysis.sweep_result import SweepResult


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    context: typer.Context,
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario file or a built-in network.")
    ],
    gamma: Annotated[str, typer.Option(metavar="LIST", help="The values of gamma to try.")] = "0,1,2,3,4,5",
    deviation: Annotated[
        str,
        typer.Option(
            metavar="LIST", help="Such as 5%,10%,20%. Default: the scenario's own.", show_default=False
        ),
    ] = "",
    stretch_cost: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="Such as 0%,2%,20%: draws energy against stretch. Gamma then defaults to the scenario's.",
            show_default=False,
        ),
    ] = "",
    engine: Annotated[str, typer.Option(metavar="NAME", help="auto, search, ea-sth or exact.")] = "search",
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each plan. Default: 5.")
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Search moves for each plan; reproducible with no time limit."),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Random days for each plan's risk.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table as CSV.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Write a plot: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show energy against risk over gamma and deviation, or against stretch."""
    from planner.analysis.sweep import sweep as run_sweep
    from planner.analysis.sweep_result import plot_format, write_sweep_csv, write_sweep_plot
    from planner.files.text import check_output
    from planner.importers.testbed import resolve_scenario
    from planner.model.units import parse_percent

    check_output(csv, scenario)
    check_output(plot, scenario, csv)
    check_output(report, scenario, csv, plot)
    if plot:
        plot_format(plot)
    posed, costs = resolve_scenario(scenario), _figures(parse_percent, stretch_cost, "--stretch-cost")
    source = context.get_parameter_source("gamma")
    keeps_gamma = costs and source is not None and source.name == "DEFAULT"
    result = run_sweep(
        posed,
        gammas=[posed.policy.gamma] if keeps_gamma else _figures(float, gamma, "--gamma"),
        stretch_costs_percent=costs,
        deviations_percent=_figures(parse_percent, deviation, "--deviation"),
        engine=engine,
        time_limit=time_limit,
        iterations=iterations,
        samples=samples,
        seed=seed,
        workers=workers,
        dask_address=dask,
        progress=console(stderr=True).print,
    )
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        _show(result)
    if csv:
        write_sweep_csv(result, csv)
    if plot:
        write_sweep_plot(result, plot)
    if report:
        from planner.reports import write_sweep_report

        write_sweep_report(result, report)
    if all(point.status != "planned" for point in result.points):
        raise NoPlanError("no point of the sweep has a plan; `greente plan` names what is at fault")


def _figures(parse: Callable[[str], float], text: str, flag: str) -> list[float]:
    return [options.parsed(parse, item, flag) or 0.0 for item in text.split(",") if item.strip()]


def _show(result: "SweepResult") -> None:
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    last = ("Stretch", "At most") if result.is_of_stretch else ("95% confidence",)
    for heading in (
        "Deviation",
        "Gamma",
        *["Stretch cost"] * result.is_of_stretch,
        "Energy",
        "Gap",
        "Risk",
        *last,
    ):
        table.add_column(heading, justify="right")
    for point in result.points:
        figures: list[str] = [point.status]
        if point.status == "planned":
            figures = [
                f"{point.energy_percent:.2f}%",
                "-" if point.gap_percent is None else f"{point.gap_percent:.1f}%",
                f"{point.infeasible_percent:.2f}%",
            ]
            if result.is_of_stretch:
                figures += [f"{point.mean_stretch:.2f}", f"{point.max_stretch:.2f}"]
            else:
                figures.append(f"{point.infeasible_low_percent:.2f}-{point.infeasible_high_percent:.2f}%")
        if result.is_of_stretch:
            figures.insert(0, f"{point.stretch_cost_percent:g}%")
        table.add_row(point.deviation_label, f"{point.gamma:g}", *figures)
    console().print(table)
    console().print("Energy is modelled, as a share of everything on.")
    console().print(
        f"Risk is the share of {result.samples:,} random days on which some link passes "
        f"{result.max_utilization:.0%} utilisation."
    )
