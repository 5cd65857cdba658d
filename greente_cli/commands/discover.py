"""`greente discover`: the routers' power groups and cables, read over gNMI."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from planner.errors import GreenTEError, InputError


def register(app: typer.Typer) -> None:
    app.command()(discover)


def discover(
    config: Annotated[Path, typer.Option(help="A controller config whose gnmi section lists the devices.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A new file for the scenario. Left out, it is printed."),
    ] = None,
) -> None:
    """Read each device's parts and ports, change nothing, and write a scenario to review."""
    from greente_app.config import load_config
    from planner.files.scenario import save_scenario, scenario_yaml

    settings = load_config(config)
    if settings.gnmi is None:
        raise InputError(f"{config}: gnmi: there is no such section, so there are no devices to read")
    if output and os.path.lexists(output):
        raise InputError(f"{output} exists, and may hold your corrections; name a new file")
    from greente_app.southbound.gnmi.draft import Draft
    from greente_app.southbound.gnmi.survey import Survey, survey

    found = survey(settings.gnmi)
    surveys = {name: one for name, one in found.items() if isinstance(one, Survey)}
    if failures := [f"{name}: {error}" for name, error in found.items() if name not in surveys]:
        raise GreenTEError("\n".join(["nothing was written, since some devices cannot be read:", *failures]))
    try:
        draft = Draft(settings, surveys)
    except ValueError as error:
        raise GreenTEError(f"the devices' answers make no scenario: {error}") from None
    scenario = draft.scenario
    if output:
        save_scenario(scenario, output)
    else:
        print(scenario_yaml(scenario), end="")
    groups, cables = (
        sum(len(one.groups) for one in scenario.routers),
        sum(one.cards for one in scenario.links),
    )
    print(f"Found {groups} groups and {cables} cables in {len(surveys)} routers. To review:", file=sys.stderr)
    for note in draft.notes:
        print(f"- {note}", file=sys.stderr)
