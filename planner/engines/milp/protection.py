"""Link protection: every link in use has an awake way round with room for its nominal traffic."""

from dataclasses import dataclass

import numpy as np

from planner.engines.milp.equipment import Equipment
from planner.engines.milp.program import Program
from planner.engines.milp.routing import Routing, add_paths, net_outflow
from planner.engines.problem import Ints, Problem


@dataclass(frozen=True)
class Protection:
    links: Ints  # those that the topology can protect
    in_use: Ints  # [protected link]
    takes: Ints  # [protected link, arc]: its bypass, from its `a` to its `b`


def add_protection(program: Program, problem: Problem, equipment: Equipment, routing: Routing) -> Protection:
    links = np.flatnonzero(problem.needs_bypass)
    elsewhere = np.arange(problem.links).repeat(2) != links[:, None]
    protection = Protection(
        links,
        in_use=program.variables(np.ones(len(links)), integer=True),
        takes=add_paths(program, problem, problem.tail[2 * links], problem.head[2 * links], elsewhere),
    )
    bypass_for_each_link_in_use(program, problem, equipment, routing, protection)
    bypass_capacity(program, problem, equipment, routing, protection)
    return protection


def bypass_for_each_link_in_use(
    program: Program, problem: Problem, equipment: Equipment, routing: Routing, protection: Protection
) -> None:
    links, in_use, takes = protection.links, protection.in_use, protection.takes
    crossing = routing.takes[:, 2 * links], routing.takes[:, 2 * links + 1]
    program.require((1, crossing[0]), (1, crossing[1]), (-1, in_use), at_most=0)
    rows = net_outflow(program, problem, takes, np.zeros((len(links), problem.routers)))
    each = np.arange(len(links))
    program.add(rows[each, problem.tail[2 * links]], (-1, in_use))
    program.add(rows[each, problem.head[2 * links]], (1, in_use))
    program.require((1, takes[:, ::2]), (1, takes[:, 1::2]), (-1, equipment.lit), at_most=0)
    program.add(program.constraints(rows.shape, at_most=1)[:, problem.head], (1, takes))


def bypass_capacity(
    program: Program, problem: Problem, equipment: Equipment, routing: Routing, protection: Protection
) -> None:
    """An arc of a bypass carries its own nominal load and the lost link's, in each direction."""
    arcs, lost = np.arange(2 * problem.links), 2 * protection.links[:, None]
    most, room = problem.max_cards[equipment.period].repeat(2), problem.card_room.repeat(2)
    failure_room = problem.card_failure_room.repeat(2)
    own, diverted = room / failure_room, room[lost] / failure_room
    off_the_bypass = diverted * most[lost] + np.maximum(0, own - 1) * most  # the most that is ever short
    for direction in (0, 1):
        program.require(
            (own, routing.load[arcs ^ direction]),
            (diverted, routing.load[lost + direction]),
            (-1, equipment.cards.repeat(2)),
            (off_the_bypass, protection.takes),
            at_most=off_the_bypass,
        )
