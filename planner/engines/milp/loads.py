"""A period's paths as numbers: the cards that they need, and what robustness adds to a rate."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from planner.engines.problem import Arcs, Flags, Floats, Ints, Problem
from planner.engines.solution import Solution

PIECES = (2, 3, 4)
SLACK = 1 + 5e-7  # between the solver's tolerance and the verifier's


@dataclass(frozen=True)
class Routes:
    """One period's paths, by demand, and bypasses, by link."""

    paths: list[Arcs]
    bypasses: dict[int, Arcs] = field(default_factory=dict)


def routes_of(solution: Solution) -> list[Routes]:
    bypasses = solution.bypasses or [{} for _ in solution.paths]
    return [Routes(*period) for period in zip(solution.paths, bypasses, strict=True)]


def incidence(problem: Problem, paths: list[Arcs]) -> Floats:
    """[path, arc]: 1 where the path takes the arc."""
    taken = np.zeros((len(paths), 2 * problem.links))
    for row, path in zip(taken, paths, strict=True):
        row[list(path)] = 1
    return taken


def without_dust(cards: Floats) -> Floats:
    """Loads near the solver's tolerance lead it to false proofs. Leaving them out only relaxes a model."""
    return np.where(cards < 1e-6, 0, cards)


def links_in_use(taken: Floats) -> Flags:
    return taken.sum(axis=0).reshape(-1, 2).sum(axis=1) > 0


def worst_deviation(deviations: Floats, gamma: ArrayLike) -> Floats:
    """Equation (14) along the last axis: the Γ largest deviations, the last of them in part."""
    share = np.clip(np.asarray(gamma)[..., None] - np.arange(deviations.shape[-1]), 0, 1)
    return (share * -np.sort(-deviations)).sum(axis=-1)


def effective_rate(rate: Floats, deviation: Floats, gamma: ArrayLike, room: ArrayLike) -> Floats:
    """Rates whose plain sum fits an arc whenever the robust load does, if it has at most this room.

    A feasible arc has a threshold θ with Σ (rate + (deviation − θ)⁺) ≤ room − Γθ. Scale that to `room`
    and give each demand its least weight over all θ, which is at θ = 0 or θ = its deviation.
    """
    left = np.maximum(1 - np.asarray(gamma) * deviation / np.maximum(room, 1e-300), 1e-5)
    return np.minimum(rate + deviation, rate / left)


def whole_pieces(share: Floats, pieces: int) -> Floats:
    """How many of a full link's equal pieces each share of it exceeds.

    Unsplit demands that fit the link together exceed at most `pieces - 1`: no two are over a half.
    """
    return np.maximum(0, np.ceil(share * pieces * (1 - 1e-5)) - 1)


def cards_needed(problem: Problem, period: int, routes: Routes) -> Ints | None:
    """The fewest cards that carry these routes, or None if the links or chassis cannot."""
    taken = incidence(problem, routes.paths)
    nominal = problem.rate[period] @ taken
    peak = worst_deviation(taken.T * problem.deviation[period], problem.gamma[period].repeat(2))
    cards = _whole_cards((nominal + peak) / problem.card_room.repeat(2)) * taken.any(axis=0)
    for link in np.flatnonzero(problem.needs_bypass & links_in_use(taken)).tolist():
        if not routes.bypasses.get(link):
            return None
        for direction in (0, 1):
            arcs = np.array(routes.bypasses[link]) ^ direction
            load = nominal[arcs] + nominal[2 * link + direction]
            cards[arcs] = np.maximum(cards[arcs], _whole_cards(load / problem.card_failure_room[arcs // 2]))
    needed = np.maximum(problem.min_cards, cards.reshape(-1, 2).max(axis=1))
    through = np.bincount(problem.tail, nominal + nominal[np.arange(len(nominal)) ^ 1], problem.routers)
    fits = (needed <= problem.max_cards[period]).all() and (through <= SLACK * problem.chassis_room).all()
    return needed.astype(np.int64) if fits and all(routes.paths) else None


def _whole_cards(load: Floats) -> Floats:
    return np.maximum(1, np.ceil(load / SLACK))
