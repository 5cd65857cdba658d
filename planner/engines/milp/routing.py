"""One period's single-path routing and the capacity that it needs. Loads are counted in cards."""

from dataclasses import dataclass

import numpy as np

from planner.engines.milp.equipment import Equipment
from planner.engines.milp.loads import PIECES, SLACK, effective_rate, whole_pieces, without_dust
from planner.engines.milp.program import Program
from planner.engines.problem import Flags, Floats, Ints, Problem


@dataclass(frozen=True)
class Routing:
    takes: Ints  # [demand, arc], the paper's x
    load: Ints  # [arc]: the nominal load


def add_routing(program: Program, problem: Problem, equipment: Equipment) -> Routing:
    period = equipment.period
    alone = _cards_alone(problem, period)
    usable = (alone <= problem.max_cards[period]).repeat(2, axis=1)
    takes = add_paths(program, problem, problem.source, problem.target, usable)
    flow_conservation(program, problem, takes, problem.source, problem.target)
    routing = Routing(takes, nominal_load(program, problem, period, takes))
    paths_need_equipment(program, problem, equipment, takes, alone)
    chassis_capacity(program, problem, equipment, routing)
    robust_link_capacity(program, problem, equipment, routing)
    effective_link_capacity(program, problem, equipment, takes)
    delay_limit(program, problem, takes)
    return routing


def add_paths(program: Program, problem: Problem, source: Ints, target: Ints, usable: Flags) -> Ints:
    """Domain (9), as [path, arc]. No path returns to its source or leaves its target."""
    onward = (problem.head != source[:, None]) & (problem.tail != target[:, None])
    return program.variables(usable & onward, integer=True)


def flow_conservation(program: Program, problem: Problem, takes: Ints, source: Ints, target: Ints) -> None:
    """Equation (2)."""
    routers = np.arange(problem.routers)
    supply = (routers == source[:, None]).astype(float) - (routers == target[:, None])
    net_outflow(program, problem, takes, supply)


def net_outflow(program: Program, problem: Problem, flows: Ints, supply: Floats) -> Ints:
    """What leaves each router less what enters it is its supply, for each flow."""
    rows = program.constraints(supply.shape, at_least=supply, at_most=supply)
    program.add(rows[:, problem.tail], (1, flows))
    program.add(rows[:, problem.head], (-1, flows))
    return rows


def nominal_load(program: Program, problem: Problem, period: int, takes: Ints) -> Ints:
    load = program.variables(problem.max_cards[period].repeat(2))
    rows = program.require((-1, load), at_most=0)  # nothing gains from overstating a load
    program.add(rows, (_in_cards(program, problem, problem.rate[period][:, None], takes), takes))
    return load


def paths_need_equipment(
    program: Program, problem: Problem, equipment: Equipment, takes: Ints, alone: Floats
) -> None:
    """A path, even at rate zero, enters each router at most once and only if awake, over lit links."""
    either_way = takes.reshape(problem.demands, problem.links, 2)
    lit = np.broadcast_to(equipment.lit, alone.shape)
    program.add(program.require((-1, lit), at_most=0)[..., None], (1, either_way))
    awake = np.broadcast_to(equipment.awake, (problem.demands, problem.routers))
    program.add(program.require((-1, awake), at_most=0)[:, problem.head], (1, takes))
    demand, link = np.nonzero((alone > 1) & (alone <= problem.max_cards[equipment.period]))
    rows = program.require((1, equipment.lit[link]), (-1, equipment.cards[link]), at_most=0)
    program.add(rows[:, None], (alone[demand, link, None] - 1, either_way[demand, link]))


def chassis_capacity(program: Program, problem: Problem, equipment: Equipment, routing: Routing) -> None:
    """Equation (3), left empty for a chassis whose links cannot fill it."""
    room = problem.card_room.repeat(2)
    reach = 2 * np.bincount(
        problem.tail, room * problem.max_cards[equipment.period].repeat(2), problem.routers
    )
    binds = reach > problem.chassis_room
    rows = program.require((-1, equipment.awake), at_most=0)
    for end in (problem.tail, problem.head):
        program.add(rows[end], (binds[end] * room / problem.chassis_room[end], routing.load))


def robust_link_capacity(program: Program, problem: Problem, equipment: Equipment, routing: Routing) -> None:
    """Equations (17) to (20): the dual of the worst case, which stands for (4)."""
    period, takes = equipment.period, routing.takes
    gamma = np.minimum(problem.gamma[period], problem.demands).repeat(2)
    deviation = _in_cards(program, problem, problem.deviation[period][:, None], takes) * (gamma > 0)
    capacity = program.require((1, routing.load), (-1, equipment.cards.repeat(2)), at_most=0)
    threshold = program.variables(deviation.max(axis=0, initial=0))
    demand, arc = np.nonzero(deviation)
    above = program.variables(deviation[demand, arc])
    program.add(capacity, (gamma, threshold))
    program.add(capacity[arc], (1, above))
    program.require(
        (1, threshold[arc]), (1, above), (-deviation[demand, arc], takes[demand, arc]), at_least=0
    )


def effective_link_capacity(program: Program, problem: Problem, equipment: Equipment, takes: Ints) -> None:
    """Implied by (4), but keeps a split flow from spreading its deviations thin or packing too well."""
    period = equipment.period
    most = np.maximum(1, problem.max_cards[period]).repeat(2)
    rate, deviation = problem.rate[period][:, None], problem.deviation[period][:, None]
    room = most * problem.card_room.repeat(2)
    effective = effective_rate(rate, deviation, problem.gamma[period].repeat(2), room)
    cards = _in_cards(program, problem, effective, takes)
    if (effective > rate).any():
        program.add(program.require((-1, equipment.cards.repeat(2)), at_most=0), (cards, takes))
    for pieces in PIECES:
        rows = program.require((1 - pieces, equipment.lit.repeat(2)), at_most=0)
        program.add(rows, (whole_pieces(cards / most, pieces), takes))


def delay_limit(program: Program, problem: Problem, takes: Ints) -> None:
    limited = np.flatnonzero(np.isfinite(problem.max_delay))
    share = np.minimum(2, problem.delay.repeat(2) / problem.max_delay[limited, None])
    program.add(program.constraints((len(limited), 1), at_most=1), (share, takes[limited]))


def _cards_alone(problem: Problem, period: int) -> Floats:
    """[demand, link]: the cards that the demand needs with the link to itself."""
    peak = problem.deviation[period][:, None] * np.minimum(1, problem.gamma[period])
    return np.maximum(1, np.ceil((problem.rate[period][:, None] + peak) / problem.card_room / SLACK))


def _in_cards(program: Program, problem: Problem, mbps: Floats, takes: Ints) -> Floats:
    return without_dust(mbps / problem.card_room.repeat(2) * program.upper[takes])
