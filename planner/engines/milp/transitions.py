"""What ties the periods together. The day repeats, so the last period comes before the first."""

import numpy as np
from numpy.typing import ArrayLike

from planner.engines.milp.program import Program
from planner.engines.problem import Arcs, Flags, Floats, Ints, Problem


def join_periods(program: Program, problem: Problem, cards: Ints, awake: Ints, parts: Ints) -> None:
    """A group pays to wake like a chassis. It and a listed cable are each limited as a link of one card."""
    live, groups = problem.live, problem.parts.groups
    wake_energy(program, awake, problem.wake_cost)
    switch_on_limit(program, cards, problem.max_cards, problem.switch_on_limit)
    wake_energy(program, parts[:, :groups], problem.part_wake_cost[:, :groups])
    switch_on_limit(program, parts, problem.part_usable, problem.scenario.policy.max_switch_ons)
    if live is not None:
        now = live.period
        program.cost[awake[now]] += problem.wake_cost[now] * ~live.awake
        program.cost[parts[now]] += problem.part_wake_cost[now] * ~live.parts
        live_switch_on_limit(program, np.roll(cards, -now, axis=0), live.cards, live.switch_ons_allowed)
        live_switch_on_limit(
            program, np.roll(parts, -now, axis=0), 1 * live.parts, live.part_switch_ons_allowed
        )


def wake_energy(program: Program, awake: Ints, cost: Floats) -> None:
    """Equations (5) and (11), and the last sum of (1)."""
    woken = program.variables(np.ones(awake.shape), cost=cost)
    program.require((1, woken), (-1, awake), (1, np.roll(awake, 1, axis=0)), at_least=0)


def switch_on_limit(program: Program, cards: Ints, most: Ints | Flags, limit: ArrayLike) -> None:
    """Equations (7), (8) and (13), summed over a link's cards, which take turns."""
    rises = program.variables(most)
    program.require((1, rises), (-1, cards), (1, np.roll(cards, 1, axis=0)), at_least=0)
    program.add(program.constraints(cards.shape[1], at_most=limit), (1, rises))


def live_switch_on_limit(program: Program, ahead: Ints, on_now: Ints, allowed: Ints) -> None:
    """From the live state on, each step stays within what the last 24 hours have left."""
    rises = program.variables(np.full(ahead.shape, np.inf))
    program.require((1, rises[0]), (-1, ahead[0]), at_least=-on_now)
    program.require((1, rises[1:]), (-1, ahead[1:]), (1, ahead[:-1]), at_least=0)
    step, earlier = np.tril_indices(len(ahead))
    program.add(program.constraints(ahead.shape, at_most=allowed)[step], (1, rises[earlier]))


def reroutes_between(program: Program, problem: Problem, before: Ints, after: Ints) -> None:
    """A demand pays the reroute cost if it takes an arc in one period and not in the other."""
    moved = program.variables(np.ones((problem.demands, 1)), cost=problem.reroute_cost)
    for sign in (1, -1):
        program.require((1, moved), (sign, before), (-sign, after), at_least=0)


def reroutes_from(program: Program, problem: Problem, paths: list[Arcs], takes: Ints) -> None:
    """A demand pays the reroute cost if it leaves any arc of a given path."""
    moved = program.variables(np.ones(problem.demands), cost=problem.reroute_cost)
    demand = np.repeat(np.arange(problem.demands), [len(path) for path in paths])
    arc = np.array([arc for path in paths for arc in path], dtype=np.int64)
    program.require((1, moved[demand]), (1, takes[demand, arc]), at_least=1)
