"""The controller's state as Prometheus metrics, in base units, read afresh at each scrape."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from greente_app.model.equipment import CardState
from greente_app.model.orders import Mode
from greente_app.web.power_metrics import JOULES_PER_WH, power_metrics
from greente_app.web.service import Service
from greente_app.web.views import Status, Topology


def metrics_registry(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_ControllerCollector(service))
    ProcessCollector(registry=registry)
    return registry


class _ControllerCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        status = self._service.status()
        yield from _gauges(status)
        yield from _role_gauges(status)
        if status.role == "leader":  # or a sum over both would count the energy twice
            yield from _counters(status)
        topology = self._service.topology()
        yield from _equipment_gauges(topology)
        yield from power_metrics(status, topology)


def _gauges(status: Status) -> Iterator[Metric]:
    gap = None if status.gap_percent is None else status.gap_percent / 100
    for name, meaning, value in (
        ("modelled_power_watts", "Modelled power of what is on.", status.watts),
        ("always_on_power_watts", "Modelled power with everything on.", status.always_on_watts),
        ("planned_power_watts", "Modelled power of the plan's current period.", status.planned_watts),
        ("switched_off_power_watts", "Modelled power of what is really off.", status.switched_off_watts),
        (
            "driver_would_add_power_watts",
            "Modelled power of groups and chassis that are shown asleep, but run for want of a power driver.",
            status.driver_would_add_watts,
        ),
        ("cards_on", "Cards that are on.", status.cards_on),
        ("cards", "Cards in the network.", status.cards_total),
        ("routers_on", "Routers that are on.", status.routers_on),
        ("routers", "Routers in the network.", status.routers_total),
        ("switches_connected", "Switches connected to the controller.", status.switches_connected),
        ("switches_expected", "Switches that should be connected.", status.switches_expected),
        ("utilization_limit_ratio", "The policy's highest link utilisation.", status.utilization_limit),
        ("ready", "1 when every pair of edge routers has a path that is seen to work.", status.ready),
        ("faults", "Faults that the status names.", len(status.faults)),
        ("guard_active", "1 while the guard holds extra capacity awake.", status.guard_active),
        ("plan_bottlenecks", "Bottlenecks that the plan could not relieve.", len(status.bottlenecks)),
        ("plan_gap_ratio", "Proven distance of the plan from the best possible.", gap),
        ("last_solve_duration_seconds", "Time taken to find the current plan.", status.solve_seconds),
    ):
        yield GaugeMetricFamily(f"greente_{name}", meaning, value=value)
    modes = GaugeMetricFamily("greente_mode", "1 for the current mode.", labels=["mode"])
    for mode in get_args(Mode):
        modes.add_metric([mode], mode == status.mode)
    yield modes


def _role_gauges(status: Status) -> Iterator[Metric]:
    is_leader = status.role == "leader"
    yield GaugeMetricFamily("greente_leader", "1 for the leader, 0 for a standby.", value=is_leader)
    for name, meaning in (
        ("term", "Rises with each change of leader."),
        ("standbys_ready", "Standbys that could take over now."),
        ("caretaker", "1 while it leads without etcd, and keeps everything on."),
        ("etcd_reachable", "1 while it holds a lease in etcd."),
    ):
        value = getattr(status.cluster, name) if status.cluster else None
        yield GaugeMetricFamily(f"greente_{name}", meaning, value=value)


def _counters(status: Status) -> Iterator[Metric]:
    counters = status.counters
    for name, meaning, total in (
        ("modelled_energy_joules", "Modelled energy used.", counters.energy_wh * JOULES_PER_WH),
        (
            "saved_energy_joules",
            "Modelled energy saved against always on.",
            counters.saved_wh * JOULES_PER_WH,
        ),
        (
            "switched_off_energy_joules",
            "Modelled energy saved by what was really off.",
            counters.switched_off_wh * JOULES_PER_WH,
        ),
        ("card_switch_ons", "Times that a card was switched on.", counters.switch_ons),
        ("rule_changes", "Rules and groups added, changed or deleted.", counters.rule_changes),
        ("openflow_errors", "Errors that switches reported.", counters.openflow_errors),
        ("dropped_tags", "Frames dropped for a VLAN tag that is not configured.", counters.dropped_tags),
        ("dropped_packet_ins", "Packet-ins dropped by the rate limit.", counters.dropped_packet_ins),
    ):
        yield CounterMetricFamily(f"greente_{name}", meaning, value=total)
    for name, meaning, label, totals in (
        ("transitions", "Changes of network state.", "outcome", counters.transitions),
        ("guard_actions", "Times that the guard stepped in.", "cause", counters.guard_actions),
        ("solves", "Runs of the planner.", "outcome", counters.solves),
    ):
        family = CounterMetricFamily(f"greente_{name}", meaning, labels=[label])
        for value, total in totals.items():
            family.add_metric([value], total)
        yield family


def _equipment_gauges(topology: Topology) -> Iterator[Metric]:
    utilization = GaugeMetricFamily(
        "greente_link_utilization_ratio",
        "Load over awake capacity, in the busier direction.",
        labels=["link"],
    )
    cards = GaugeMetricFamily("greente_link_cards", "A link's cards in each state.", labels=["link", "state"])
    for link in topology.links:
        utilization.add_metric([link.name], link.utilization)
        for state in get_args(CardState):
            cards.add_metric([link.name, state], sum(card.state == state for card in link.cards))
    yield from (utilization, cards)
    failed = sum(router.state == "failed" for router in topology.routers)
    yield GaugeMetricFamily("greente_routers_failed", "Routers that are lost or will not wake.", value=failed)
