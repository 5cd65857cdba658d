"""A plan's summary for the terminal."""

from collections.abc import Iterator

from rich import box
from rich.console import Console
from rich.table import Column, Table

from planner.analysis.summary import Summary
from planner.model.energy import percent
from planner.model.plan import Plan
from planner.model.scenario import Scenario

BOTTLENECKS_SHOWN = 12


def print_plan(out: Console, scenario: Scenario, plan: Plan, summary: Summary) -> None:
    table = Table(
        Column("Period", no_wrap=True),
        Column("From", no_wrap=True),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    equipment = ("Routers on", "Groups on", "Cards on") if summary.groups else ("Routers on", "Cards on")
    for heading in (*equipment, "Watts", "Highest use", "Reroutes", "Saved"):
        table.add_column(heading, justify="right", no_wrap=" " not in heading)
    for period in summary.periods:
        table.add_row(
            period.name,
            period.start,
            f"{period.routers_on}/{summary.routers}",
            *([f"{period.groups_on}/{summary.groups}"] if summary.groups else []),
            f"{period.cards_on}/{summary.cards}",
            f"{period.watts:,.0f}",
            f"{period.max_utilization:.0%}",
            str(period.reroutes),
            f"{period.saving_percent:.1f}%",
        )
    out.print(table)
    for label, text in _lines(scenario, plan, summary):
        out.print(f"{label:<11}{text}")


def _lines(scenario: Scenario, plan: Plan, summary: Summary) -> Iterator[tuple[str, str]]:
    yield (
        "Energy",
        f"{summary.energy_wh:,.0f} Wh a day against {summary.always_on_wh:,.0f} always on: "
        f"{summary.saving_percent:.1f}% saved",
    )
    if summary.gap_percent is None:
        yield "Gap", "none proved, since the plan exceeds a limit"
    else:
        yield (
            "Gap",
            f"proved within {summary.gap_percent:.2f}% of the least possible {scenario.policy.objective}",
        )
    yield "A year", f"{summary.kwh_per_year:,.0f} kWh used, {summary.saved_kwh_per_year:,.0f} saved"
    if summary.cost_per_year is not None:
        yield "Cost", f"{summary.cost_per_year:,.0f} a year, {summary.saved_cost_per_year:,.0f} saved"
    if summary.co2_kg_per_year is not None:
        yield "CO2", f"{summary.co2_kg_per_year:,.0f} kg a year, {summary.saved_co2_kg_per_year:,.0f} saved"
    yield (
        "Paths",
        f"{summary.reroutes:,} reroutes a day; "
        f"stretch {summary.mean_stretch:.2f} on average, {summary.max_stretch:.2f} at most",
    )
    if summary.protection_wh is not None:
        yield "Protection", f"{summary.protection_wh:,.0f} Wh a day for equipment that only bypasses need"
    if summary.reserve_wh is not None:
        left = 100 - percent(summary.energy_wh + summary.reserve_wh, summary.always_on_wh)
        yield (
            "Reserve",
            f"the guard would add {summary.reserve_wh:,.0f} Wh a day for bursts and cuts, "
            f"leaving {left:.1f}% saved",
        )
    if summary.unprotected_links:
        yield "Exposed", f"the topology has no way round {', '.join(summary.unprotected_links)}"
    worst = sorted(plan.bottlenecks, key=lambda one: -one.excess_mbps)
    for one in worst[:BOTTLENECKS_SHOWN]:
        yield (
            "Over limit",
            f"{one.kind} {one.name} by {one.excess_mbps:,.1f} Mbit/s in {one.period}, fully awake",
        )
    if len(worst) > BOTTLENECKS_SHOWN:
        yield "Over limit", f"{len(worst) - BOTTLENECKS_SHOWN} more, listed in the plan"
    for note in plan.notes:
        yield "Note", note
    yield "Note", "Energy figures come from the scenario's power model, not from a meter."
