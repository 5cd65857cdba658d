"""`greente advise`: the cable swaps that let most equipment sleep."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json

if TYPE_CHECKING:
    from planner.analysis.advice import Advice, Plug


def register(app: typer.Typer) -> None:
    app.command()(advise)


def advise(
    scenario: Annotated[str, typer.Argument(help="A scenario whose cables plug into power groups.")],
    swaps: Annotated[int, typer.Option(metavar="N", help="The most swaps to make.")] = 10,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the scenario as it would be after them.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="PLAN.json", help="Write the plan that proves the saving.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For all of it. Default: by size, 10 to 150.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the search's random choices.")] = 0,
    iterations: Annotated[
        int | None, typer.Option(help="Search moves per worker and plan, in place of time.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Threads. Default: one per core.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the cable swaps that save most, and plan the result."""
    from greente_cli.progress import solving
    from planner.analysis import advice
    from planner.files.plan import save_plan
    from planner.files.scenario import save_scenario
    from planner.files.text import check_output
    from planner.importers.testbed import resolve_scenario

    check_output(output, scenario)
    check_output(plan, scenario, output)
    problem = resolve_scenario(scenario)
    with solving(f"Looking for cable swaps in {problem.name}") as (progress, should_stop):
        result = advice.advise(
            problem,
            swaps=swaps,
            time_limit=time_limit,
            seed=seed,
            iterations=iterations,
            workers=workers,
            progress=progress,
            should_stop=should_stop,
        )
    if output is not None:
        save_scenario(result.scenario, output)
    if plan is not None:
        save_plan(result.plan, plan)
    if as_json:
        print_json(result.model_dump(mode="json", exclude={"scenario", "plan"}))
    else:
        _show(result)


def _show(advice: "Advice") -> None:
    from rich import box
    from rich.table import Table

    out = console()
    if advice.swaps:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for heading in ("Router", "Swap the cable in", "with that in"):
            table.add_column(heading, overflow="fold")
        table.add_column("kWh a year", justify="right")
        for swap in advice.swaps:
            table.add_row(swap.router, *map(_where, swap.plugs), f"{swap.kwh_per_year:,.0f}")
        out.print(table)
        out.print(
            f"A plan then saves {advice.saving_after_percent:.1f}% of the always-on energy, against "
            f"{advice.saving_before_percent:.1f}% now: {advice.kwh_per_year:,.0f} kWh a year more."
        )
        out.print("The swaps at one router pay off together, so make all of them or none.")
    else:
        out.print(f"No swap was found that saves anything. A plan saves {advice.saving_before_percent:.1f}%.")
    for note in advice.notes:
        out.print(f"Note: {note}")
    out.print("Energy is modelled, not metered.")


def _where(plug: "Plug") -> str:
    if plug.port:
        return f"{plug.port} ({plug.link})"
    return f"{plug.group or 'the chassis'} ({plug.link} #{plug.cable})"
