"""`greente verify`: check a plan against every rule of its scenario."""

from pathlib import Path
from typing import Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json
from greente_cli.options import PowerProfileOption

FAULTS_SHOWN = 50


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a built-in network.")],
    plan: Annotated[Path, typer.Argument(help="The plan, as JSON.")],
    accept_bottlenecks: Annotated[
        bool,
        typer.Option(
            "--accept-bottlenecks",
            help="Pass a best-effort plan whose bottlenecks are fully awake and truly declared.",
        ),
    ] = False,
    power_profile: PowerProfileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a plan against every rule. Exits 1 if it breaks any."""
    from planner import verifier
    from planner.files.plan import load_plan
    from planner.importers.testbed import resolve_scenario
    from planner.model.power import with_power_profile

    problem, candidate = with_power_profile(resolve_scenario(scenario), power_profile), load_plan(plan)
    verdict = verifier.verify(problem, candidate, accept_bottlenecks=accept_bottlenecks)
    faults, out = verdict.faults, console()
    if as_json:
        print_json({"valid": verdict.valid, "energy_wh": verdict.energy_wh, "faults": faults})
    elif verdict.valid:
        declared = len(candidate.bottlenecks)
        apart = f", apart from its declared bottlenecks ({declared})" if declared else ""
        out.print(f"The plan meets every rule{apart}. Modelled energy: {verdict.energy_wh:,.1f} Wh a day.")
    else:
        out.print(f"The plan is not valid: {len(faults)} {'fault' if len(faults) == 1 else 'faults'}.")
        for fault in faults[:FAULTS_SHOWN]:
            out.print(f"  {fault}")
        if len(faults) > FAULTS_SHOWN:
            out.print(f"  and {len(faults) - FAULTS_SHOWN} more; --json lists them all")
        if candidate.bottlenecks and not accept_bottlenecks:
            out.print("It is a best-effort plan: --accept-bottlenecks passes the bottlenecks it declares.")
    if not verdict.valid:
        raise typer.Exit(1)
