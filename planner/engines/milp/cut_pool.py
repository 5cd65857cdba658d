"""The cuts found so far for one period, and the search for more."""

import numpy as np

from planner.engines.milp import cuts, steiner
from planner.engines.milp.equipment import Equipment
from planner.engines.milp.separation import SideSearch
from planner.engines.problem import Flags, Floats, Ints, Problem

Key = tuple[int, bytes]  # a measure's number, or TREE, and a side; it names a cut in any period
TREE = -1


class CutPool:
    def __init__(self, problem: Problem, equipment: Equipment, tree: Ints, seed: int) -> None:
        self.problem, self._equipment, self._tree = problem, equipment, tree
        self.period = period = equipment.period
        self.terminals = steiner.find_terminals(problem)
        self.cuts: dict[Key, cuts.Cut] = {}
        self._search = SideSearch(problem, period, seed)
        self._measures = cuts.measures(problem, period)

    def first_keys(self) -> list[Key]:
        """The sides of the dual ascent, and each router that must be awake."""
        problem, period = self.problem, self.period
        costs = steiner.arc_costs(problem, problem.card_cost[period], problem.chassis_cost[period])
        alone = np.eye(problem.routers, dtype=np.bool_)[problem.must_be_awake]
        keys = _keys(TREE, steiner.dual_ascent(problem, self.terminals, costs)[1])
        return keys + [key for index in range(len(self._measures)) for key in _keys(index, list(alone))]

    def separate(self, values: Floats) -> list[cuts.Cut]:
        """Adds cuts that this solution breaks, and returns them."""
        keys = _keys(TREE, steiner.sides_not_entered(self.problem, self.terminals, values[self._tree]))
        for index, measure in enumerate(self._measures):
            on = values[self._equipment.cards if measure.over == "cards" else self._equipment.lit]
            keys += _keys(index, self._search.thin_sides(measure, on))
        return self.add(keys, values)

    def add(self, keys: list[Key], broken_by: Floats | None = None) -> list[cuts.Cut]:
        """Returns the cuts that are new."""
        added = []
        for index, packed in keys:
            if (index, packed) in self.cuts or index >= len(self._measures):
                continue
            side = np.frombuffer(packed, np.bool_)
            if index == TREE:
                cut = cuts.tree_cut(self.problem, side)
            else:
                cut = cuts.border_cut(self.problem, self.period, self._measures[index], side)
            if cut.need and (broken_by is None or self.slack(cut, broken_by) < -1e-3):
                self.cuts[index, packed] = cut
                added.append(cut)
        return added

    def slack(self, cut: cuts.Cut, values: Floats) -> float:
        return float(cut.weights @ values[cut.variables(self._equipment, self._tree)]) - cut.need


def _keys(index: int, sides: list[Flags]) -> list[Key]:
    return [(index, side.tobytes()) for side in sides]
