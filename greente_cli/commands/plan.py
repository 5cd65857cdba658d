"""`greente plan`: plan a day and show what it saves."""

from pathlib import Path
from typing import Annotated, Any

import typer

from greente_cli.console import JsonFlag, console, print_json
from greente_cli.options import PowerProfileOption, parsed
from planner.errors import NoPlanError


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a built-in network.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the plan here, as JSON.")
    ] = None,
    engine: Annotated[str, typer.Option(metavar="auto|search|ea-sth|exact", help="How to plan.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the whole solve. Default: by size, 5 to 120.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the search's random choices.")] = 0,
    iterations: Annotated[
        int | None,
        typer.Option(help="Search moves per worker, in place of time: the run can then be repeated."),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Threads. Default: one per core.")] = None,
    start: Annotated[Path | None, typer.Option(metavar="PLAN", help="An earlier plan to improve.")] = None,
    max_risk: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="Find the gamma that keeps the risk below this, such as 1%."),
    ] = None,
    best_effort: Annotated[
        bool,
        typer.Option(
            "--best-effort", help="If no plan meets the limits, give the one that exceeds them least."
        ),
    ] = False,
    power_profile: PowerProfileOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan which cards and routers sleep in each period of the day."""
    from greente_cli.plan_table import print_plan
    from greente_cli.progress import solving
    from planner.analysis.summary import summarize
    from planner.engines.planning import plan_day
    from planner.files.plan import load_plan, save_plan
    from planner.files.text import check_output
    from planner.importers.testbed import resolve_scenario
    from planner.model.power import with_power_profile
    from planner.model.units import parse_percent

    check_output(output, scenario)
    check_output(report, scenario, *filter(None, (output, start)))
    risk_percent = parsed(parse_percent, max_risk, "--max-risk")
    problem = with_power_profile(resolve_scenario(scenario), power_profile)
    options: dict[str, Any] = {
        "engine": engine,
        "time_limit": time_limit,
        "seed": seed,
        "iterations": iterations,
        "workers": workers,
        "start": None if start is None else load_plan(start),
        "best_effort": best_effort,
    }
    extras: dict[str, Any] = {}
    try:
        with solving(f"Planning {problem.name} with the {engine} engine") as (progress, should_stop):
            options.update(progress=progress, should_stop=should_stop)
            if risk_percent is None:
                result = plan_day(problem, **options)
            else:
                from planner.analysis.risk_target import plan_for_risk

                risked = plan_for_risk(problem, risk_percent, **options)
                problem, result = risked.scenario, risked.plan
                extras = {"gamma": risked.gamma, "infeasible_percent": risked.risk.infeasible_percent}
    except NoPlanError as error:
        if as_json:
            print_json(
                {"error": str(error), "proved": error.proved, "links": error.links, "demands": error.demands}
            )
        hint = (
            ""
            if best_effort
            else "\nWhere capacity is at fault, --best-effort gives the plan that exceeds it least."
        )
        raise NoPlanError(f"{error}{hint}") from None
    if power_profile is not None:
        note = f"Planned with --power-profile {power_profile}; give `greente verify` the same."
        result = result.model_copy(update={"notes": (*result.notes, note)})
    if output is not None:
        save_plan(result, output)
    if report is not None:
        from planner.reports import write_plan_report

        write_plan_report(problem, result, report)
    summary = summarize(problem, result)
    if as_json:
        print_json({**summary.model_dump(), **result.model_dump(include={"bottlenecks", "notes"}), **extras})
    else:
        print_plan(console(), problem, result, summary)
