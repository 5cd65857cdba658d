"""`greente import`: other formats to a scenario."""

from pathlib import Path
from typing import Annotated

import typer

from greente_cli import input_options as inputs
from greente_cli import options
from greente_cli.console import JsonFlag, console, print_json
from planner.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("import")(import_)


def import_(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A topology, or a topohub name such as sndlib/geant.")
    ],
    traffic: Annotated[Path | None, typer.Argument(help="The same as --demands.")] = None,
    demands: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A traffic matrix, a trace, or a folder of matrices."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="SCENARIO", help="JSON if it ends in .json, else YAML. Default: print."
        ),
    ] = None,
    gravity: Annotated[bool, typer.Option("--gravity", help="Make up traffic by a gravity model.")] = False,
    edge_routers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Gravity traffic joins the N largest routers. Default: 50."),
    ] = None,
    load: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="Scale the traffic to this share of what fits, such as 80%."),
    ] = None,
    speed: inputs.Speed = None,
    cards: Annotated[
        int | None, typer.Option(metavar="N", help="Split each edge evenly over N cards. Default: 1.")
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="DAY", help="Periods and their shares of the matrix: 08:00=100%,23:00=30%, or flat."
        ),
    ] = None,
    deviation: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="How far demands stray from the matrix. Default: 10%."),
    ] = None,
    power_profile: options.PowerProfileOption = None,
    router_model: options.RouterModelOption = None,
    encoding: options.EncodingOption = None,
    decimal: options.DecimalOption = None,
    date_order: options.DateOrderOption = None,
    time_zone: options.TimeZoneOption = None,
    unit: options.UnitOption = None,
    capacity_unit: inputs.CapacityUnit = None,
    column: inputs.Column = None,
    header: inputs.Header = None,
    rename: inputs.Rename = None,
    skip_unknown: inputs.SkipUnknown = False,
    counters: inputs.Counters = None,
    both_ways: inputs.BothWays = None,
    link_loads: inputs.LinkLoads = False,
    prometheus: inputs.PrometheusUrl = None,
    query: inputs.Query = None,
    start: inputs.Start = None,
    end: inputs.End = None,
    step: inputs.Step = None,
    token_file: inputs.TokenFile = None,
    ca_file: inputs.CaFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a scenario from a link list, an inventory, a graph file or a lab, and its traffic."""
    from planner.files.scenario import save_scenario, scenario_data, scenario_yaml
    from planner.files.text import check_output
    from planner.importers.scenario import import_scenario
    from planner.model.units import parse_mbps, parse_percent

    if traffic and demands:
        raise InputError(f"give {traffic} or --demands, not both")
    check_output(output, file, traffic, demands, token_file, ca_file, *(rename or ()))
    dialect = inputs.dialect_of(context)
    imported = import_scenario(
        file,
        demands=inputs.traffic_of(context, traffic or demands, dialect),
        gravity=gravity,
        edge_routers=edge_routers,
        load_percent=options.parsed(parse_percent, load, "--load"),
        speed_mbps=options.parsed(parse_mbps, speed, "--speed"),
        cards=cards,
        profile=profile,
        deviation_percent=options.parsed(parse_percent, deviation, "--deviation"),
        power_profile=power_profile,
        dialect=dialect,
        link_loads=link_loads,
        router_model=router_model,
    )
    scenario = imported.scenario
    if output:
        save_scenario(scenario, output)
    counts = {kind: len(getattr(scenario, kind)) for kind in ("routers", "links", "demands", "periods")}
    counts["cards"] = sum(link.cards for link in scenario.links)
    if groups := sum(len(router.groups) for router in scenario.routers):
        counts["groups"] = groups
    for note in imported.notes:
        console(stderr=True).print(f"note: {note}")
    if as_json:
        result = {"output": str(output)} if output else {"scenario": scenario_data(scenario)}
        print_json({**counts, "load_percent": imported.load_percent, "notes": imported.notes, **result})
    elif output:
        console().print(
            f"Wrote {output}: " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        )
    else:
        typer.echo(scenario_yaml(scenario).encode(), nl=False)  # UTF-8, whatever the locale
