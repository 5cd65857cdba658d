"""`greente replay`: what GreenTE would have saved on a recorded trace, and whether it would have hurt."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli import input_options as inputs
from greente_cli.console import JsonFlag, console, print_json
from greente_cli.options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    PowerProfileOption,
    RouterModelOption,
    TimeZoneOption,
    UnitOption,
    parsed,
)
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.replay import ReplayResult

ROWS = {
    "Energy, of always on": "{energy_percent:.1f}%",
    "Card energy": "{card_energy_percent:.1f}%",
    "Overloaded intervals": "{overloaded_intervals:,}",
    "Seconds overloaded": "{overloaded_seconds:,.0f}",
    "Peak utilisation": "{peak_utilization:.0%}",
    "Time above the limit": "{over_limit_percent:.1f}%",
    "Guard actions": "{guard_actions:,}",
    "Switch-ons": "{switch_ons:,}",
    "Group switch-ons": "{group_switch_ons:,}",
    "  past the daily limit": "{switch_ons_over_limit:,}",
    "Reroutes": "{reroutes:,}",
    "Mean stretch": "{mean_stretch:.2f}",
    "Largest stretch": "{max_stretch:.2f}",
}
TARIFF_ROWS = {"Cost": "cost", "CO2, kg": "co2_kg"}
OVERLOADS_SHOWN = CUTS_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    context: typer.Context,
    topology: Annotated[str, typer.Argument(help="A scenario, or any topology that `import` reads.")],
    train_days: Annotated[float, typer.Option(min=0, help="Learn from this many days, then score the rest.")],
    trace: Annotated[
        Path | None, typer.Argument(help="Traffic as CSV or Prometheus's JSON, or a folder of matrices.")
    ] = None,
    cards: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Split each link into this many cards. Default for a CSV: 2."),
    ] = None,
    periods: Annotated[
        int | None,
        typer.Option(
            min=1, max=24, help="Pick this many periods from history. Default: the scenario's own, or 6."
        ),
    ] = None,
    burst_headroom: Annotated[
        float, typer.Option(min=0, max=100, help="Keep capacity awake for this multiple of past bursts.")
    ] = 1.0,
    reserve_for_bursts: Annotated[
        float | None,
        typer.Option(
            min=0, max=100, help="Keep slow equipment on for this multiple of planned bursts. Default: 1.5."
        ),
    ] = None,
    reserve_for_cuts: Annotated[
        bool, typer.Option(help="Keep slow equipment on for a way round each link.")
    ] = True,
    light_spares: Annotated[
        bool, typer.Option(help="Keep spare cables on where their engines are on anyway.")
    ] = True,
    power_profile: PowerProfileOption = None,
    router_model: RouterModelOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")] = 0,
    log: Annotated[Path | None, typer.Option(help="Write a JSON line whenever the state changes.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write one self-contained HTML page.")] = None,
    time_zone: TimeZoneOption = None,
    unit: UnitOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    speed: inputs.Speed = None,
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
    """Backtest the forecaster, planner and guard on recorded traffic."""
    from planner.files.documents import validated
    from planner.files.text import check_output, write_text
    from planner.forecast import ForecastSettings
    from planner.guard import GuardSettings
    from planner.importers import sanity
    from planner.importers.loads.estimate import estimate_traffic
    from planner.importers.loads.meters import read_loads
    from planner.importers.scenario import load_topology
    from planner.importers.sources import read_matrix
    from planner.importers.trace import read_trace
    from planner.model.units import parse_mbps
    from planner.replay import replay_trace
    from planner.replay.estimated import with_spread
    from planner.replay.log import log_line

    for output in (log, report):
        check_output(output, topology, trace, token_file, ca_file, *(rename or ()))
    if log and report and log.resolve() == report.resolve():
        raise InputError(f"--log and --report both name {log}")
    forecasting = validated(
        ForecastSettings, {"periods": periods, "burst_headroom": burst_headroom}, "options"
    )
    reserve = {
        "reserve_for_bursts": reserve_for_bursts,
        "reserve_for_cuts": reserve_for_cuts,
        "light_spares": light_spares,
    }
    guarding = validated(
        GuardSettings, {key: one for key, one in reserve.items() if one is not None}, "options"
    )
    dialect = inputs.dialect_of(context)
    if (source := inputs.traffic_of(context, trace, dialect)) is None:
        raise InputError("give a trace after the topology, or --prometheus URL")
    speed_mbps = parsed(parse_mbps, speed, "--speed")
    imported = load_topology(
        topology,
        cards=cards,
        dialect=dialect,
        speed_mbps=speed_mbps,
        power_profile=power_profile,
        router_model=router_model,
    )
    scenario, estimate = imported.scenario, None
    if link_loads:
        estimate = estimate_traffic(read_loads(source, scenario, imported.equipment, dialect))
        recorded = estimate.trace
    else:
        routers = [router.name for router in scenario.routers]
        try:
            recorded = sanity.with_doubts(scenario, read_trace(source, routers=routers, dialect=dialect))
        except InputError:
            if trace and (matrix := read_matrix(trace, dialect, routers)) and not matrix.time:
                raise InputError(
                    f"{trace}: this is one matrix, and a backtest needs traffic over time; "
                    "to plan for it, give it to greente import"
                ) from None
            raise
    sanity.check_usable(scenario, recorded, str(source))
    zone, lines = time_zone or "UTC", []
    backtest = partial(
        replay_trace,
        scenario,
        train_days=train_days,
        time_zone=zone,
        seed=seed,
        forecast_settings=forecasting,
        guard_settings=guarding,
    )
    result = backtest(
        recorded,
        on_change=(lambda time, state: lines.append(log_line(time, state, zone))) if log else None,
        progress=console(stderr=True).print,
    )
    if estimate:
        console(stderr=True).print("Trying other matrices that fit the same loads")
        result = with_spread(result, estimate, backtest)
    result = result.model_copy(
        update={"power_profile": power_profile, "notes": (*imported.notes, *result.notes)}
    )
    if as_json:
        print_json(result.figures())
    else:
        _print(result)
    if log:
        write_text(log, "".join(lines))
    if report:
        from planner.reports import write_replay_report

        write_replay_report(scenario, result, report)


def _print(result: "ReplayResult") -> None:
    from rich import box
    from rich.table import Table

    from planner.forecast.clock import spelled, zone_named

    out, zone, outcomes = console(), zone_named(result.time_zone), (result.greente, *result.baselines)
    span = f"{spelled(result.start, zone)} to {spelled(result.end, zone)} {result.time_zone}"
    out.print(f"{result.scenario}: {result.greente.intervals:,} intervals scored, {span}")
    if estimated := result.estimated:
        out.print(
            f"The traffic is estimated from link loads, which it misses by {estimated.misfit_percent:.1f}%. "
            f"The saving could move by about {estimated.energy_spread_points:.1f} points, "
            f"and card energy by {estimated.card_energy_spread_points:.1f}."
        )
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(no_wrap=True)
    for outcome in outcomes:
        table.add_column(outcome.title, justify="right", max_width=15)
    for label, form in ROWS.items():
        if label != "Group switch-ons" or any(outcome.group_switch_ons for outcome in outcomes):
            table.add_row(label, *(form.format(**dict(outcome)) for outcome in outcomes))
    for label, field in TARIFF_ROWS.items():
        if getattr(result.greente, field) is not None:
            table.add_row(label, *(f"{getattr(outcome, field):,.2f}" for outcome in outcomes))
    out.print(table)
    if result.reserve_wh:
        out.print(
            f"The reserve for bursts and cuts took {result.reserve_wh / 1000:,.1f} kWh: "
            f"{result.reserve_percent:.1f}% of always on, counted above."
        )
    _print_drill(result)
    overloads = [event for event in result.events if event.kind == "overload"]
    for event in overloads[:OVERLOADS_SHOWN]:
        out.print(f"Overload at {spelled(event.time, zone)}: {event.message}")
    if len(overloads) > OVERLOADS_SHOWN:
        out.print(f"And {len(overloads) - OVERLOADS_SHOWN} more overloads; --json lists them all.")
    if strained := [event.message for event in result.events if event.kind == "bottleneck"]:
        out.print(f"{len(strained)} of {result.replans} plans had bottlenecks. The last: {strained[-1]}")
    for note in result.notes:
        out.print(f"Note: {note}")
    out.print(f"The utilisation limit is {result.max_utilization:.0%}. Energy is modelled, not metered.")


def _print_drill(result: "ReplayResult") -> None:
    from rich import box
    from rich.table import Table

    out, losing = console(), [one for one in result.drill if one.greente.lost_mbps >= 0.5]
    out.print(
        f"Failure drill: cut at their busiest, {len(losing)} of {len(result.drill)} links would lose "
        f"traffic, against {sum(one.always_on.lost_mbps >= 0.5 for one in result.drill)} with everything on."
    )
    if not losing:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("Link cut", overflow="fold")
    for heading in ("Mbit/s lost at first", "For seconds", "Mbit/s lost for good", "Always on: Mbit/s lost"):
        table.add_column(heading, justify="right", max_width=12)
    for one in losing[:CUTS_SHOWN]:
        figures = (
            one.greente.lost_mbps,
            one.greente.seconds,
            one.greente.lasting_mbps,
            one.always_on.lost_mbps,
        )
        table.add_row(one.link, *(f"{figure:,.0f}" for figure in figures))
    out.print(table)
    if len(losing) > CUTS_SHOWN:
        out.print(f"And {len(losing) - CUTS_SHOWN} more links; --json and --report list them all.")
