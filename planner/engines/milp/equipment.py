"""One period's cards, groups and chassis: their variables, their cost, and what ties them together."""

from dataclasses import dataclass

import numpy as np

from planner.engines.milp import groups
from planner.engines.milp.program import Program
from planner.engines.problem import Flags, Floats, Ints, Problem


@dataclass(frozen=True)
class Equipment:
    period: int
    cards: Ints  # [link], the paper's w; one variable serves both directions, which is (6)
    lit: Ints  # [link]: some card is on
    awake: Ints  # [router], the paper's y
    parts: Ints  # [part]

    def suggest(self, program: Program, cards: Ints, awake: Flags, parts: Flags) -> None:
        program.suggest(self.cards, cards)
        program.suggest(self.lit, cards > 0)
        program.suggest(self.awake, awake)
        program.suggest(self.parts, parts)


def add_equipment(program: Program, problem: Problem, period: int, whole_cables: bool = False) -> Equipment:
    """The first two sums of the objective (1), and the domains (10) and (12) narrowed by pins."""
    most, chassis_cost = problem.max_cards[period], problem.chassis_cost[period]
    equipment = Equipment(
        period,
        cards=program.variables(most, lower=problem.min_cards, cost=problem.card_cost[period], integer=True),
        lit=program.variables(most > 0, integer=True),
        awake=program.variables(
            np.ones(problem.routers), lower=problem.must_be_awake, cost=chassis_cost, integer=True
        ),
        parts=groups.add_parts(program, problem, period, whole_cables),
    )
    cards_need_chassis(program, problem, equipment)
    if len(problem.parts):
        groups.parts_need_what_is_above(program, problem, equipment.parts, equipment.awake)
        groups.cards_are_cables(program, problem, equipment.parts, equipment.cards)
        groups.lit_links_need_groups(program, problem, equipment.parts, equipment.lit)
        groups.groups_for_own_traffic(program, problem, period, equipment.parts)
    return equipment


def cards_need_chassis(program: Program, problem: Problem, equipment: Equipment) -> None:
    """A link with a card on is lit, and both ends of a lit link are awake."""
    cards, lit = equipment.cards, equipment.lit
    program.require((1, cards), (-1, lit), at_least=0)
    program.require((1, cards), (-problem.max_cards[equipment.period], lit), at_most=0)
    program.require((1, lit.repeat(2)), (-1, equipment.awake[problem.tail]), at_most=0)


def cost_floor(program: Program, costs: Floats, variables: Ints, bound: float) -> None:
    """These variables cost at least what has been proved for their period alone."""
    if 0 < bound < np.inf:
        program.add(program.constraints((), at_least=1 - 1e-7), (costs / bound, variables))


def running_cost(problem: Problem, period: int, cards: Ints, parts: Flags | None = None) -> float:
    """What these cards and the groups and routers that they need cost in one period."""
    parts = groups.parts_for(problem, period, cards) if parts is None else parts
    chassis = problem.chassis_cost[period] @ awake_for(problem, cards)
    return float(problem.card_cost[period] @ cards + chassis + problem.part_cost[period] @ parts)


def period_costs(problem: Problem) -> Floats:
    """[period, link + router + part]"""
    return np.hstack([problem.card_cost, problem.chassis_cost, problem.part_cost])


def awake_for(problem: Problem, cards: Ints) -> Flags:
    awake = problem.must_be_awake.copy()
    awake[problem.tail[cards.repeat(2) > 0]] = True
    return awake
