"""One period with its paths left out: a small model whose optimum bounds the period's cost from below.

It grows by the cuts that its own solutions break. The engines reuse those to tighten the full model.
"""

import copy
import math

import numpy as np

from planner.engines.milp import cuts, steiner
from planner.engines.milp.equipment import Equipment, add_equipment
from planner.engines.milp.loads import without_dust
from planner.engines.milp.program import Program
from planner.engines.milp.routing import net_outflow
from planner.engines.milp.separation import SideSearch, hop_counts
from planner.engines.milp.solver import Outcome, solve
from planner.engines.problem import Flags, Floats, Ints, Problem
from planner.engines.solution import Run

STALLED_ROUNDS = 4  # rounds of cuts that together gain less than STALLED_GAIN end the linear phase
STALLED_GAIN = 3e-4
TIGHT = 0.2  # a cut with less slack than this is worth passing on


class Relaxation:
    def __init__(self, problem: Problem, period: int, seed: int = 0) -> None:
        self.problem, self.period = problem, period
        self.bound = 0.0  # the most that is proved of the period's cost, here or by its full model
        self.chassis_bound = 0.0  # and of its chassis alone
        self.cards: Ints | None = None  # of its latest solution in whole numbers
        self.groups: Flags | None = None
        self.terminals = steiner.find_terminals(problem)
        self.tight_cuts: list[cuts.Cut] = []
        self._program = program = Program()
        self._equipment = add_equipment(program, problem, period)
        self._tree = steiner.add_tree(program, problem, self._equipment, self.terminals)
        no_idle_routers(program, problem, self._equipment, self._tree, self.terminals)
        hop_metric(program, problem, self._equipment)
        self._search = SideSearch(problem, period, seed)
        self._measures = cuts.measures(problem, period)
        self._cuts: dict[tuple[int, bytes], cuts.Cut] = {}  # by measure (-1 for the tree) and side
        self._tight: list[tuple[int, bytes]] = []
        self._values: Floats | None = None
        self._has_flows = False
        costs = steiner.arc_costs(problem, problem.card_cost[period], problem.chassis_cost[period])
        self._add_cuts(-1, steiner.dual_ascent(problem, self.terminals, costs)[1])
        for index in range(len(self._measures)):
            self._add_cuts(index, list(np.eye(problem.routers, dtype=np.bool_)[problem.must_be_awake]))

    def learn_from(self, other: "Relaxation") -> None:
        """Start from the sides that mattered in another period."""
        for index in range(-1, len(self._measures)):
            self._add_cuts(index, [np.frombuffer(side, np.bool_) for i, side in other._tight if i == index])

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

    def wake_more_than(self, awake: Flags) -> None:
        """Demand these routers and one more. From here on, `bound` holds only under that demand."""
        program, routers = self._program, self._equipment.awake
        program.lower[routers] = awake
        program.add(program.constraints((), at_least=1), (1, routers[~awake]))

    def _carries_flows(self, values: Floats, run: Run) -> bool:
        fixed, cards = copy.deepcopy(self._program), self._equipment.cards
        fixed.upper[cards] = fixed.lower[cards] = values[cards].round()
        outcome = solve(fixed, run, relaxed=True)
        return outcome.finished and outcome.bound <= self.bound * (1 + 1e-6)

    def _solve(self, run: Run, *, relaxed: bool) -> Outcome:
        outcome = solve(self._program, run, relaxed=relaxed)
        self.bound = max(self.bound, outcome.bound)
        if not relaxed and outcome.values is not None:
            self.cards = outcome.values[self._equipment.cards].round().astype(np.int64)
            self.groups = outcome.values[self._equipment.parts[: self.problem.parts.groups]] > 0.5
        if outcome.finished and outcome.values is not None:
            values = self._values = outcome.values
            self._tight = [key for key, cut in self._cuts.items() if self._slack(cut, values) < TIGHT]
            self.tight_cuts = [self._cuts[key] for key in self._tight]
        return outcome

    def _cut_off(self, outcome: Outcome) -> bool:
        if (values := outcome.values) is None:
            return False
        known = len(self._cuts)
        self._add_cuts(
            -1, steiner.sides_not_entered(self.problem, self.terminals, values[self._tree]), values
        )
        for index, measure in enumerate(self._measures):
            on = values[self._equipment.cards if measure.over == "cards" else self._equipment.lit]
            self._add_cuts(index, self._search.thin_sides(measure, on), values)
        return len(self._cuts) > known

    def _add_cuts(self, index: int, sides: list[Flags], broken_by: Floats | None = None) -> None:
        added = []
        for side in sides:
            if (index, side.tobytes()) in self._cuts:
                continue
            if index < 0:
                cut = cuts.tree_cut(self.problem, side)
            else:
                cut = cuts.border_cut(self.problem, self.period, self._measures[index], side)
            if cut.need and (broken_by is None or self._slack(cut, broken_by) < -1e-3):
                self._cuts[index, side.tobytes()] = cut
                added.append(cut)
        cuts.cut_inequalities(self._program, self._equipment, self._tree, added)

    def _slack(self, cut: cuts.Cut, values: Floats) -> float:
        return float(cut.weights @ values[cut.variables(self._equipment, self._tree)]) - cut.need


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
