"""How well a scenario's traffic fits with everything awake, by a quick balanced routing."""

import math
from collections import defaultdict

import numpy as np

from planner.model.hops import Floats, Hops, Ints, Numbering, robust_loads
from planner.model.scenario import Scenario
from planner.model.shortest import Digraph

_ROUNDS = 8
_STEEPNESS = 6  # how sharply a link's cost rises as it nears the busiest one's load


def link_loads(scenario: Scenario) -> dict[str, float]:
    """Each link's peak robust load as a share of what the policy allows it.

    Every demand keeps one path all day. If no share is above 1, a plan within the utilisation limit exists.
    """
    scenario = scenario.model_copy(update={"links": [one for one in scenario.links if not one.maintenance]})
    numbering, limit = Numbering(scenario), scenario.policy.max_utilization
    room = np.repeat([limit * link.cards * link.card_capacity_mbps for link in scenario.links], 2)
    riders = list(_hops(numbering, _balanced_trees(numbering, room)).riders())
    shares: dict[str, float] = defaultdict(float)
    for period in range(len(scenario.periods)):
        for arc, _, load in robust_loads(scenario, numbering, period, riders):
            name = scenario.links[arc // 2].name
            shares[name] = max(shares[name], load / float(room[arc]))
    return dict(shares)


def _balanced_trees(numbering: Numbering, room: Floats) -> dict[int, Ints]:
    """By source, the arc into each router. Reroutes one source at a time, and keeps the best round."""
    routers, tails = len(numbering.routers), numbering.tail.tolist()
    graph = Digraph(routers, zip(tails, numbering.head.tolist(), strict=True))
    peaks: dict[int, list[float]] = defaultdict(lambda: [0.0] * routers)
    for source, target, peak in zip(
        numbering.source.tolist(), numbering.target.tolist(), numbering.mbps.max(axis=0).tolist(), strict=True
    ):
        peaks[source][target] += peak
    load = np.zeros(len(room))
    trees: dict[int, Ints] = {}
    added: dict[int, tuple[Ints, Floats]] = {}
    best, least = trees, math.inf
    for _ in range(_ROUNDS):
        for source, to_each in peaks.items():
            busiest = load.max(initial=0) or 1.0
            if source in added:
                load[added[source][0]] -= added[source][1]
            tree = graph.tree(source, ((0.01 + (load / busiest) ** _STEEPNESS) / room).tolist())
            beyond = to_each.copy()
            for router in tree.nearest_first[:0:-1]:
                beyond[tails[tree.arc_into[router]]] += beyond[router]
            into = trees[source] = np.array(tree.arc_into)
            arcs = into[into >= 0]
            added[source] = arcs, np.array(beyond)[into >= 0] / room[arcs]
            load[arcs] += added[source][1]
        if (busiest := load.max(initial=0)) < least:
            best, least = dict(trees), busiest
    return best


def _hops(numbering: Numbering, trees: dict[int, Ints]) -> Hops:
    """Walks every demand back from its target, all at once."""
    row = np.zeros(len(numbering.routers), np.intp)
    row[list(trees)] = range(len(trees))
    arc_into = np.array(list(trees.values()))
    demand, router = np.arange(len(numbering.demands)), numbering.target
    demands, arcs = [demand[:0]], [demand[:0]]
    while len(demand):
        arc = arc_into[row[numbering.source[demand]], router]
        demand, arc = demand[arc >= 0], arc[arc >= 0]
        router = numbering.tail[arc]
        demands.append(demand)
        arcs.append(arc)
    return Hops(np.concatenate(demands), np.concatenate(arcs))
