"""Cut inequalities: what the links round a side, which is a set of routers, must have on."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from planner.engines.milp.equipment import Equipment
from planner.engines.milp.loads import PIECES, effective_rate, whole_pieces, worst_deviation
from planner.engines.milp.program import Program
from planner.engines.problem import Flags, Floats, Ints, Problem

ROUNDING_SLACK = 1e-5  # a load this close above a whole number of cards is not rounded up
MOST_UNITS = 3  # how many of the different capacities serve as the unit of rounding


@dataclass(frozen=True)
class Cut:
    """The weighted sum of some links' cards, lit flags or tree arcs is at least `need`."""

    over: Literal["cards", "lit", "tree"]
    members: Ints
    weights: Floats
    need: float

    def variables(self, equipment: Equipment, tree: Ints) -> Ints:
        return {"cards": equipment.cards, "lit": equipment.lit, "tree": tree}[self.over][self.members]


@dataclass(frozen=True)
class Measure:
    """One way to weigh a border's cards or lit links against the demands that cross it."""

    over: Literal["cards", "lit"]
    capacity: Floats  # [link]: what one card or lit link gives
    sizes: Floats  # [demand]: what each takes
    unit_mbps: float | None = None  # what a size of 1 stands for, where sizes are rates
    most: float = math.inf  # no border needs more


def cut_inequalities(program: Program, equipment: Equipment, tree: Ints, cuts: list[Cut]) -> None:
    if cuts:
        rows = program.constraints(len(cuts), at_least=[cut.need for cut in cuts])
        weights = np.concatenate([cut.weights for cut in cuts])
        variables = np.concatenate([cut.variables(equipment, tree) for cut in cuts])
        program.add(rows.repeat([len(cut.members) for cut in cuts]), (weights, variables))


def tree_cut(problem: Problem, side: Flags) -> Cut:
    entering = np.flatnonzero(~side[problem.tail] & side[problem.head])
    return Cut("tree", entering, np.ones(len(entering)), 1.0)


def border_cut(problem: Problem, period: int, measure: Measure, side: Flags) -> Cut:
    """The robust traffic across the border must fit it, tightened by mixed-integer rounding."""
    border = np.flatnonzero((side[problem.tail[::2]] != side[problem.head[::2]]) & (measure.capacity > 0))
    leaves, arrives = side[problem.source], side[problem.target]
    crossing = (leaves & ~arrives, arrives & ~leaves)
    if measure.unit_mbps is None:
        load = min(measure.most, max(measure.sizes[demands].sum() for demands in crossing))
    else:
        load = max(_least_load(problem, period, border, demands) for demands in crossing) / measure.unit_mbps
    load *= 1 - ROUNDING_SLACK
    need = math.ceil(load)
    whole, fraction = np.divmod(measure.capacity[border], 1)
    weights = whole + np.minimum(1, fraction / (load - need + 1))
    return Cut(measure.over, border, np.minimum(weights, need), need)


def measures(problem: Problem, period: int) -> list[Measure]:
    in_service = 1.0 * (problem.max_cards[period] > 0)
    link_room = problem.card_room * problem.max_cards[period]
    rates = effective_rates(problem, period, np.arange(problem.links))
    # Any demand needs a way across, and a second one unless the first cannot be protected.
    ways = Measure(
        "lit", in_service * np.where(problem.needs_bypass, 1, 2), np.full(problem.demands, 2.0), most=2
    )
    found = [ways]
    for unit in _commonest(problem.card_room * in_service):
        found.append(Measure("cards", problem.card_room * in_service / unit, rates / unit, unit))
    found += [Measure("lit", link_room / unit, rates / unit, unit) for unit in _commonest(link_room)]
    for pieces in PIECES:
        sizes = whole_pieces(rates / link_room.max(initial=1e-9), pieces) / (pieces - 1)
        found.append(Measure("lit", in_service, sizes))
    return found


def _commonest(rooms: Floats) -> list[float]:
    sizes, counts = np.unique(rooms[rooms > 0], return_counts=True)
    return sizes[np.argsort(-counts, kind="stable")[:MOST_UNITS]].tolist()


def effective_rates(problem: Problem, period: int, links: Ints) -> Floats:
    """[demand]: rates whose sum fits on any of these links that the robust load fits."""
    gamma = problem.gamma[period, links].min(initial=problem.demands)
    room = (problem.card_room * problem.max_cards[period])[links].max(initial=1e-9)
    return effective_rate(problem.rate[period], problem.deviation[period], gamma, room)


def _least_load(problem: Problem, period: int, border: Ints, crossing: Flags) -> float:
    """However the demands are spread over the border, its arcs need this much room together."""
    gamma = problem.gamma[period, border].min(initial=problem.demands)
    peak = worst_deviation(problem.deviation[period, crossing], gamma)
    effective = effective_rates(problem, period, border)[crossing].sum()
    return float(max(problem.rate[period, crossing].sum() + peak, effective))
