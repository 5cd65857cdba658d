"""`greente status`: what a running controller is doing."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import typer

from greente_cli.api_options import DEFAULT_URL, CaFileOption, TokenFileOption, TokenOption, UrlOption
from greente_cli.console import JsonFlag, print_json
from planner.errors import GreenTEError

if TYPE_CHECKING:
    from greente_app.web.views import Metered, Status

WARNINGS_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(
    url: UrlOption = DEFAULT_URL,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what a running controller is doing."""
    from greente_cli.client import ApiClient

    document = ApiClient(url, token, token_file, ca_file).call("GET", "status")
    if as_json:
        print_json(document)
        return
    from greente_app.web.views import Status

    try:
        report = Status.model_validate(document)
    except ValueError:
        raise GreenTEError(f"{url}: the answer is not a status that this GreenTE reads; try --json") from None
    for label, text in _lines(report):
        print(f"{label:<12}{text}")


def _lines(status: "Status") -> Iterator[tuple[str, str]]:
    yield "State", _state(status)
    yield from _roles(status)
    yield "Mode", status.mode
    if status.period is not None:
        ending = (
            "" if status.next_period_seconds is None else f", {status.next_period_seconds / 60:.0f} min left"
        )
        yield "Period", status.period + ending
    yield (
        "Switches",
        f"{status.switches_connected} of {status.switches_expected} connected ({status.framework})",
    )
    yield "Labels", f"{status.labels}. {status.labels_reason}"
    yield "Routers on", f"{status.routers_on} of {status.routers_total}"
    if status.groups_total:
        yield "Groups on", f"{status.groups_on} of {status.groups_total}"
    yield "Cards on", f"{status.cards_on} of {status.cards_total}"
    yield "Load", f"{status.max_utilization:.0%} on the busiest link (limit {status.utilization_limit:.0%})"
    yield "Power", f"{status.watts:,.0f} W against {status.always_on_watts:,.0f} W always on (modelled)"
    if status.driver_would_add_watts:
        drawn = status.watts + status.driver_would_add_watts
        yield (
            "",
            f"really {drawn:,.0f} W: no power driver switches some of what is shown asleep",
        )
    if status.mode != "active" and status.planned_watts is not None:
        yield "", f"the plan would draw {status.planned_watts + status.reserve_watts:,.0f} W"
    if status.reserve_watts:
        yield (
            "Reserve",
            f"{status.reserve_watts:,.0f} W of slow equipment, awake for bursts and cuts (modelled)",
        )
    yield "Saved", f"{status.saved_wh / 1000:,.2f} kWh, {100 - status.energy_percent:.1f}% so far (modelled)"
    if status.driver_would_add_wh:
        off, shown = status.switched_off_wh / 1000, status.driver_would_add_wh / 1000
        yield "", f"{off:,.2f} kWh was really switched off, and a power driver would add {shown:,.2f}"
    if status.metered:
        yield from _metered(status.metered, status.routers_total)
    gap = "" if status.gap_percent is None else f", proven gap {status.gap_percent:.1f}%"
    yield "Plan", "none yet" if status.plan_id is None else f"{status.plan_id}, by {status.plan_engine}{gap}"
    if status.job is not None:
        yield "Replanning", status.job.progress or status.job.reason
    if status.guard_active:
        yield "Guard", status.guard_reason or "holding extra capacity awake"
    yield from (("Bottleneck", bottleneck) for bottleneck in status.bottlenecks)
    yield from (("Fault", fault) for fault in status.faults)


def _roles(status: "Status") -> Iterator[tuple[str, str]]:
    if (cluster := status.cluster) is None:
        return
    role = "caretaker, leading without etcd" if cluster.caretaker else status.role
    yield "Role", f"{role} ({cluster.name}, term {cluster.term})"
    if status.role == "standby":
        yield "Leader", f"{cluster.leader.name} at {cluster.leader.url}" if cluster.leader else "none known"
        return
    for one in cluster.standbys:
        state = "ready" if one.ready else "not ready"
        yield "Standby", f"{one.name} at {one.url}: {state}, with {one.switches} switches"
    if not cluster.standbys:
        yield "Standby", "none known"


def _metered(metered: "Metered", routers: int) -> Iterator[tuple[str, str]]:
    if metered.watts is None:
        yield "Metered", "no supply has been read"
    else:
        figures = f"{metered.watts:,.0f} W, where the model says {metered.modelled_watts:,.0f}"
        yield "Metered", f"{figures} ({metered.routers} of {routers} routers)"
    if metered.energy_percent is not None:
        kwh, share = (metered.baseline_wh - metered.energy_wh) / 1000, 100 - metered.energy_percent
        yield "", f"{kwh:,.2f} kWh, {share:.1f}% saved against the measured all-on baseline"
    if lacking := metered.routers - metered.routers_with_baseline:
        yield (
            "",
            f"{lacking} have no all-on baseline yet, so their saving is not metered",
        )
    yield from (("Model", warning) for warning in metered.model_warnings[:WARNINGS_SHOWN])
    if more := metered.model_warnings[WARNINGS_SHOWN:]:
        yield "", f"and {len(more)} more, which --json shows"


def _state(status: "Status") -> str:
    if status.stage is not None:
        return f"in transition ({status.stage})"
    return "forwarding" if status.ready else "not every pair has a working path"
