"""Gathers a trace's figures as they are read, in any order, and lays them out by time and series."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.errors import InputError
from planner.files.names import tidy_name
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.names import Names
from planner.importers.readers import polls
from planner.importers.readers.measured import Measured
from planner.importers.readers.series import ANYWHERE, Series
from planner.importers.tables.timestamps import read_times
from planner.importers.units import Unit

MAX_FIGURES = 60_000_000  # times × pairs
MAX_TIMES = 2_000_000
ONLY_RISE = (
    "the figures only ever rise, as running counters do, but were taken as rates; "
    "if they are counters, give --counters"
)
_LEAST_POLL_SECONDS = 30

Batch = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[Any]]  # stamps, series, figures


def check_size(path: FilePath, times: int, figures: int) -> None:
    if figures > MAX_FIGURES or times > MAX_TIMES:
        raise InputError(
            f"{path}: more than the limit of {MAX_FIGURES:,} figures (times × pairs) or "
            f"{MAX_TIMES:,} times; use fewer days or a longer interval"
        )


class TraceBuilder:
    def __init__(
        self, path: FilePath, routers: Collection[str] | None, dialect: Dialect, link_loads: bool = False
    ) -> None:
        self.path = path
        self.dialect = dialect
        self.notes: list[str] = []
        self.stamps: dict[str, int] = {}
        self.names = Names(routers, dialect)
        self.units: list[Unit] = []  # by series
        self._link_loads = link_loads
        self._places: list[str] = []  # where each stamp first stands
        self._series: list[Series] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._scales = np.empty(0)  # rates are kept in Mbit/s, and counts as they are
        self._has_counts = False
        self._batches: list[Batch] = []
        self._figures = 0

    def stamp(self, text: str, place: str) -> int:
        if text not in self.stamps:
            self.stamps[text] = len(self._places)
            self._places.append(place)
        return self.stamps[text]

    def series(self, series: Series, unit: Unit, place: str) -> int:
        """Its number. A router that is to be skipped gets the name ""."""
        spelt = series[:2]
        if (None in spelt or ANYWHERE in spelt) and not self._link_loads:
            raise InputError(
                f"{place}: these are per-interface counters or totals, not traffic between pairs of routers; "
                "give --link-loads to estimate that from them"
            )
        ends = [
            end if end in (None, ANYWHERE) else self.names.resolve(end or "", place) or "" for end in spelt
        ]
        # Routers that were renamed to one keep their own series, which are added up later.
        aliases = [tidy_name(end or "").casefold() for end in spelt]
        key = (*ends, *aliases, series.interface, series.is_inbound)
        if key not in self._numbers:
            self._numbers[key] = len(self._series)
            self._series.append(series._replace(source=ends[0], destination=ends[1]))
            self.units.append(unit)
            self._has_counts |= unit.kind != "rate"
        elif unit != self.units[self._numbers[key]]:
            raise InputError(f"{place}: {self._name(self._numbers[key])} is given twice, in different units")
        return self._numbers[key]

    def add(self, stamps: ArrayLike, series: ArrayLike, figures: ArrayLike) -> None:
        """Add figures, each in its series' unit; the three are broadcast together."""
        if len(self._scales) < len(self.units):
            added = self.units[len(self._scales) :]
            self._scales = np.append(self._scales, [u.megabits if u.kind == "rate" else 1 for u in added])
        numbers = np.asarray(series, np.int32)
        with np.errstate(over="ignore"):
            scaled = np.multiply(figures, self._scales[numbers]).astype(
                np.float64 if self._has_counts else np.float32
            )
        self._batches.append((np.asarray(stamps, np.int32), numbers, scaled))
        self._figures += scaled.size
        check_size(self.path, len(self.stamps), self._figures)

    def build(self, *, omits_zeros: bool | None = None) -> Measured:
        """`omits_zeros`: whether a pair with no entry at some time sent nothing. None asks the figures."""
        if not self._figures:
            raise InputError(f"{self.path}: it holds no traffic figures")
        self.names.report(self.notes.append)
        seconds = read_times(list(self.stamps), self._places.__getitem__, self.dialect, self.notes.append)
        if seconds[0, 0] > seconds[-1, 0]:  # newest first, so a repeated hour's second pass comes first
            seconds = seconds[:, ::-1]
        self._drop_impossible()
        order = sorted(range(len(self._series)), key=lambda number: self._name(number).casefold().split(">"))
        is_staggered = (
            self._figures < 2 / 3 * len(self.stamps) * len(order)
            and np.median(np.diff(np.unique(seconds[:, 0]), append=np.inf)) < _LEAST_POLL_SECONDS
        )
        polled = self._polled(seconds) if self._has_counts or self._link_loads or is_staggered else []
        if self._link_loads or is_staggered or any(one.unit.kind.startswith("counter") for one in polled):
            times, mbps = self._on_one_clock([polled[number] for number in order])
        else:
            times, mbps = self._as_given(seconds, order, omits_zeros)
        if not any(unit.kind.startswith("counter") for unit in self.units):
            self._note_rising(mbps)
        return Measured(times, [self._series[number] for number in order], mbps, self.notes)

    def _name(self, number: int) -> str:
        source, destination, interface, is_inbound, *_ = self._series[number]
        if source is None or destination is None:
            return f"{source or destination} {interface} {'in' if is_inbound else 'out'}"
        return f"{source}>{destination}"

    def _drop_impossible(self) -> None:
        count = 0
        for _, _, figures in self._batches:
            impossible = (figures < 0) | np.isinf(figures)
            figures[impossible] = np.nan
            count += int(impossible.sum())
        if count:
            self.notes.append(f"took {count:,} negative or infinite rates as missing")

    def _note_rising(self, mbps: NDArray[np.float32]) -> None:
        if self.dialect.counters is None and polls.keeps_rising(mbps[:2000, :500].T, least_rises=3):
            self.notes.append(ONLY_RISE)

    def _polled(self, seconds: NDArray[np.float64]) -> list[polls.Polls]:
        """Each series by itself. Bytes that keep rising turn out to be counters."""
        flat = [[part.ravel() for part in np.broadcast_arrays(*batch)] for batch in self._batches]
        stamps, numbers, figures = map(np.concatenate, zip(*flat, strict=True))
        kept = np.flatnonzero(~np.isnan(figures))
        kept = kept[np.argsort(numbers[kept], kind="stable")]
        found = []
        for number, rows in enumerate(
            np.split(kept, np.searchsorted(numbers[kept], range(1, len(self.units))))
        ):
            is_again = np.ones(len(rows), np.intp)  # as in an hour that the clocks repeat
            is_again[np.unique(seconds[stamps[rows], 0], return_index=True)[1]] = 0
            times, firsts, places = np.unique(
                seconds[stamps[rows], is_again], return_index=True, return_inverse=True
            )
            own = figures[rows].astype(np.float64)
            self._check_repeats(stamps[rows], numbers[rows], own != own[firsts][places])
            found.append(polls.Polls(self._name(number), times, own[firsts], self.units[number]))
        if volumes := [one.figures for one in found if one.unit.kind == "volume"]:
            by_interface = all(None in series[:2] for series in self._series)  # whose bytes seldom are not
            if self.dialect.counters is None and polls.keeps_rising(volumes, 1 if by_interface else 8):
                self.units = [u._replace(kind="counter") if u.kind == "volume" else u for u in self.units]
            else:
                self.notes.append(
                    "took the bytes as those of each interval; give --unit byte/s for rates, or "
                    "--counters for running totals"
                )
        return [one._replace(unit=unit) for one, unit in zip(found, self.units, strict=True)]

    def _on_one_clock(self, polled: list[polls.Polls]) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        ends = [one.times[end] for one in polled if len(one.times) for end in (0, -1)]
        if not ends:
            raise InputError(f"{self.path}: it holds no traffic figures")
        step = polls.usual_step(polled)
        count = int((max(ends) - min(ends)) // step) + 1
        check_size(self.path, count, count * len(polled))
        times = min(ends) + step * np.arange(count)
        if any(((one.times - times[0]) % step).any() for one in polled):
            self.notes.append(
                f"the series were polled at different times: took their means over steps of {step:g} s"
            )
        try:
            mbps = polls.on_one_clock(polled, times, step, self.notes.append)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if not (used := ~np.isnan(mbps).all(axis=1)).any():
            raise InputError(
                f"{self.path}: it gives no rate; a running counter needs two polls with no reset"
            )
        return times[used], mbps[used]

    def _as_given(
        self, seconds: NDArray[np.float64], order: list[int], omits_zeros: bool | None
    ) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        check_size(self.path, len(self.stamps), len(self.stamps) * len(order))
        times, rows = np.unique(seconds, return_inverse=True)
        mbps, given = self._lay_out(rows.reshape(-1, 2), np.argsort(order), len(times))
        if not (used := given.any(axis=1)).all():
            times, mbps, given = times[used], mbps[used], given[used]
        self._fill_absent(mbps, given, omits_zeros)
        if self._has_counts:
            if len(times) < 2:
                raise InputError(
                    f"{self.path}: bytes at one time give no rate; for rates, give --unit byte/s"
                )
            step, units = np.median(np.diff(times)), [self.units[number] for number in order]
            mbps *= np.array(
                [1 if unit.kind == "rate" else unit.megabits / step for unit in units], np.float32
            )
        return times, mbps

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
            rates = rates.astype(np.float32, copy=False)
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
                f"{self._places[stamp]}: {self._name(pair)} has two different rates "
                f"at {list(self.stamps)[stamp].strip()}{hint}. If they are parts of its traffic, "
                "--column class=NAME adds them up"
            )

    def _fill_absent(self, mbps: NDArray[Any], given: NDArray[Any], omits_zeros: bool | None) -> None:
        absent = given.size - np.count_nonzero(given)
        if not absent:
            return
        if omits_zeros is None:
            omits_zeros = not (mbps == 0).any()
            reading = (
                "0, as the file lists no zeros" if omits_zeros else "missing, as the file lists its zeros"
            )
            self.notes.append(f"took {absent:,} rates that have no row as {reading}")
        if omits_zeros:
            mbps[~given & ~np.isnan(mbps).all(axis=1, keepdims=True)] = 0
