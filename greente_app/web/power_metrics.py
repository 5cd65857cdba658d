"""The metrics of power groups and of the routers' supplies."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from greente_app.model.equipment import CardState
from greente_app.web.views import Status, Topology

JOULES_PER_WH = 3600


def power_metrics(status: Status, topology: Topology) -> Iterator[Metric]:
    yield from _groups(topology)
    yield from _supplies(status, topology)
    yield GaugeMetricFamily(
        "greente_reserve_power_watts",
        "Modelled power of the guard's reserve, on top of the plan.",
        value=status.reserve_watts,
    )
    if status.role != "leader":  # as with the other counters
        return
    counters = status.counters
    for name, meaning, total in (
        ("group_switch_ons", "Times that a power group was switched on.", counters.group_switch_ons),
        (
            "metered_energy_joules",
            "Energy drawn by routers with a baseline.",
            counters.metered_wh * JOULES_PER_WH,
        ),
        (
            "metered_baseline_energy_joules",
            "What the same routers' all-on baselines come to over the same time.",
            counters.metered_baseline_wh * JOULES_PER_WH,
        ),
    ):
        yield CounterMetricFamily(f"greente_{name}", meaning, value=total)


def _groups(topology: Topology) -> Iterator[Metric]:
    states = GaugeMetricFamily(
        "greente_router_groups", "A router's groups in each state.", labels=["router", "state"]
    )
    labels = ["router", "group"]
    watts = GaugeMetricFamily(
        "greente_group_measured_power_watts", "A group's draw, from steps.", labels=labels
    )
    seconds = GaugeMetricFamily("greente_group_measured_wake_seconds", "A group's wake time.", labels=labels)
    for router in topology.routers:
        for state in get_args(CardState) if router.groups else ():
            if state != "shut":
                states.add_metric([router.name, state], sum(one.state == state for one in router.groups))
        for group in router.groups:
            for family, figure in ((watts, group.measured_watts), (seconds, group.measured_wake_seconds)):
                if figure is not None:
                    family.add_metric([router.name, group.name], figure)
    yield from (states, watts, seconds)


def _supplies(status: Status, topology: Topology) -> Iterator[Metric]:
    now = GaugeMetricFamily(
        "greente_metered_power_watts", "What a router's supplies read.", labels=["router"]
    )
    baseline = GaugeMetricFamily(
        "greente_metered_baseline_power_watts", "What they read with everything on.", labels=["router"]
    )
    for router in topology.routers:
        for family, figure in ((now, router.metered_watts), (baseline, router.baseline_watts)):
            if figure is not None:
                family.add_metric([router.name], figure)
    yield from (now, baseline)
    yield GaugeMetricFamily(
        "greente_model_warnings",
        "Figures of the power model that are far from the measured ones.",
        value=len(status.metered.model_warnings) if status.metered else 0,
    )
