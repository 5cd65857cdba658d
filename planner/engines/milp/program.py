"""A mixed-integer program that is built a whole array of variables or constraints at a time.

Variables and constraints are plain index arrays, so a family is a line or two of broadcasting,
and a model with a million terms is built in a fraction of a second.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planner.engines.problem import Floats, Ints

Term = tuple[ArrayLike, Ints]  # coefficients and the variables that they multiply
NEGLIGIBLE = 1e-9  # solvers read smaller coefficients as zero


class Program:
    """Minimise `cost` over variables between `lower` and `upper`, subject to linear constraints."""

    def __init__(self) -> None:
        self.lower, self.upper, self.cost = np.empty(0), np.empty(0), np.empty(0)
        self.integer = np.empty(0, dtype=np.bool_)
        self.start = np.empty(0)  # NaN where there is none
        self.rows = 0
        self._at_least: list[Floats] = []
        self._at_most: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def variables(
        self, upper: ArrayLike, *, lower: ArrayLike = 0.0, cost: ArrayLike = 0.0, integer: bool = False
    ) -> Ints:
        """New variables, in the shape of `upper`."""
        shape, first = np.shape(upper), len(self.cost)
        self.upper = np.append(self.upper, upper)
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.cost = np.append(self.cost, np.broadcast_to(cost, shape))
        self.integer = np.append(self.integer, np.full(shape, integer))
        self.start = np.append(self.start, np.full(shape, np.nan))
        return np.arange(first, len(self.cost)).reshape(shape)

    def constraints(
        self, shape: int | tuple[int, ...], *, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf
    ) -> Ints:
        """New sums with limits, to be filled by `add`."""
        rows = self.rows + np.arange(np.prod(shape, dtype=np.int64)).reshape(shape)
        self.rows += rows.size
        self._at_least.append(np.full(shape, at_least, dtype=np.float64).ravel())
        self._at_most.append(np.full(shape, at_most, dtype=np.float64).ravel())
        return rows

    def add(self, rows: Ints, *terms: Term) -> None:
        """Add terms to constraints. The three arrays broadcast together, and repeated rows sum."""
        for coefficients, variables in terms:
            row, column, value = np.broadcast_arrays(rows, variables, np.asarray(coefficients, np.float64))
            kept = np.abs(value) > NEGLIGIBLE
            self._entries.append((row[kept], column[kept], value[kept]))

    def require(self, *terms: Term, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf) -> Ints:
        """One constraint for each element of the terms, which broadcast together."""
        shape = np.broadcast_shapes(*(variables.shape for _, variables in terms))
        rows = self.constraints(shape, at_least=at_least, at_most=at_most)
        self.add(rows, *terms)
        return rows

    def suggest(self, variables: Ints, values: ArrayLike) -> None:
        """Give integer variables a start. The solver works out the continuous ones."""
        self.start[variables] = values

    def matrix(self) -> tuple[sparse.coo_array, Floats, Floats]:
        """The constraints' coefficients in row order, with their lower and upper limits."""
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        summed = sparse.csr_array((values, (rows, columns)), shape=(self.rows, len(self.cost)))
        return summed.tocoo(), np.concatenate(self._at_least), np.concatenate(self._at_most)
