"""A few thousand demands that stand for very many.

A move reroutes all that crosses a link, so on the sample the search makes tens of moves in the time of one.
"""

from dataclasses import replace

import numpy as np

from planner.engines.problem import Ints, Problem

LEAST_DEMANDS = 20_000  # with fewer, the search is quick enough on them all
SAMPLED = 3000
FITTING_ROUNDS = 20


def suits(problem: Problem) -> bool:
    return problem.demands >= LEAST_DEMANDS


def sample_of(problem: Problem, random: np.random.Generator) -> tuple[Problem, Ints]:
    """A problem of only some demands, in which each router sends and receives as much; and their numbers."""
    size = problem.rate.mean(axis=0)
    size = size + 0.01 * size.mean() + 1e-12  # so that a demand of rate zero has a chance
    chance = np.minimum(1, SAMPLED * size / size.sum())
    # One draw at even steps through the sources, which gives each its share.
    order = np.lexsort((random.random(problem.demands), problem.source))
    taken = np.zeros(problem.demands, np.bool_)
    taken[order] = np.diff(np.floor(random.random() + np.cumsum(np.append(0, chance[order])))) > 0
    largest_first = np.argsort(-size, kind="stable")
    for ends in (problem.source, problem.target):
        taken[largest_first[np.unique(ends[largest_first], return_index=True)[1]]] = True
    kept = np.flatnonzero(taken)
    rate = problem.rate[:, kept] / chance[kept]
    for whole, part in zip(problem.rate, rate, strict=True):
        totals = [(ends[kept], np.bincount(ends, whole)) for ends in (problem.source, problem.target)]
        for ends, total in totals * FITTING_ROUNDS:
            part *= total[ends] / np.maximum(np.bincount(ends, part)[ends], 1e-300)
    weight = problem.stretch_weight[:, kept] / chance[kept]
    demands = tuple(problem.scenario.demands[demand] for demand in kept)
    live = problem.live
    sampled = replace(
        problem,
        scenario=problem.scenario.model_copy(update={"demands": demands}),
        source=problem.source[kept],
        target=problem.target[kept],
        rate=np.ascontiguousarray(rate),
        deviation=np.ascontiguousarray(problem.deviation[:, kept]),
        max_delay=problem.max_delay[kept],
        shortest=problem.shortest[kept],
        stretch_weight=weight,
        reroute_cost=problem.reroute_cost * problem.demands / len(kept),
        live=live and replace(live, paths=[live.paths[demand] for demand in kept]),
    )
    return sampled, kept
