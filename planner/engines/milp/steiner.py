"""The routers that demands tie together are joined by lit links: a tree, directed away from a root.

A side is a set of routers. The tree enters every side that holds a terminal but not the root.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.engines.milp.equipment import Equipment
from planner.engines.milp.program import Program
from planner.engines.problem import Flags, Floats, Ints, Problem

FLOW_UNIT = 10_000  # the maximum-flow routine takes whole numbers
LEAST_VIOLATION = 0.02


@dataclass(frozen=True)
class Terminals:
    """The largest group of routers that demands tie together."""

    root: int
    others: Ints
    hold_every_demand: bool


def find_terminals(problem: Problem) -> Terminals:
    shape = (problem.routers, problem.routers)
    ties = sparse.coo_array((np.ones(problem.demands), (problem.source, problem.target)), shape=shape)
    _, group = csgraph.connected_components(ties, directed=False)
    members = np.flatnonzero(group == np.bincount(group).argmax())
    root = int(members[np.bincount(problem.tail, minlength=problem.routers)[members].argmax()])
    return Terminals(root, members[members != root], bool(np.isin(problem.source, members).all()))


def add_tree(program: Program, problem: Problem, equipment: Equipment, terminals: Terminals) -> Ints:
    """[arc]: the tree, which uses a lit link one way and enters an awake router at most once."""
    tree = program.variables(problem.head != terminals.root)
    program.require((1, tree[::2]), (1, tree[1::2]), (-1, equipment.lit), at_most=0)
    program.add(program.require((-1, equipment.awake), at_most=0)[problem.head], (1, tree))
    return tree


def dual_ascent(problem: Problem, terminals: Terminals, arc_cost: Floats) -> tuple[float, list[Flags]]:
    """Wong's bound on the cheapest tree (infinite if there is none), and the sides that prove it."""
    left, tail = arc_cost.tolist(), problem.tail.tolist()
    entering: list[list[int]] = [[] for _ in range(problem.routers)]
    for arc, router in enumerate(problem.head.tolist()):
        entering[router].append(arc)
    bound = 0.0
    sides: list[Flags] = []
    active = {terminals.root, *terminals.others.tolist()}
    queue = [(0, terminal) for terminal in terminals.others.tolist()]
    while queue:
        _, terminal = heapq.heappop(queue)
        reaching = [terminal]  # the routers with a way to it that is already paid for
        side = {terminal}
        for router in reaching:
            found = {tail[arc] for arc in entering[router] if left[arc] <= 0} - side
            side |= found
            reaching += found
        if len(side & active) > 1:
            active.remove(terminal)
            continue
        cut = [arc for router in reaching for arc in entering[router] if tail[arc] not in side]
        step = min((left[arc] for arc in cut), default=np.inf)
        if step == np.inf:
            return np.inf, sides
        for arc in cut:
            left[arc] -= step
        bound += step
        sides.append(np.bincount(reaching, minlength=problem.routers) > 0)
        heapq.heappush(queue, (len(cut), terminal))
    return bound, sides


def arc_costs(problem: Problem, card_cost: Floats, chassis_cost: Floats) -> Floats:
    """What a tree pays for each arc beyond what is on anyway: one card, and the router that it enters."""
    card = np.where(problem.max_cards.any(axis=0), card_cost * (problem.min_cards == 0), np.inf)
    return card.repeat(2) + (chassis_cost * ~problem.must_be_awake)[problem.head]


def sides_not_entered(problem: Problem, terminals: Terminals, tree: Floats) -> list[Flags]:
    """The sides that a fractional tree enters less than once, by a minimum cut for each terminal."""
    # One more unit on every arc favours the cuts with few arcs.
    capacity = (FLOW_UNIT * tree.clip(0, 1)).astype(np.int32) + 1
    ends = (problem.tail.astype(np.int32), problem.head.astype(np.int32))
    graph = sparse.csr_array((capacity, ends), shape=(problem.routers, problem.routers))
    sides = []
    for terminal in terminals.others:
        flow = csgraph.maximum_flow(graph, terminals.root, terminal)
        if flow.flow_value < FLOW_UNIT * (1 - LEAST_VIOLATION):
            residual = (graph - flow.flow) > 0
            reaching = csgraph.breadth_first_order(residual.T, terminal, return_predecessors=False)
            sides.append(np.bincount(reaching, minlength=problem.routers) > 0)
    return sides
