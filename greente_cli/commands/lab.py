"""`greente lab`: a scenario on Mininet, with a controller and counted traffic."""

import shlex
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli.console import JsonFlag, console, print_json
from planner.errors import InputError

if TYPE_CHECKING:
    from mininet_topos.day import LabReport
    from mininet_topos.lab import Lab

MOST_DAYS = 366


def register(app: typer.Typer) -> None:
    app.command()(lab)


def lab(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, or nine, newyork, france, nobel-eu or regional.")
    ],
    day_seconds: Annotated[float, typer.Option(help="How many real seconds a day takes.")] = 60,
    days: Annotated[float, typer.Option(help="How many days to run.")] = 1,
    framework: Annotated[str, typer.Option(help="os-ken or ryu.")] = "os-ken",
    api_port: Annotated[int, typer.Option(help="The API's port on loopback; 0 takes a free one.")] = 0,
    scale: Annotated[
        float | None, typer.Option(help="The share of the scenario's rates to send. Default: a light load.")
    ] = None,
    rate_limit: Annotated[
        bool, typer.Option("--rate-limit", help="Hold each cable to its card's capacity, scaled likewise.")
    ] = False,
    datapath: Annotated[
        str | None, typer.Option(help="kernel or user. Default: kernel, if its module is loaded.")
    ] = None,
    power: Annotated[
        str, typer.Option(help="none, or gnmi to power groups and chassis off in simulated devices.")
    ] = "none",
    folder: Annotated[
        Path | None, typer.Option(help="Keep the logs and database in this new folder.")
    ] = None,
    standby: Annotated[
        bool, typer.Option("--standby", help="Run a leader and a standby, on an etcd of three members.")
    ] = False,
    keep: Annotated[bool, typer.Option("--keep", help="After the report, go on until Ctrl-C.")] = False,
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Only print a controller config for `mn --custom`.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario on Mininet under traffic, and count every packet."""
    from mininet_topos.controller_config import network_config
    from mininet_topos.day import run_days
    from mininet_topos.lab import Lab
    from mininet_topos.options import LabOptions
    from mininet_topos.pair import PairLab
    from planner.files.documents import validated
    from planner.importers.testbed import resolve_scenario

    if not 0 < days <= MOST_DAYS:
        raise InputError(f"--days: {days:g} is not above 0 and at most {MOST_DAYS}")
    given = {"day_seconds": day_seconds, "framework": framework, "api_port": api_port, "scale": scale}
    given |= {"rate_limit": rate_limit, "datapath": datapath, "folder": folder, "power": power}
    options = validated(LabOptions, given, "options")
    loaded = resolve_scenario(scenario)
    if print_config:
        print_json(network_config(loaded))
        return

    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    say = console(stderr=True).print
    with (PairLab if standby else Lab)(loaded, options, say) as running:
        say(f"Dashboard and API: {running.api.url}")
        if isinstance(running, PairLab):
            say(f"The standby's: {running.standby.api.url}")
        say(f"A day takes {day_seconds:g} s. Traffic runs at {running.load.scale:g} of the scenario's rates.")
        report = run_days(running, days, say)
        if as_json:
            print_json(report.model_dump(mode="json"))
        else:
            _show(report)
        if keep:
            _keep(running)
    if report.packets_lost or report.errors:
        raise typer.Exit(1)


def _show(report: "LabReport") -> None:
    show = console().print
    days = f"{report.days:g} day{'' if report.days == 1 else 's'}"
    show(f"{report.scenario}, {days} under {report.framework}")
    show(
        f"Energy saved:    {100 - report.energy_percent:.1f}% "
        f"({report.energy_wh / 1000:,.1f} kWh against {report.always_on_wh / 1000:,.1f} always on, modelled)"
    )
    show(f"  switched off:  {report.switched_off_percent:.1f}%")
    if report.power == "none":
        show(f"  with a driver: {report.driver_would_add_percent:.1f}% more, from equipment that still ran")
    if report.metered_energy_percent is not None and report.true_energy_percent is not None:
        show(
            f"  metered:       {100 - report.metered_energy_percent:.1f}% at the simulated supplies, against "
            f"their all-on baseline (truly {100 - report.true_energy_percent:.1f}%)"
        )
    show(f"Packets lost:    {report.packets_lost:,} of {report.packets_sent:,}")
    show(f"Periods applied: {report.periods_applied}")
    for error in report.errors:
        show(f"Error: {error}")


def _keep(running: "Lab") -> None:
    say = console(stderr=True).print
    say(f"The lab is still running at {running.api.url} (Ctrl-C ends it).")
    sockets = shlex.quote(str(running.folder / "ovs"))
    say(f"Its switches: sudo OVS_RUNDIR={sockets} ovs-ofctl -O OpenFlow13 dump-flows s1")
    try:
        while True:
            time.sleep(1)
            running.wait_for(
                running.status, "a leader"
            )  # fails, with the reason, if the controller has ended
    except KeyboardInterrupt:
        say("Stopping the lab")
