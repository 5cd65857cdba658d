"""`greente replay`: what GreenTE would have saved on a recorded trace, and whether it would have hurt."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json
from greente_cli.options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    PowerProfileOption,
    TimeZoneOption,
    UnitOption,
)
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.replay import ReplayResult

ROWS = {
    "Energy, of always on": "{energy_percent:.1f}%",
    "Card energy": "{card_energy_percent:.1f}%",
    "Overloaded intervals": "{overloaded_intervals:,}",
    "Peak utilisation": "{peak_utilization:.0%}",
    "Time above the limit": "{over_limit_percent:.1f}%",
    "Guard actions": "{guard_actions:,}",
    "Switch-ons": "{switch_ons:,}",
    "  past the daily limit": "{switch_ons_over_limit:,}",
    "Reroutes": "{reroutes:,}",
    "Mean stretch": "{mean_stretch:.2f}",
    "Largest stretch": "{max_stretch:.2f}",
}
TARIFF_ROWS = {"Cost": "cost", "CO2, kg": "co2_kg"}
OVERLOADS_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    topology: Annotated[str, typer.Argument(help="A scenario, or a CSV of a,b,capacity_mbps.")],
    trace: Annotated[
        Path, typer.Argument(help="Traffic as a wide or long CSV, or a folder of SNDlib matrices.")
    ],
    train_days: Annotated[float, typer.Option(min=0, help="Learn from this many days, then score the rest.")],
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
    power_profile: PowerProfileOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")] = 0,
    log: Annotated[Path | None, typer.Option(help="Write a JSON line whenever the state changes.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write one self-contained HTML page.")] = None,
    time_zone: TimeZoneOption = None,
    unit: UnitOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Backtest the forecaster, planner and guard on recorded traffic."""
    from planner.files.documents import validated
    from planner.files.text import check_output, write_text
    from planner.forecast import ForecastSettings
    from planner.importers.dialect import Dialect
    from planner.importers.scenario import load_topology
    from planner.importers.trace import read_trace
    from planner.model.power import with_power_profile
    from planner.replay import replay_trace
    from planner.replay.log import log_line

    for output in (log, report):
        check_output(output, topology, trace)
    if log and report and log.resolve() == report.resolve():
        raise InputError(f"--log and --report both name {log}")
    forecasting = validated(
        ForecastSettings, {"periods": periods, "burst_headroom": burst_headroom}, "options"
    )
    dialect = Dialect(encoding, decimal, date_order, time_zone, unit)
    imported = load_topology(topology, cards=cards, dialect=dialect)
    scenario = with_power_profile(imported.scenario, power_profile)
    recorded = read_trace(trace, routers=[router.name for router in scenario.routers], dialect=dialect)
    zone, lines = time_zone or "UTC", []
    result = replay_trace(
        scenario,
        recorded,
        train_days=train_days,
        time_zone=zone,
        seed=seed,
        forecast_settings=forecasting,
        on_change=(lambda time, state: lines.append(log_line(time, state, zone))) if log else None,
        progress=console(stderr=True).print,
    )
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
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(no_wrap=True)
    for outcome in outcomes:
        table.add_column(outcome.title, justify="right", max_width=15)
    for label, form in ROWS.items():
        table.add_row(label, *(form.format(**dict(outcome)) for outcome in outcomes))
    for label, field in TARIFF_ROWS.items():
        if getattr(result.greente, field) is not None:
            table.add_row(label, *(f"{getattr(outcome, field):,.2f}" for outcome in outcomes))
    out.print(table)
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
