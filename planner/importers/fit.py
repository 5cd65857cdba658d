"""How well a scenario's traffic fits with everything awake, by a quick balanced routing."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx

from planner.model.loads import Arc, peak_rise
from planner.model.scenario import Demand, Scenario

_ROUNDS = 8
_STEEPNESS = 6  # how sharply a link's cost rises as it nears the busiest one's load


def link_loads(scenario: Scenario) -> dict[str, float]:
    """Each link's peak robust load as a share of what the policy allows it.

    Every demand keeps one path all day. If no share is above 1, a plan within the utilisation limit exists.
    """
    links = {
        arc: link
        for link in scenario.links
        if not link.maintenance
        for arc in ((link.a, link.b), (link.b, link.a))
    }
    limit = scenario.policy.max_utilization
    room = {arc: limit * link.cards * link.card_capacity_mbps for arc, link in links.items()}
    shares: dict[str, float] = defaultdict(float)
    for arc, demands in _balanced_routing(scenario, room).items():
        for period in range(len(scenario.periods)):
            gamma = scenario.gamma(links[arc], period)
            load = sum(demand.mbps[period] for demand in demands)
            load += peak_rise((demand.deviation_mbps[period] for demand in demands), gamma)
            shares[links[arc].name] = max(shares[links[arc].name], load / room[arc])
    return dict(shares)


def _balanced_routing(scenario: Scenario, room: dict[Arc, float]) -> dict[Arc, list[Demand]]:
    """Reroutes one source's demands at a time round the busiest links, and keeps the best round."""
    graph = nx.DiGraph(list(room))
    graph.add_nodes_from(router.name for router in scenario.routers)
    by_source: dict[str, list[Demand]] = defaultdict(list)
    for demand in scenario.demands:
        by_source[demand.src].append(demand)
    load = dict.fromkeys(room, 0.0)
    routes: dict[str, list[Arc]] = {}
    best, least = routes, float("inf")

    def carry(demands: list[Demand], sign: int) -> None:
        for demand in demands:
            peak = sign * max(demand.mbps)
            for arc in routes.get(demand.name, ()):
                load[arc] += peak / room[arc]

    for _ in range(_ROUNDS):
        for source, demands in by_source.items():
            busiest = max(load.values(), default=0) or 1.0
            carry(demands, -1)
            for arc in room:
                graph.edges[arc]["weight"] = (0.01 + (load[arc] / busiest) ** _STEEPNESS) / room[arc]
            paths = nx.single_source_dijkstra_path(graph, source)
            routes.update({demand.name: list(pairwise(paths.get(demand.dst, ()))) for demand in demands})
            carry(demands, +1)
        if (busiest := max(load.values(), default=0)) < least:
            best, least = dict(routes), busiest
    carried = defaultdict(list)
    for demand in scenario.demands:
        for arc in best.get(demand.name, ()):
            carried[arc].append(demand)
    return carried
