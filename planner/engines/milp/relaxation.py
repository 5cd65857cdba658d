"""One period with its paths left out: a small model whose optimum bounds the period's cost from below.

It grows by the cuts that its own solutions break. The engines reuse those to tighten the full model.
"""

import copy
import math

import numpy as np

from planner.engines.milp import cuts, steiner
from planner.engines.milp.cut_pool import CutPool, Key
from planner.engines.milp.equipment import Equipment, add_equipment
from planner.engines.milp.loads import without_dust
from planner.engines.milp.program import Program
from planner.engines.milp.routing import net_outflow
from planner.engines.milp.separation import hop_counts
from planner.engines.milp.solver import Outcome, solve
from planner.engines.problem import Floats, Ints, Problem
from planner.engines.solution import Run

STALLED_ROUNDS = 4  # rounds of cuts that together gain less than STALLED_GAIN end the linear phase
STALLED_GAIN = 3e-4
TIGHT = 0.2  # a cut with less slack than this is worth passing on


class Relaxation:
    def __init__(self, problem: Problem, period: int, seed: int = 0) -> None:
        self.problem, self.period = problem, period
        self.bound = 0.0  # the most that is proved of the period's cost, here or by its full model
        self.chassis_bound = 0.0  # and of its chassis alone
        self.tight_cuts: list[cuts.Cut] = []
        self._program, self._equipment, self._tree, self._pool = without_paths(problem, period, seed)
        self.terminals = self._pool.terminals
        hop_metric(self._program, problem, self._equipment)
        self.tight: list[Key] = []
        self._values: Floats | None = None
        self._has_flows = False
        self._require(self._pool.add(self._pool.first_keys()))

    def learn_from(self, tight: list[Key]) -> None:
        """Start from the sides that mattered in another model."""
        self._require(self._pool.add(tight))

    def solve_linear(self, run: Run) -> bool:
        """Add cuts to the linear program while they help. True when that is done, false when time ran out."""
        bounds = []
        while (outcome := self._solve(run, relaxed=True)).finished:
            bounds.append(outcome.bound)
            earlier = bounds[-1 - STALLED_ROUNDS] if len(bounds) > STALLED_ROUNDS else -math.inf
            if outcome.bound < earlier * (1 + STALLED_GAIN) or not self._cut_off(outcome):
                return True
        return False

    def solve_integer(self, run: Run) -> bool:
        """Likewise with whole cards and chassis."""
        while (outcome := self._solve(run, relaxed=False)).finished:
            if not self._cut_off(outcome):
                return True
        return False

    def solve_with_flows(self, run: Run) -> bool:
        """Likewise with splittable flows, which see the bottlenecks that no single cut does."""
        if not self._has_flows:
            self._has_flows = True
            source_flows(self._program, self.problem, self._equipment)
            if self._values is not None and self._carries_flows(self._values, run):
                return True
            self.solve_linear(run)
        return self.solve_integer(run)

    def _carries_flows(self, values: Floats, run: Run) -> bool:
        fixed, cards = copy.deepcopy(self._program), self._equipment.cards
        fixed.upper[cards] = fixed.lower[cards] = values[cards].round()
        outcome = solve(fixed, run, relaxed=True)
        return outcome.finished and outcome.bound <= self.bound * (1 + 1e-6)

    def _solve(self, run: Run, *, relaxed: bool) -> Outcome:
        outcome = solve(self._program, run, relaxed=relaxed)
        self.bound = max(self.bound, outcome.bound)
        if outcome.finished and outcome.values is not None:
            values = self._values = outcome.values
            pool = self._pool
            self.tight = [key for key, cut in pool.cuts.items() if pool.slack(cut, values) < TIGHT]
            self.tight_cuts = [pool.cuts[key] for key in self.tight]
        return outcome

    def _cut_off(self, outcome: Outcome) -> bool:
        return outcome.values is not None and self._require(self._pool.separate(outcome.values))

    def _require(self, found: list[cuts.Cut]) -> bool:
        cuts.cut_inequalities(self._program, self._equipment, self._tree, found)
        return bool(found)


def without_paths(problem: Problem, period: int, seed: int) -> tuple[Program, Equipment, Ints, CutPool]:
    """The period's equipment and tree, and an empty pool for the cuts on them."""
    program, terminals = Program(), steiner.find_terminals(problem)
    equipment = add_equipment(program, problem, period)
    tree = steiner.add_tree(program, problem, equipment, terminals)
    no_idle_routers(program, problem, equipment, tree, terminals)
    return program, equipment, tree, CutPool(problem, equipment, tree, seed)


def no_idle_routers(
    program: Program, problem: Problem, equipment: Equipment, tree: Ints, terminals: steiner.Terminals
) -> None:
    """A period alone wakes a router only to pass traffic on: it has two lit links, and the tree reaches it.

    That does not hold across a day, where staying awake can be cheaper than waking.
    """
    optional = ~problem.must_be_awake
    rows = program.require((-2 * optional, equipment.awake), at_least=0)
    program.add(rows[problem.head], (1, equipment.lit.repeat(2)))
    if terminals.hold_every_demand:
        program.add(program.require((-1 * optional, equipment.awake), at_least=0)[problem.head], (1, tree))


def hop_metric(program: Program, problem: Problem, equipment: Equipment) -> None:
    """The arcs together have room for every demand on its fewest hops."""
    hops = hop_counts(problem)[problem.source, problem.target]
    rates = cuts.effective_rates(problem, equipment.period, np.arange(problem.links))
    unit = problem.card_room.max(initial=1e-9)
    need = rates @ np.nan_to_num(hops, posinf=0) / unit * (1 - cuts.ROUNDING_SLACK)
    weights = np.maximum(2 * problem.card_room / unit, 1e-6)
    program.add(program.constraints((), at_least=need), (weights, equipment.cards))


def source_flows(program: Program, problem: Problem, equipment: Equipment) -> None:
    """Each source's demands, at their effective rates, flow within the links' capacity."""
    sources, commodity = np.unique(problem.source, return_inverse=True)
    unit = problem.card_room.max(initial=1e-9)
    rates = without_dust(cuts.effective_rates(problem, equipment.period, np.arange(problem.links)) / unit)
    supply = np.zeros((len(sources), problem.routers))
    np.add.at(supply, (commodity, problem.source), rates)
    np.add.at(supply, (commodity, problem.target), -rates)
    flows = program.variables(np.where(problem.head == sources[:, None], 0, np.inf))
    net_outflow(program, problem, flows, supply)
    room = np.maximum(problem.card_room / unit * (1 + cuts.ROUNDING_SLACK), 1e-6)
    program.add(program.require((-room.repeat(2), equipment.cards.repeat(2)), at_most=0), (1, flows))
