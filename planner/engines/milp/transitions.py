"""What ties the periods together. The day repeats, so the last period comes before the first."""

import numpy as np

from planner.engines.milp.program import Program
from planner.engines.problem import Arcs, Ints, Problem


def wake_energy(program: Program, problem: Problem, awake: Ints) -> None:
    """Equations (5) and (11), and the last sum of (1)."""
    woken = program.variables(np.ones(awake.shape), cost=problem.wake_cost)
    program.require((1, woken), (-1, awake), (1, np.roll(awake, 1, axis=0)), at_least=0)
    if (live := problem.live) is not None:
        program.cost[awake[live.period]] += problem.wake_cost[live.period] * ~live.awake


def switch_on_limit(program: Program, problem: Problem, cards: Ints) -> None:
    """Equations (7), (8) and (13), summed over a link's cards, which take turns."""
    rises = program.variables(problem.max_cards)
    program.require((1, rises), (-1, cards), (1, np.roll(cards, 1, axis=0)), at_least=0)
    program.add(program.constraints(problem.links, at_most=problem.switch_on_limit), (1, rises))


def live_switch_on_limit(program: Program, problem: Problem, cards: Ints) -> None:
    """From the live state on, each step stays within what the last 24 hours have left."""
    if (live := problem.live) is None:
        return
    ahead = np.roll(cards, -live.period, axis=0)
    rises = program.variables(np.full(ahead.shape, np.inf))
    program.require((1, rises[0]), (-1, ahead[0]), at_least=-live.cards)
    program.require((1, rises[1:]), (-1, ahead[1:]), (1, ahead[:-1]), at_least=0)
    step, earlier = np.tril_indices(problem.periods)
    program.add(program.constraints(ahead.shape, at_most=live.switch_ons_allowed)[step], (1, rises[earlier]))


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
