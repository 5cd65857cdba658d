"""Fits single paths on equipment that a solver has chosen. It may add to that, but can save none of it."""

import math
from dataclasses import replace

from planner.engines.problem import Flags, Ints, Problem
from planner.engines.search.episode import Episode, Stint, cool
from planner.engines.search.worker import Worker, routings_of
from planner.engines.solution import Run, Solution

HEAT = 0.25  # in cards
MOVES_A_DEMAND = 25


def pack_period(
    problem: Problem, run: Run, t: int, cards: Ints, parts: Flags, day: Solution | None
) -> Solution:
    """The day with period `t` routed on this equipment, less what then carries nothing.

    With no `day`, the other periods are left empty.
    """
    packer, groups = Worker(problem, run.seed), problem.parts.groups
    packer.day.link_periods["least"][t] = cards
    for field in ("least", "wanted"):
        packer.day.part_periods[field][t, :groups] = parts[:groups]
    if day is not None:
        chosen = day.parts.copy()
        chosen[t] = parts
        kept = [path if cards[[arc // 2 for arc in path]].all() else () for path in day.paths[t]]
        paths = [kept if period == t else own for period, own in enumerate(day.paths)]
        packer.adopt_day(routings_of(problem, replace(day, paths=paths, parts=chosen)))
    packer.settle()
    packer.route_period(t)
    cool(packer, Episode(t, HEAT), Stint(run, math.inf, MOVES_A_DEMAND * problem.demands))
    trimmed = Worker(problem, run.seed)
    trimmed.adopt_day(packer.day_routings())
    return trimmed.solution()
