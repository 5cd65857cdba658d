"""Safety comes before the switch-on limit: frees links whose spent switch-ons stand in the way."""

import contextlib
from dataclasses import replace

import numpy as np

from planner.engines.problem import UNLIMITED, Flags, Ints, Problem, with_live
from planner.engines.search import greedy_solution
from planner.engines.solution import Run, Solution
from planner.errors import NoPlanError


def held_back(problem: Problem) -> Flags:
    """[link]: whether its recent switch-ons keep some card off in some period."""
    installed = np.array([link.cards * (not link.maintenance) for link in problem.scenario.links])
    return problem.max_cards.min(axis=0, initial=UNLIMITED) < installed


def release(problem: Problem, links: Flags) -> Problem:
    assert problem.live is not None
    allowed = np.where(links, UNLIMITED, problem.live.switch_ons_allowed)
    parts = problem.parts
    freed = parts.with_all_above(np.pad(links[parts.link], (parts.groups, 0)))
    for_parts = np.where(freed, UNLIMITED, problem.live.part_switch_ons_allowed)
    live = replace(problem.live, switch_ons_allowed=allowed, part_switch_ons_allowed=for_parts)
    return with_live(problem, live)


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
    """Names the links and groups on which `solution` goes past the limit of the problem as it was posed."""
    live = problem.live
    if live is None:
        return ()

    def over(on: Ints, now: Ints, allowed: Ints) -> Flags:
        steps = np.diff(np.roll(on, -live.period, axis=0), axis=0, prepend=now[None])
        return np.asarray((np.maximum(0, steps).cumsum(axis=0) > allowed).any(axis=0))

    parts = over(solution.parts.astype(int), live.parts.astype(int), live.part_switch_ons_allowed)
    links = over(solution.cards, live.cards, live.switch_ons_allowed) | (problem.parts.cards(parts) > 0)
    names = [problem.scenario.links[n].name for n in np.flatnonzero(links)]
    names += [" ".join(problem.parts.keys[n]) for n in np.flatnonzero(parts[: problem.parts.groups])]
    note = f"To carry the traffic, the plan overrides the switch-on limit of {', '.join(names)}."
    return (note,) if names else ()
