"""Traces as CSV: wide (a column per series) or long (a row per time and series)."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.files.text import MEGABYTE
from planner.importers.names import some
from planner.importers.readers import refusals
from planner.importers.readers.series import (
    Series,
    figure_columns,
    is_inbound,
    is_traffic,
    measured_at,
    of_heading,
    time_columns,
)
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.tables.columns import Columns, rank
from planner.importers.tables.figures import Figures
from planner.importers.tables.rows import NoTableError, Row, Table, open_table
from planner.importers.units import unit_in
from planner.model.zones import find_zone

MAX_TRACE_BYTES = 2048 * MEGABYTE

_CELLS_PER_BATCH = 4_000  # small enough to stay in the processor cache
_NAMING = 'name each series as SRC>DST, {src="A", dst="B"} or "DEVICE INTERFACE in"'
_LEFT_OUT = -1


def read_csv_trace(builder: TraceBuilder) -> None:
    dialect = builder.dialect

    def is_header(cells: list[str]) -> bool:
        columns = Columns(cells, dialect.columns)
        if _is_long(columns) and time_columns(columns, dialect):
            return True
        series = [cell for cell in cells if of_heading(cell, dialect, builder.names.knows)]
        # A title may mention a pair, so a header either names its time column or is all pairs after it.
        return bool(series) and bool(time_columns(columns, dialect) or series == cells[1:])

    try:
        with open_table(builder.path, is_header, dialect, builder.notes.append, MAX_TRACE_BYTES) as table:
            times = time_columns(table.columns, dialect) or [table.columns.get("time") or 0]
            zone = re.search(r"[(\[](.+)[)\]]", table.header[times[-1]])
            if zone and dialect.time_zone is None and find_zone(zone[1]):
                builder.dialect = dataclasses.replace(dialect, time_zone=zone[1])
            (_read_long if _is_long(table.columns) else _read_wide)(table, times, builder)
    except NoTableError as error:
        refusals.refuse_foreign("".join(error.lines), builder.path)
        example = "time,source,destination,rate"
        refusal = refusals.no_header(error, dialect, example, refusals.TRAFFIC_NEEDS, refusals.PORT_NEEDS)
        raise InputError(f"{refusal}. With a column for each, {_NAMING}") if error.lines else error from None


def _is_long(columns: Columns) -> bool:
    has_keys = (
        columns.has_ends("source", "destination")
        or columns.has("device", "interface")
        or columns.has("series")
    )
    return has_keys and any(map(columns.has, ("rate", "in", "out")))


def _has_ways(columns: Columns) -> bool:
    """Whether a column gives each row's direction, and not just the name of a metric."""
    return columns.is_named("direction") or any(rank(heading, "direction") == 0 for heading in columns.header)


def _batches(figures: Figures) -> Iterator[list[Row]]:
    rows = figures.rows()
    while batch := list(islice(rows, 1 + _CELLS_PER_BATCH // len(figures.table.header))):
        yield batch


def _numbered(
    batch: list[Row], columns: list[int], known: dict[Any, int], number: Callable[[Any, int], int]
) -> list[int]:
    """A number for each row's cells in these columns. Only cells not yet `known` cost a Python call."""
    keys = list(map(itemgetter(*columns), map(itemgetter(1), batch)))
    if not all(map(known.__contains__, set(keys))):
        for key, (line, _) in zip(keys, batch, strict=True):
            if key not in known:
                known[key] = number(key, line)
    return list(map(known.__getitem__, keys))


def _stamps(batch: list[Row], columns: list[int], table: Table, builder: TraceBuilder) -> list[int]:
    def stamp(cells: str | tuple[str, str], line: int) -> int:
        return builder.stamp(cells if isinstance(cells, str) else " ".join(cells), table.place(line))

    return _numbered(batch, columns, builder.stamps if len(columns) == 1 else {}, stamp)


def _read_wide(table: Table, times: list[int], builder: TraceBuilder) -> None:
    numbers: dict[int, int] = {}  # of the series, by column
    others = []
    for column, heading in enumerate(table.header):
        if column not in times and (series := of_heading(heading, builder.dialect, builder.names.knows)):
            unit = table.traffic_unit(column, series.unit)
            numbers[column] = builder.series(series, unit, table.place(table.header_line, column))
        elif heading and column not in times:
            others.append(repr(heading[:60]))
    if others:
        table.note(
            f"{table.place(table.header_line)}: columns that name no SRC>DST pair, left out: {some(others)}"
        )
    last_column = {number: column for column, number in numbers.items()}
    for column, number in numbers.items():
        if last_column[number] != column and "{" not in table.header[column]:  # labels change over time
            raise InputError(f"{table.place(table.header_line, column)}: this pair has two columns")
    units = {column: builder.units[number].megabits for column, number in numbers.items()}
    figures = Figures(table, list(numbers), builder.dialect)
    is_shared = len(last_column) < len(numbers)
    for batch in _batches(figures):
        rates = np.array(
            [
                figures.plain([cells[column] for column in numbers])
                or [figures.read(cells[column], line, column, unit) for column, unit in units.items()]
                for line, cells in batch
            ]
        )
        stamps, series_numbers = (
            np.array(_stamps(batch, times, table, builder)),
            np.array([*numbers.values()]),
        )
        if is_shared:
            rows, columns = np.nonzero(~np.isnan(rates))
            builder.add(stamps[rows], series_numbers[columns], rates[rows, columns])
        else:
            builder.add(stamps[:, None], series_numbers, rates)


class _LongRows:
    """Numbers the series that each row of a long table belongs to."""

    def __init__(self, table: Table, builder: TraceBuilder) -> None:
        self._table, self._builder, columns = table, builder, table.columns
        self.figures = figure_columns(columns)
        found: dict[str, int | None]
        if ends := columns.ends("source", "destination"):
            found = {"near": ends[0], "far": ends[1], "interface": columns.get("interface")}
            found |= {f"class {column}": column for column in columns.candidates("class")}
            if found["interface"] is not None or not columns.has("source") or _has_ways(columns):
                found["direction"] = columns.get("direction")
        elif columns.has("device", "interface"):
            found = {role: columns.get(role) for role in ("interface", "direction", "description")}
            found["near"] = columns.get("device")
            if (
                found["direction"] in (None, *self.figures)
                and columns.has("rate")
                and not (columns.has("in") or columns.has("out"))
            ):
                raise InputError(
                    f"{table.place(table.header_line)}: nothing says whether an interface's traffic is in or "
                    "out; give --link-loads with --column in=NAME, --column out=NAME or "
                    "--column direction=NAME"
                )
        else:
            found = {
                "series": columns.get("series"),
                "direction": next(iter(columns.candidates("direction")), None),
            }
            found["direction"] = None if found["direction"] == found["series"] else found["direction"]
        self.keys = {role: n for role, n in found.items() if n is not None and n not in self.figures}
        self._is_flows = columns.has("source", "destination") and "interface" not in self.keys
        self.left_out: dict[str, None] = {}
        self._known: dict[int, dict[Any, int]] = {column: {} for column in self.figures}

    def numbers(self, batch: list[Row], column: int) -> list[int]:
        def number(key: str | tuple[str, ...], line: int) -> int:
            cells = dict(zip(self.keys, [key] if isinstance(key, str) else key, strict=True))
            if (series := self._series(cells, self.figures[column], line)) is None:
                return _LEFT_OUT
            return self._builder.series(
                series, self._table.traffic_unit(column, series.unit), self._table.place(line)
            )

        return _numbered(batch, list(self.keys.values()), self._known[column], number)

    def _series(self, cells: dict[str, str], inbound: bool | None, line: int) -> Series | None:
        metric = cells.get("direction", "") if len(self.figures) == 1 else ""
        inbound = is_inbound(metric) if metric else inbound
        if self._is_flows and "gress" in metric.lower():  # where a flow was seen, not which way it went
            inbound = False
        if inbound is None or not is_traffic(metric):
            self.left_out[repr(metric[:60])] = None
            return None
        if "series" not in cells:
            about = cells.get("description", ""), unit_in(metric)
            part = " ".join(cell for role, cell in cells.items() if role.startswith(("interface", "class")))
            return measured_at(cells["near"], cells.get("far"), part, inbound, *about)
        series = of_heading(cells["series"], self._builder.dialect, self._builder.names.knows)
        if series is None or (inbound and None in series[:2]):
            raise InputError(
                f"{self._table.place(line)}: cannot tell what {cells['series'][:80]!r} measures; {_NAMING}"
            )
        return Series(series.destination, series.source, "", True, "", series.unit) if inbound else series


def _read_long(table: Table, times: list[int], builder: TraceBuilder) -> None:
    rows = _LongRows(table, builder)
    table.note_unread(*times, *rows.keys.values(), *rows.figures)
    if len(rows.figures) == 2 and "far" in rows.keys:
        inbound, outbound = (table.header[column] for column in rows.figures)
        table.note(
            f"took {outbound!r} as the traffic from source to destination, and {inbound!r} as that back"
        )
    if classes := [repr(table.header[n]) for role, n in rows.keys.items() if role.startswith("class")]:
        table.note(f"added up each pair's traffic over {' and '.join(classes)}")
    figures = Figures(table, list(rows.figures), builder.dialect)
    for batch in _batches(figures):
        for column in rows.figures:
            kept, numbers = batch, rows.numbers(batch, column)
            if rows.left_out:
                kept = [row for row, number in zip(batch, numbers, strict=True) if number != _LEFT_OUT]
                numbers = [number for number in numbers if number != _LEFT_OUT]
            rates = figures.plain([cells[column] for _, cells in kept]) or [
                figures.read(cells[column], line, column, builder.units[number].megabits)
                for (line, cells), number in zip(kept, numbers, strict=True)
            ]
            builder.add(_stamps(kept, times, table, builder), numbers, rates)
    if rows.left_out:
        if not builder.units:
            raise InputError(
                f"{table.path}: no row is of traffic in or out; they are of {some(rows.left_out)}"
            )
        table.note(f"left out the rows that are not of traffic in or out: {some(rows.left_out)}")
