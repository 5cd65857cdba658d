"""Safety comes before the switch-on limit: frees links whose spent switch-ons stand in the way."""

import contextlib
from dataclasses import replace

import numpy as np

from planner.engines.problem import Flags, Problem, with_live
from planner.engines.search import greedy_solution
from planner.engines.solution import Run, Solution
from planner.errors import NoPlanError

UNLIMITED = 10**6


def held_back(problem: Problem) -> Flags:
    """[link]: whether its recent switch-ons keep some card off in some period."""
    installed = np.array([link.cards * (not link.maintenance) for link in problem.scenario.links])
    return problem.max_cards.min(axis=0, initial=UNLIMITED) < installed


def release(problem: Problem, links: Flags) -> Problem:
    assert problem.live is not None
    allowed = np.where(links, UNLIMITED, problem.live.switch_ons_allowed)
    return with_live(problem, replace(problem.live, switch_ons_allowed=allowed))


def release_what_traffic_needs(problem: Problem, run: Run, start: Solution | None) -> Problem:
    if not held_back(problem).any():
        return problem
    within = None
    with contextlib.suppress(NoPlanError):
        within = greedy_solution(problem, run, start)
    if within is not None and not within.excess:
        return problem
    free = greedy_solution(release(problem, held_back(problem)), run, within or start)
    if within is not None and within.excess <= free.excess:
        return problem
    return release(problem, np.count_nonzero(free.cards > problem.max_cards, axis=0) > 0)


def override_notes(problem: Problem, solution: Solution) -> tuple[str, ...]:
    """Names the links on which `solution` goes past the limit of the problem as it was posed."""
    live = problem.live
    if live is None:
        return ()
    steps = np.diff(np.roll(solution.cards, -live.period, axis=0), axis=0, prepend=live.cards[None])
    over = (np.maximum(0, steps).cumsum(axis=0) > live.switch_ons_allowed).any(axis=0)
    names = ", ".join(problem.scenario.links[n].name for n in np.flatnonzero(over))
    return (f"To carry the traffic, the plan overrides the switch-on limit of {names}.",) if names else ()
