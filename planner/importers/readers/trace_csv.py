"""Traces as CSV: wide (a column per pair) or long (a row per time and pair)."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.files.text import MEGABYTE
from planner.importers.dialect import mbps_per
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.tables.figures import Figures
from planner.importers.tables.rows import (
    DESTINATION_WORDS,
    RATE_WORDS,
    SOURCE_WORDS,
    Row,
    Table,
    find_columns,
    open_table,
    words,
)
from planner.model.zones import find_zone

MAX_TRACE_BYTES = 2048 * MEGABYTE

_CELLS_PER_BATCH = 4_000  # small enough to stay in the processor cache
_TIME_WORDS = {"timestamp", "time", "date", "datetime", "ts", "t", "epoch", "unix", "when", "start"}
_ARROW = re.compile(r"\s*(?:-+>|=>|>|→)\s*")
_TRAILING_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$| (\S*/s|\Sbps)$")
_EXPECTED = "expected timestamp and a SRC>DST column per pair, or time, source, destination and rate"


def read_csv_trace(builder: TraceBuilder) -> None:
    note = builder.notes.append
    with open_table(builder.path, _is_header, _EXPECTED, builder.dialect, note, MAX_TRACE_BYTES) as table:
        time_columns = _time_columns(table.header)
        zone = re.search(r"[(\[](.+)[)\]]", table.header[time_columns[-1]])
        if zone and builder.dialect.time_zone is None and find_zone(zone[1]):
            builder.dialect = dataclasses.replace(builder.dialect, time_zone=zone[1])
        (_read_long if _is_long(table.header) else _read_wide)(table, time_columns, builder)


def has_time_column(header: list[str]) -> bool:
    return bool(_named_time_columns(header))


def _is_header(cells: list[str]) -> bool:
    if _is_long(cells):
        return True
    pairs = [cell for cell in cells if _pair(cell)]
    # A title may mention a pair, so a header either names its time column or is all pairs after it.
    return bool(pairs) and (has_time_column(cells) or pairs == cells[1:])


def _is_long(header: list[str]) -> bool:
    kinds = (SOURCE_WORDS, DESTINATION_WORDS, RATE_WORDS)
    return all(find_columns(header, names) for names in kinds) and has_time_column(header)


def _named_time_columns(header: list[str]) -> dict[str, int]:
    named = {
        "".join(words(cell)): index
        for index, cell in reversed(list(enumerate(header)))
        if not _pair(cell) and _TIME_WORDS.intersection(words(cell))
    }
    return dict(reversed(named.items()))


def _time_columns(header: list[str]) -> list[int]:
    named = _named_time_columns(header)
    if "timestamp" in named:
        return [named["timestamp"]]
    if "date" in named and "time" in named:
        return [named["date"], named["time"]]
    return [named.get("time", next(iter(named.values()), 0))]


def _pair(heading: str) -> list[str] | None:
    unit = _TRAILING_UNIT.search(heading) if len(heading) < 1100 else None
    if unit and mbps_per((unit[1] or unit[2] or "").lower()):
        heading = heading[: unit.start()]
    ends = _ARROW.split(heading[:1100])
    return ends if len(ends) == 2 and all(ends) else None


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


def _read_wide(table: Table, time_columns: list[int], builder: TraceBuilder) -> None:
    pairs: dict[int, int] = {}  # by column
    for column, heading in enumerate(table.header):
        place = table.place(table.header_line, column)
        if ends := _pair(heading):
            pairs[column] = builder.pair(ends[0], ends[1], place)
        elif heading and column not in time_columns:
            table.note(f"{place}: left out, as it names no SRC>DST pair")
    last_column = {pair: column for column, pair in pairs.items()}
    for column, pair in pairs.items():
        if last_column[pair] != column:
            raise InputError(f"{table.place(table.header_line, column)}: this pair has two columns")
    units = {column: table.mbps_per_figure(column, builder.dialect.unit) for column in pairs}
    figures = Figures(table, list(pairs), builder.dialect)
    for batch in _batches(figures):
        rates = [
            figures.plain([cells[column] for column in pairs])
            or [figures.read(cells[column], line, column, unit) for column, unit in units.items()]
            for line, cells in batch
        ]
        stamps = np.array(_stamps(batch, time_columns, table, builder))
        builder.add(stamps[:, None], list(pairs.values()), np.array(rates) * list(units.values()))


def _read_long(table: Table, time_columns: list[int], builder: TraceBuilder) -> None:
    source, destination, rate = map(table.column, (SOURCE_WORDS, DESTINATION_WORDS, RATE_WORDS))
    unit = table.mbps_per_figure(rate, builder.dialect.unit)
    figures = Figures(table, [rate], builder.dialect)
    known: dict[tuple[str, str], int] = {}

    def pair(ends: tuple[str, str], line: int) -> int:
        return builder.pair(*ends, table.place(line))

    for batch in _batches(figures):
        pairs = _numbered(batch, [source, destination], known, pair)
        rates = figures.plain([cells[rate] for _, cells in batch]) or [
            figures.read(cells[rate], line, rate, unit) for line, cells in batch
        ]
        builder.add(_stamps(batch, time_columns, table, builder), pairs, np.array(rates) * unit)
