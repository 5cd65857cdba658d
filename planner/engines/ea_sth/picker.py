"""Picks one period's equipment by its MILP with the paths left out, and cuts in their place.

The solver seldom betters a greedy routing in the full model, but it solves this one in a second.
"""

import copy
from dataclasses import dataclass

import numpy as np

from planner.engines.milp import cuts, transitions
from planner.engines.milp.equipment import awake_for
from planner.engines.milp.program import Program
from planner.engines.milp.relaxation import Relaxation, hop_metric, without_paths
from planner.engines.milp.solver import solve
from planner.engines.problem import Flags, Ints
from planner.engines.solution import Run, Solution

COST_NOISE = 0.1  # so that each pick is another of the many that cost about the same
GAP = 0.005
MOST_SOLVES = 3  # each with the cuts that the last one broke
IDLE_SOLVES = 10  # after which a cut that was never tight is set aside


@dataclass(frozen=True)
class Pick:
    cards: Ints  # [link]
    parts: Flags  # [part]


@dataclass(frozen=True)
class Neighbourhood:
    """What a pick may change of a day. The other periods stay as they are, and so carry their state over."""

    day: Solution
    routers: Flags  # these may wake or sleep
    links: Flags  # these may lose cards


class Picker:
    def __init__(self, relaxation: Relaxation, seed: int) -> None:
        problem, period = relaxation.problem, relaxation.period
        self.relaxation, self.problem, self.period = relaxation, problem, period
        self._base, self._equipment, self._tree, self._pool = without_paths(problem, period, seed)
        hop_metric(self._base, problem, self._equipment)
        self._pool.add(relaxation.tight)
        self._first, self._solves = set(self._pool.cuts), 0
        self._last_tight = dict.fromkeys(self._first, 0)

    def pick(self, within: Neighbourhood | None, random: np.random.Generator, run: Run) -> Pick | None:
        equipment, pool, program, found = self._equipment, self._pool, copy.deepcopy(self._base), None
        program.cost *= random.uniform(1 - COST_NOISE, 1 + COST_NOISE, len(program.cost))
        if within is not None:
            self._confine(program, within)
        lately = self._solves - IDLE_SOLVES
        new = [key for key, last in self._last_tight.items() if key in self._first or last > lately]
        for _ in range(MOST_SOLVES):
            cuts.cut_inequalities(program, equipment, self._tree, [pool.cuts[key] for key in new])
            if (values := solve(program, run, gap=GAP).values) is None:
                break
            found = Pick(values[equipment.cards].round().astype(np.int64), values[equipment.parts] > 0.5)
            pool.separate(values)
            self._solves += 1
            slacks = {key: pool.slack(cut, values) for key, cut in pool.cuts.items()}
            self._last_tight.update((key, self._solves) for key, slack in slacks.items() if slack < 1e-3)
            if not (new := [key for key, slack in slacks.items() if slack < -1e-3]):
                break
        return found

    def _confine(self, program: Program, within: Neighbourhood) -> None:
        day, t, equipment = within.day, self.period, self._equipment
        held, in_use = equipment.awake[~within.routers], awake_for(self.problem, day.cards[t])
        program.lower[held] = program.upper[held] = in_use[~within.routers]
        program.lower[equipment.cards[~within.links]] = day.cards[t, ~within.links]
        whole_day = []
        for own, state in zip(
            (equipment.cards, equipment.awake, equipment.parts),
            (day.cards, day.awake, day.parts),
            strict=True,
        ):
            whole_day.append(program.variables(state, lower=state))
            whole_day[-1][t] = own
        transitions.join_periods(program, self.problem, *whole_day)
