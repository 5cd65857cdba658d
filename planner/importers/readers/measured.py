"""Series of rates as they were measured, and their sum for each pair of routers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.importers.readers.series import Series

Pair = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Measured:
    times: NDArray[np.float64]
    series: list[Series]  # with the topology's names for the routers
    mbps: NDArray[np.float32]  # [time, series]
    notes: list[str]

    def by_pair(self, pairs: Sequence[Pair | None]) -> tuple[list[Pair], NDArray[np.float32]]:
        """Adds up the series that `pairs` gives the same pair, and leaves out those it gives none.

        Where both ends measured a pair, the sender's figure stands and the receiver's fills its gaps.
        """
        sides: dict[Pair, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for column, (pair, series) in enumerate(zip(pairs, self.series, strict=True)):
            if pair:
                sides[pair][series.is_inbound].append(column)
        if len(sides) == len(pairs):
            return list(sides), self.mbps
        mbps = np.empty((len(self.times), len(sides)), np.float32)
        for column, both in enumerate(sides.values()):
            first, second = (self._sum(side) for side in sorted(both, key=len, reverse=True))
            mbps[:, column] = np.where(np.isnan(first), second, first)
        return list(sides), mbps

    def _sum(self, columns: list[int]) -> NDArray[np.float32]:
        """A hole in one member leaves a hole, but before it is first seen and after it is last it adds 0."""
        figures = self.mbps[:, columns]
        seen = ~np.isnan(figures)
        exists = np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]
        return np.where(seen.any(axis=1), np.where(exists, figures, 0).sum(axis=1), np.nan)
