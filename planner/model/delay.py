"""Link delays and the shortest delay between routers: the definitions behind stretch."""

import math

import networkx as nx

from planner.model.scenario import Router, Scenario
from planner.model.shortest import Digraph

EARTH_RADIUS_KM = 6371.0
FIBRE_KM_PER_MS = 200.0
UNKNOWN_DELAY_MS = 1.0  # with no delays at all, stretch then compares hop counts
LEAST_DELAY_MS = 0.01  # routers in one building; keeps stretch finite


def link_delays_ms(scenario: Scenario) -> dict[str, float]:
    """Each link's delay: as given, else light in fibre along the great circle, else 1 ms."""
    routers = {router.name: router for router in scenario.routers}
    return {
        link.name: max(
            LEAST_DELAY_MS,
            link.delay_ms if link.delay_ms is not None else _fibre_delay_ms(routers[link.a], routers[link.b]),
        )
        for link in scenario.links
    }


def delay_graph(scenario: Scenario) -> nx.Graph:
    """The links in service, each edge with its `link` name and its delay as `weight`."""
    delays = link_delays_ms(scenario)
    graph = nx.Graph()
    graph.add_nodes_from(router.name for router in scenario.routers)
    for link in scenario.links:
        if not link.maintenance:
            graph.add_edge(link.a, link.b, link=link.name, weight=delays[link.name])
    return graph


def shortest_delays_ms(scenario: Scenario) -> dict[str, float]:
    """Each demand's least delay with every link in service awake; infinite where there is no way."""
    number = {router.name: n for n, router in enumerate(scenario.routers)}
    delays = link_delays_ms(scenario)
    arcs = {
        (number[tail], number[head]): delays[link.name]
        for link in scenario.links
        if not link.maintenance
        for tail, head in ((link.a, link.b), (link.b, link.a))
    }
    graph, lengths = Digraph(len(number), arcs), list(arcs.values())
    sources = {demand.src for demand in scenario.demands}
    reach = {source: graph.tree(number[source], lengths).distance for source in sources}
    return {demand.name: reach[demand.src][number[demand.dst]] for demand in scenario.demands}


def _fibre_delay_ms(a: Router, b: Router) -> float:
    if a.latitude is None or a.longitude is None or b.latitude is None or b.longitude is None:
        return UNKNOWN_DELAY_MS
    north, east = math.radians(b.latitude - a.latitude), math.radians(b.longitude - a.longitude)
    parallels = math.cos(math.radians(a.latitude)) * math.cos(math.radians(b.latitude))
    haversine = math.sin(north / 2) ** 2 + parallels * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine))) / FIBRE_KM_PER_MS
