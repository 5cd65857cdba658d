"""Looks for sides whose border is too thin for the traffic that must cross it."""

from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.engines.milp.cuts import Measure
from planner.engines.problem import Flags, Floats, Ints, Problem

WALKS = 150
STEPS = 12
NOISE = 0.3
MOST_SIDES = 30
MOST_ROUTERS_DENSE = 40  # beyond this a dense product is slower, and takes every core

Matrix: TypeAlias = Floats | sparse.csr_array


class SideSearch:
    """Many short walks at once, each moving the one router that most thins its side's border."""

    def __init__(self, problem: Problem, period: int, seed: int) -> None:
        self._problem = problem
        self._random = np.random.default_rng([seed % 2**32, period])
        self._hops = hop_counts(problem)

    def thin_sides(self, measure: Measure, on: Floats) -> list[Flags]:
        """The likeliest sides to break this measure, when each link has `on` cards or is that much lit."""
        problem, walks = self._problem, np.arange(WALKS)
        if measure.sizes.sum() <= 1:  # the tree already asks for one way across
            return []
        weight = np.ceil(measure.capacity)
        supply = _by_router_pair(problem, (weight * on).repeat(2), problem.tail, problem.head)
        traffic = _by_router_pair(problem, measure.sizes, problem.source, problem.target)
        sides, found = self._random_balls(), {}
        moved = np.zeros(WALKS, dtype=np.int64)
        for step in range(min(STEPS, problem.routers // 2)):
            crossing = np.maximum(_outflow(traffic, sides), _outflow(traffic.T, sides))
            need = np.minimum(measure.most, np.ceil(crossing - 1e-6))
            spare = np.where(need > 0, _outflow(supply, sides) - need, np.inf)
            for walk in np.flatnonzero(spare[:, -1] < -0.02):
                found[(sides[walk] ^ sides[walk, 0]).tobytes()] = spare[walk, -1]
            score = spare[:, :-1] + NOISE * self._random.random(sides.shape)
            if step:
                score[walks, moved] = np.inf
            moved = score.argmin(axis=1)
            sides[walks, moved] ^= True
        thinnest = sorted(found, key=found.__getitem__)[: max(MOST_SIDES, problem.routers // 2)]
        return [np.frombuffer(side, dtype=np.bool_) for side in thinnest]

    def _random_balls(self) -> Flags:
        """Rough balls round a router, and halves of the network nearer to one router than another."""
        centre, rival = self._hops[self._random.integers(self._problem.routers, size=(2, WALKS))]
        reach = self._hops[np.isfinite(self._hops)].max()
        radius = 1 + 0.8 * reach * self._random.random((WALKS, 1)) ** 2
        limit = np.where(np.arange(WALKS)[:, None] % 3 == 0, rival + 0.75, radius)
        return centre + 1.5 * self._random.random(centre.shape) < limit


def hop_counts(problem: Problem) -> Floats:
    """[router, router], over the links in service."""
    usable = problem.max_cards.any(axis=0).repeat(2).astype(float)
    return csgraph.shortest_path(
        _by_router_pair(problem, usable, problem.tail, problem.head), unweighted=True
    )


def _by_router_pair(problem: Problem, values: Floats, rows: Ints, columns: Ints) -> Matrix:
    ends = (rows.astype(np.int32), columns.astype(np.int32))
    matrix = sparse.csr_array((values, ends), shape=(problem.routers, problem.routers))
    matrix.eliminate_zeros()
    return matrix if problem.routers > MOST_ROUTERS_DENSE else matrix.toarray()


def _outflow(matrix: Matrix, sides: Flags) -> Floats:
    """[side, router]: what leaves each side once that router has moved; the last column is for no move."""
    inside = sides.astype(float)
    leaving, arriving = (matrix @ (1 - inside).T).T, inside @ matrix
    now = (inside * leaving).sum(axis=1, keepdims=True)
    return np.hstack([now + (1 - 2 * inside) * (leaving - arriving), now])
