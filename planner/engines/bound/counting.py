"""Bounds that need no solver: a fraction of a second on the largest networks."""

import numpy as np

from planner.engines.milp import steiner
from planner.engines.milp.cuts import ROUNDING_SLACK
from planner.engines.milp.groups import fewest_groups
from planner.engines.problem import Floats, Problem


def counting_bounds(problem: Problem) -> Floats:
    """[period]: what is on anyway, and the dearer of joining the terminals and serving each router."""
    always = problem.chassis_cost @ problem.must_be_awake + problem.card_cost @ problem.min_cards
    return always + group_costs(problem) + np.maximum(tree_costs(problem), degree_costs(problem))


def group_costs(problem: Problem) -> Floats:
    """[period]: the pinned groups, and each router's cheapest others that its own traffic would fill."""
    parts = problem.parts
    costs = problem.part_cost @ parts.pinned
    sockets = np.intersect1d(parts.above[parts.groups :], np.arange(parts.groups))
    for period in range(problem.periods if len(sockets) else 0):
        unpaid = (problem.part_cost[period] * ~parts.pinned)[sockets]
        for router, count in enumerate(fewest_groups(problem, period)):
            costs[period] += np.sort(unpaid[parts.router[sockets] == router])[:count].sum()
    return costs


def tree_costs(problem: Problem) -> Floats:
    """[period]: one dual ascent on the whole day's costs, scaled down to fit each period's."""
    costs = np.hstack([problem.card_cost, problem.chassis_cost])
    arc_cost = steiner.arc_costs(problem, problem.card_cost.sum(axis=0), problem.chassis_cost.sum(axis=0))
    day, _ = steiner.dual_ascent(problem, steiner.find_terminals(problem), arc_cost)
    if day == np.inf:
        return np.full(problem.periods, np.inf)
    return np.array([day * least_ratio(period, costs.sum(axis=0)) for period in costs])


def degree_costs(problem: Problem) -> Floats:
    """[period]: each router needs cards for its own traffic, and pays half of its cheapest for each."""
    routers, tail = problem.routers, problem.tail
    widest = np.zeros(routers)
    np.maximum.at(widest, tail, problem.card_room.repeat(2))
    pinned = np.bincount(tail, problem.min_cards.repeat(2), routers)
    has_demand = np.bincount(np.append(problem.source, problem.target), minlength=routers) > 0
    costs = []
    for rate, card_cost in zip(problem.rate, problem.card_cost, strict=True):
        traffic = np.maximum(*(np.bincount(end, rate, routers) for end in (problem.source, problem.target)))
        cards = np.ceil(traffic / np.where(widest > 0, widest, np.inf) * (1 - ROUNDING_SLACK))
        cheapest = np.full(routers, card_cost.max(initial=0))
        np.minimum.at(cheapest, tail, card_cost.repeat(2))
        costs.append(np.maximum(0, np.maximum(cards, has_demand) - pinned) @ cheapest / 2)
    return np.array(costs)


def least_ratio(costs: Floats, reference: Floats) -> float:
    """The largest factor by which every reference cost can be scaled and stay at or below its own."""
    priced = reference > 0
    return float((costs[priced] / reference[priced]).min()) if priced.any() else 0.0
