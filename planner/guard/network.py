"""What the guard works out once from a scenario: the graph, delay limits and thresholds."""

import math
from itertools import pairwise

import networkx as nx

from planner.guard.model import GuardSettings, Outages
from planner.model.delay import delay_graph, shortest_delays_ms
from planner.model.groups import Wiring
from planner.model.loads import Arc
from planner.model.plan import Path
from planner.model.scenario import Link, Scenario

DEFAULT_SURGE_SHARE = 0.4  # of the room between the utilisation limit and a full link


class Network:
    def __init__(self, scenario: Scenario, settings: GuardSettings) -> None:
        self.scenario = scenario
        self.graph: nx.Graph = delay_graph(scenario)
        self.links = {link.name: link for link in scenario.links}
        self.link_at: dict[Arc, Link] = {arc: link for link in scenario.links for arc in arcs_of(link)}
        self.ends = {demand.name: (demand.src, demand.dst) for demand in scenario.demands}
        self.delay_limit_ms = _delay_limits_ms(scenario)
        self.wiring = Wiring(scenario)
        equipment = (scenario.routers, scenario.links, self.wiring.groups.values())
        # The wake times that some equipment is slower than, shortest first.
        waits = sorted({one.wake_seconds for some in equipment for one in some})
        quickest_cable = min((link.wake_seconds for link in scenario.links), default=0.0)
        self.shorter_waits = [seconds for seconds in waits[:-1] if seconds >= quickest_cable]

        # Three levels, so that a load that hovers at one of them changes nothing.
        limit = scenario.policy.max_utilization
        self.surge = settings.surge_utilization or limit + DEFAULT_SURGE_SHARE * (1 - limit)
        self.target = min(limit, 0.8 * self.surge)
        self.calm = (self.target + self.surge) / 2

    def usable_cards(self, outages: Outages) -> dict[str, int]:
        return {
            name: 0
            if link.maintenance or link.a in outages.routers or link.b in outages.routers
            else max(0, link.cards - max(outages.cards.get(name, 0), len(outages.cables.get(name, ()))))
            for name, link in self.links.items()
        }

    def links_along(self, path: Path) -> list[Link]:
        return [self.link_at[arc] for arc in pairwise(path)]

    def delay_ms(self, path: Path) -> float:
        return nx.path_weight(self.graph, path, "weight")

    def is_late(self, demand: str, path: Path) -> bool:
        limit = self.delay_limit_ms[demand]
        return limit < math.inf and self.delay_ms(path) > limit


def arcs_of(link: Link) -> tuple[Arc, Arc]:
    return (link.a, link.b), (link.b, link.a)


def _delay_limits_ms(scenario: Scenario) -> dict[str, float]:
    policy, shortest = scenario.policy, shortest_delays_ms(scenario)
    rounding = 1 + 1e-9
    return {
        demand.name: rounding
        * min(
            demand.max_delay_ms or policy.max_delay_ms or math.inf,
            (demand.max_stretch or policy.max_stretch or math.inf) * shortest[demand.name],
        )
        for demand in scenario.demands
    }
