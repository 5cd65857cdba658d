"""What the verifier works out once from a scenario, and what it finds in a period."""

import math
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from planner.model.delay import delay_graph, link_delays_ms, shortest_delays_ms
from planner.model.hops import Floats, Numbering
from planner.model.scenario import Link, Scenario

TOLERANCE = 1e-6
Arc = tuple[str, str]


def exceeds(value: float | Floats, limit: float | Floats) -> bool | NDArray[np.bool_]:
    return value > limit * (1 + TOLERANCE)


@dataclass(frozen=True)
class Excess:
    """A load past its limit: a fault, unless a best-effort plan declares it."""

    mbps: float
    message: str
    fully_awake: bool


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    excesses: dict[tuple[str, str], Excess] = field(default_factory=dict)  # by a bottleneck's kind and name

    def add_excess(self, kind: str, name: str, excess: Excess) -> None:
        """Keep the largest excess, which is only unavoidable if the others are too."""
        other = self.excesses.get((kind, name), excess)
        worst = max(excess, other, key=lambda one: one.mbps)
        self.excesses[kind, name] = Excess(
            worst.mbps, worst.message, excess.fully_awake and other.fully_awake
        )


class Rules:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.numbering = Numbering(scenario)
        self.link_at: dict[Arc, Link] = {
            arc: link for link in scenario.links for arc in ((link.a, link.b), (link.b, link.a))
        }
        self.delay_ms = np.repeat(list(link_delays_ms(scenario).values()), 2)  # by arc
        self.delay_limit_ms = _delay_limits_ms(scenario)  # by demand
        self.needs_bypass = _protectable(scenario) if scenario.policy.protection == "link" else set()


def _delay_limits_ms(scenario: Scenario) -> Floats:
    policy = scenario.policy
    stretched = policy.max_stretch or any(demand.max_stretch for demand in scenario.demands)
    shortest = shortest_delays_ms(scenario) if stretched else {}
    limits = []
    for demand in scenario.demands:
        limit = demand.max_delay_ms or policy.max_delay_ms or math.inf
        if stretch := demand.max_stretch or policy.max_stretch:
            limit = min(limit, stretch * shortest[demand.name])
        limits.append(limit)
    return np.array(limits)


def _protectable(scenario: Scenario) -> set[str]:
    """Links on a cycle of links in service."""
    graph = delay_graph(scenario)
    bridges = {graph.edges[ends]["link"] for ends in nx.bridges(graph)}
    return {link.name for link in scenario.links if not link.maintenance} - bridges
