"""Kernels of a fluid model of one period: traffic may split, and cards come in fractions.

With thousands of small demands the model is close to the truth, and it prices a set of awake routers
with a few shortest-path trees, free of the rounding that drowns such a comparison in the real search.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.engines.search.jit import entry, inlined, kernel
from planner.engines.search.state import Table
from planner.engines.search.tables import Tables

# A unit of load costs `unit_cost`, and `steepness` more for each unit by which the arc is past its `knee`.
PIPE = np.dtype(
    [(name, "f8") for name in ("unit_cost", "knee", "steepness", "price", "tree")]
    + [("tail", "i8"), ("head", "i8")]
)
NODE = np.dtype([("distance", "f8"), ("beyond", "f8"), ("via", "i8"), ("first_out", "i8"), ("end_out", "i8")])


@dataclass(frozen=True)
class Fluid(Tables):
    pipes: Table  # [arc] of PIPE, ordered by tail
    nodes: Table  # [router] of NODE
    sources: Table  # [source]: routers
    traffic: Table  # [source, router]: Mbit/s
    order: Table  # [router]: settled routers, then the frontier


@inlined
def _set_prices(fluid: Fluid, load: Table) -> float:
    """Prices each arc at its marginal cost, and returns the cost of the load."""
    cost = 0.0
    for arc in range(len(load)):
        pipe = fluid.pipes[arc]
        past = max(0.0, load[arc] - pipe.knee)
        pipe.price = pipe.unit_cost + pipe.steepness * past
        cost += pipe.unit_cost * load[arc] + pipe.steepness * past * past / 2
    return cost


@kernel
def _load_tree(fluid: Fluid, source: int, awake: Table) -> float:
    """Sends a source's traffic down its cheapest tree. Returns what it pays: infinity if it is cut off."""
    nodes, order = fluid.nodes, fluid.order
    for router in range(len(nodes)):
        nodes[router].distance = math.inf if awake[router] else -1.0
        nodes[router].beyond = fluid.traffic[source, router]
    order[0], nodes[fluid.sources[source]].distance = fluid.sources[source], 0.0
    settled, reached = 0, 1
    while settled < reached:
        nearest, distance = settled, math.inf
        for position in range(settled, reached):
            if nodes[order[position]].distance < distance:
                nearest, distance = position, nodes[order[position]].distance
        here = order[nearest]
        order[nearest], order[settled] = order[settled], here
        settled += 1
        for arc in range(nodes[here].first_out, nodes[here].end_out):
            pipe = fluid.pipes[arc]
            head = nodes[pipe.head]
            if distance + pipe.price < head.distance:
                if head.distance == math.inf:
                    order[reached] = pipe.head
                    reached += 1
                head.distance, head.via = distance + pipe.price, arc
    paid = 0.0
    for router in range(len(nodes)):
        if fluid.traffic[source, router]:
            paid += fluid.traffic[source, router] * nodes[router].distance
    for position in range(settled - 1, 0, -1):
        node = nodes[order[position]]
        fluid.pipes[node.via].tree = node.beyond
        nodes[fluid.pipes[node.via].tail].beyond += node.beyond
    return paid


@kernel
def _step_length(fluid: Fluid, flow: Table, load: Table) -> float:
    """How far to shift a source's flow towards its tree: Newton steps on the cost's slope."""
    step = 0.0
    for _ in range(3):
        slope, curvature = 0.0, 1e-12
        for arc in range(len(load)):
            pipe = fluid.pipes[arc]
            change = pipe.tree - flow[arc]
            past = load[arc] + step * change - pipe.knee
            slope += change * pipe.unit_cost
            if past > 0:
                slope += change * pipe.steepness * past
                curvature += change * change * pipe.steepness
        step = min(1.0, max(0.0, step - slope / curvature))
    return step


@entry
def flow_cost(fluid: Fluid, awake: Table, flows: Table, load: Table, sweeps: int, too_dear: float) -> float:
    """Refits `flows` [source, arc] and their sum `load` to the awake routers, by Frank-Wolfe steps.

    Returns their cost, or infinity as soon as that is sure to stay above `too_dear`.
    """
    for sweep in range(sweeps):
        # By convexity, the cost is at least the tangent's value on the cheapest trees.
        floor = _set_prices(fluid, load)
        if sweep < 2 and too_dear < math.inf:
            for arc in range(len(load)):
                floor -= fluid.pipes[arc].price * load[arc]
            for source in range(len(fluid.sources)):
                floor += _load_tree(fluid, source, awake)
                if floor > too_dear:
                    return math.inf
        for source in range(len(fluid.sources)):
            flow, stranded, carried = flows[source], 0.0, 0.0
            for arc in range(len(load)):
                fluid.pipes[arc].tree = 0.0
                carried += flow[arc]
                if not awake[fluid.pipes[arc].head]:
                    stranded += flow[arc]
            if _load_tree(fluid, source, awake) == math.inf:
                return math.inf
            step = 1.0 if stranded or not carried else _step_length(fluid, flow, load)
            for arc in range(len(load)):
                change = step * (fluid.pipes[arc].tree - flow[arc])
                flow[arc] = fluid.pipes[arc].tree if step == 1 else flow[arc] + change
                load[arc] += change
            _set_prices(fluid, load)
        if sweep >= 1 and _set_prices(fluid, load) < too_dear < math.inf:
            break
    return _set_prices(fluid, load)
