"""`greente doctor`: what this machine lacks for the lab."""

import dataclasses
from typing import Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json
from planner.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    framework: Annotated[str, typer.Option(help="os-ken or ryu.")] = "os-ken", as_json: JsonFlag = False
) -> None:
    """Say what the lab is missing on this machine, and how to get it."""
    from mininet_topos.requirements import FRAMEWORKS, requirements

    if framework not in FRAMEWORKS:
        raise InputError(f"--framework: {framework!r} is not one of {', '.join(FRAMEWORKS)}")
    needs = list(requirements(framework))
    ready = all(need.met for need in needs)
    if as_json:
        print_json({"ready": ready, "requirements": [dataclasses.asdict(need) for need in needs]})
    else:
        show = console().print
        for need in needs:
            show(f"ok       {need.name}" if need.met else f"missing  {need.name}: {need.remedy}")
        show(
            "The lab can run." if ready else "The lab cannot run here. Planning and replay need none of this."
        )
    if not ready:
        raise typer.Exit(1)
