"""Gathers a trace's figures as they are read, in any order, and lays them out by time and pair."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.errors import InputError
from planner.files.names import RouterNames
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.tables.timestamps import read_times
from planner.model.trace import Trace

MAX_FIGURES = 60_000_000  # times × pairs
MAX_TIMES = 2_000_000
_LEAST_POLL_SECONDS = 30

Batch = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float32]]  # stamps, pairs, rates


class TraceBuilder:
    def __init__(self, path: FilePath, routers: Collection[str] | None, dialect: Dialect) -> None:
        self.path = path
        self.dialect = dialect
        self.notes: list[str] = []
        self.stamps: dict[str, int] = {}
        self._places: list[str] = []  # where each stamp first stands
        self._names = RouterNames(routers, self.notes.append)
        self._pairs: dict[tuple[str, str], int] = {}
        self._batches: list[Batch] = []
        self._figures = 0

    def stamp(self, text: str, place: str) -> int:
        if text not in self.stamps:
            self.stamps[text] = len(self._places)
            self._places.append(place)
        return self.stamps[text]

    def pair(self, source: str, destination: str, place: str) -> int:
        ends = self._names.resolve(source, place), self._names.resolve(destination, place)
        return self._pairs.setdefault(ends, len(self._pairs))

    def add(self, stamps: ArrayLike, pairs: ArrayLike, mbps: ArrayLike) -> None:
        """Add rates with their stamps and pairs; the three are broadcast together."""
        with np.errstate(over="ignore"):
            rates = np.asarray(mbps, np.float32)
        self._batches.append((np.asarray(stamps, np.int32), np.asarray(pairs, np.int32), rates))
        self._figures += rates.size
        if (
            max(self._figures, len(self.stamps) * len(self._pairs)) > MAX_FIGURES
            or len(self.stamps) > MAX_TIMES
        ):
            raise InputError(
                f"{self.path}: more than the limit of {MAX_FIGURES:,} figures (times × pairs) or "
                f"{MAX_TIMES:,} times; use fewer days or a longer interval"
            )

    def build(self, *, omits_zeros: bool | None = None) -> Trace:
        """`omits_zeros`: whether a pair with no entry at some time sent nothing. None asks the figures."""
        if not self._figures:
            raise InputError(f"{self.path}: it holds no traffic figures")
        seconds = read_times(list(self.stamps), self._places.__getitem__, self.dialect, self.notes.append)
        if seconds[0, 0] > seconds[-1, 0]:  # newest first, so a repeated hour's second pass comes first
            seconds = seconds[:, ::-1]
        times, rows = np.unique(seconds, return_inverse=True)
        pairs = sorted(
            self._pairs, key=lambda pair: (pair[0] == pair[1], pair[0].casefold(), pair[1].casefold())
        )
        columns = np.argsort([self._pairs[pair] for pair in pairs])
        mbps, given = self._lay_out(rows.reshape(-1, 2), columns, len(times))
        if not (used := given.any(axis=1)).all():
            times, mbps, given = times[used], mbps[used], given[used]
        self._fill_absent(times, mbps, given, omits_zeros)
        if loops := sum(source == destination for source, destination in pairs):
            self.notes.append(f"left out the traffic of {loops} routers to themselves")
            pairs, mbps = pairs[:-loops], np.ascontiguousarray(mbps[:, :-loops])
        if (impossible := (mbps < 0) | np.isinf(mbps)).any():
            self.notes.append(f"took {impossible.sum():,} negative or infinite rates as missing")
            mbps[impossible] = np.nan
        if np.isnan(mbps).all():
            raise InputError(f"{self.path}: it holds no traffic figures between different routers")
        return Trace(times, tuple(pairs), mbps, tuple(self.notes))

    def _lay_out(
        self, rows: NDArray[Any], columns: NDArray[Any], time_count: int
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        width = len(columns)
        mbps = np.full(time_count * width, np.nan, np.float32)
        given = np.zeros(mbps.shape, bool)
        repeats = 0
        self._batches.reverse()
        while self._batches:  # each is freed once it is placed
            stamps, pairs, rates = (part.ravel() for part in np.broadcast_arrays(*self._batches.pop()))
            for occurrence in (0, 1):  # the second is for an hour that the clocks repeat
                cells = rows[stamps, occurrence] * width + columns[pairs]
                fresh = np.zeros(len(cells), bool)
                fresh[np.unique(cells, return_index=True)[1]] = True
                fresh &= ~given[cells]
                mbps[cells[fresh]], given[cells[fresh]] = rates[fresh], True
                stamps, pairs, rates, cells = stamps[~fresh], pairs[~fresh], rates[~fresh], cells[~fresh]
            self._check_repeats(
                stamps, pairs, (rates != mbps[cells]) & ~(np.isnan(rates) & np.isnan(mbps[cells]))
            )
            repeats += len(cells)
        if repeats:
            self.notes.append(f"left out {repeats:,} figures that repeat others exactly")
        return mbps.reshape(-1, width), given.reshape(-1, width)

    def _check_repeats(self, stamps: NDArray[Any], pairs: NDArray[Any], differs: NDArray[Any]) -> None:
        if differs.any():
            stamp, pair = stamps[differs.argmax()], pairs[differs.argmax()]
            hint = "" if self.dialect.time_zone else "; if the clocks went back then, give --time-zone"
            raise InputError(
                f"{self._places[stamp]}: {'>'.join(list(self._pairs)[pair])} has two different rates "
                f"at {list(self.stamps)[stamp].strip()}{hint}"
            )

    def _fill_absent(
        self, times: NDArray[Any], mbps: NDArray[Any], given: NDArray[Any], omits_zeros: bool | None
    ) -> None:
        absent = given.size - np.count_nonzero(given)
        if not absent:
            return
        if omits_zeros is None:
            if absent > given.size / 3 and np.median(np.diff(times)) < _LEAST_POLL_SECONDS:
                raise InputError(
                    f"{self.path}: the pairs were measured at different times; "
                    "round the times so that the rows of one interval share one"
                )
            omits_zeros = not (mbps == 0).any()
            reading = (
                "0, as the file lists no zeros" if omits_zeros else "missing, as the file lists its zeros"
            )
            self.notes.append(f"took {absent:,} rates that have no row as {reading}")
        if omits_zeros:
            mbps[~given & ~np.isnan(mbps).all(axis=1, keepdims=True)] = 0
