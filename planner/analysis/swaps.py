"""Cable swaps: the best few for a given use of the cables, and the scenario that they lead to."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from planner.engines.milp import transitions
from planner.engines.milp.program import Program
from planner.engines.milp.solver import solve
from planner.engines.problem import Flags, Ints, Problem
from planner.engines.solution import Run
from planner.model.scenario import Scenario

# A swap must gain this share of the mean group's daily cost, so that none is made for nothing.
LEAST_GAIN = 1e-3


class End(NamedTuple):
    """One end of a listed cable."""

    link: int
    cable: int
    side: Literal["a", "b"]


Pair = tuple[End, End]


class _Kind(NamedTuple):
    """What makes cable ends interchangeable."""

    router: str
    mbps: float  # a port is only known to suit the speed that it runs at
    group: int  # -1 for none
    hours: tuple[bool, ...]  # the periods in which it is on


def swapped(scenario: Scenario, pairs: Iterable[Pair]) -> Scenario:
    cables = [list(link.cables) for link in scenario.links]
    for pair in pairs:
        sockets = [
            {f: getattr(cables[end.link][end.cable], f"{end.side}_{f}") for f in ("group", "port")}
            for end in pair
        ]
        for end, socket in zip(pair, reversed(sockets), strict=True):
            update = {f"{end.side}_{field}": name for field, name in socket.items()}
            cables[end.link][end.cable] = cables[end.link][end.cable].model_copy(update=update)
    links = (
        link.model_copy(update={"cables": tuple(own)})
        for link, own in zip(scenario.links, cables, strict=True)
    )
    return scenario.model_copy(update={"links": tuple(links)})


def best_swaps(problem: Problem, on: Flags, most: int, run: Run, start: Iterable[Pair] = ()) -> list[Pair]:
    """The swaps that leave the groups cheapest, with the cables used as in `on` [period, part].

    No cable end is in two swaps, so they can be made in any order.
    """
    ends = _ends_by_kind(problem, on)
    kinds = list(ends)
    pairs = [
        (i, j)
        for (i, one), (j, other) in combinations(enumerate(kinds), 2)
        if one[:2] == other[:2] and one.group != other.group and one.hours != other.hours
    ]
    if not pairs:
        return []
    program, sizes = Program(), np.array([len(own) for own in ends.values()])
    awake = _add_groups(program, problem)
    effort = LEAST_GAIN * problem.part_cost.sum() / problem.parts.groups
    made = program.variables(sizes[np.array(pairs)].min(axis=1), cost=effort, integer=True)
    program.add(program.constraints((), at_most=most), (1, made))
    _cables_need_groups(program, kinds, sizes, np.array(pairs), made, awake)
    kind_of = {end: index for index, own in enumerate(ends.values()) for end in own}
    known = Counter(tuple(sorted(kind_of[end] for end in pair)) for pair in start)
    program.suggest(made, [known[pair] for pair in pairs])
    if (values := solve(program, run).values) is None:
        return []
    return [
        (ends[kinds[i]].pop(), ends[kinds[j]].pop())
        for (i, j), count in zip(pairs, values[made].round().astype(int), strict=True)
        for _ in range(count)
    ]


def _ends_by_kind(problem: Problem, on: Flags) -> dict[_Kind, list[End]]:
    parts, ends = problem.parts, defaultdict(list)
    for index, link in enumerate(problem.scenario.links):
        for cable in reversed(range(len(link.cables))):
            part = parts.first_cable[index] + cable
            for end, group in zip(
                (End(index, cable, "a"), End(index, cable, "b")), parts.above[part], strict=True
            ):
                router, hours = getattr(link, end.side), tuple(on[:, part].tolist())
                ends[_Kind(router, link.card_capacity_mbps, int(group), hours)].append(end)
    return ends


def _add_groups(program: Program, problem: Problem) -> Ints:
    """[period, group], under the rules of any plan."""
    parts, count = problem.parts, problem.parts.groups
    cost, always = problem.part_cost[:, :count], [parts.wiring.groups[key].always_on for key in parts.keys]
    awake = program.variables(np.ones(cost.shape), lower=always, cost=cost, integer=True)
    children = np.flatnonzero(parts.above[:count, 0] >= 0)
    program.require((1, awake[:, children]), (-1, awake[:, parts.above[children, 0]]), at_most=0)
    transitions.wake_energy(program, awake, problem.part_wake_cost[:, :count])
    transitions.switch_on_limit(program, awake, np.ones_like(awake), problem.scenario.policy.max_switch_ons)
    return awake


def _cables_need_groups(
    program: Program, kinds: list[_Kind], sizes: Ints, pairs: Ints, made: Ints, awake: Ints
) -> None:
    """A socket takes part in one swap at most. Its group is on whenever the cable that it ends up with is."""
    own, other, count = pairs.T.ravel(), pairs.T[::-1].ravel(), np.tile(made, 2)
    program.add(program.constraints(len(kinds), at_most=sizes)[own], (1, count))
    group, hours = np.array([kind.group for kind in kinds]), np.array([kind.hours for kind in kinds]).T * 1
    rows = program.constraints(hours.shape, at_most=np.where(group < 0, np.inf, -sizes * hours))
    program.add(rows, (-sizes, awake[:, group]))
    program.add(rows[:, own], (hours[:, other] - hours[:, own], count))
