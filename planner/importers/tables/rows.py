"""Finds the table in a CSV file: its separator, its header, and which rows are data."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from typing import TextIO

from planner.errors import InputError
from planner.files.text import MAX_DOCUMENT_BYTES, MEGABYTE, FilePath, Note, open_text
from planner.importers.dialect import Dialect
from planner.importers.tables.columns import LINK_ROLES, TRAFFIC_ROLES, Columns, rank, shown
from planner.importers.units import NOT_TRAFFIC, Unit, spaced, unit_in

Row = tuple[int, list[str]]  # the line number and the cells

MAX_TITLE_LINES = 100
MAX_LINE_CHARACTERS = 8 * MEGABYTE

_BLOCK_CHARACTERS = 32_768
_CELLS_PER_RUN = 2_000
_ALIGNED = "  "  # stands for a tab or a run of spaces, between cells that may hold single spaces
_SEPARATORS = (",", ";", "\t", "|", _ALIGNED, " ")
_GAP = re.compile(r"\s{2,}|\t")
_FIGURES = ("capacity", "rate", "in", "out")
_ROLES = (*LINK_ROLES, *TRAFFIC_ROLES)
_ROW_COUNT = re.compile(r"\d+ rows? ")  # as a database's client ends a table
_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "average", "mean"})


class NoTableError(InputError):
    """No line near the top is the header that was looked for."""

    def __init__(self, path: FilePath, lines: list[str]) -> None:
        self.lines = [line for line in lines if line.strip()]
        cause = f"found no header in the first {MAX_TITLE_LINES} lines" if self.lines else "the file is empty"
        super().__init__(f"{path}: {cause}")


def splits(line: str) -> Iterator[tuple[str, list[str]]]:
    """A line's cells by each separator, the likeliest first."""
    line = line.strip("\n ")
    for separator in sorted(_SEPARATORS, key=lambda mark: (mark == " ", mark == _ALIGNED, -line.count(mark))):
        cells = [cell.strip().lstrip("\ufeff") for cell in _cells(line, separator)]
        while cells and not cells[-1]:
            cells.pop()
        is_prose = separator == " " and len(cells) > 4 and not all(re.search("[>_]", c) for c in cells[1:])
        if cells and not (is_prose and any(re.search(r"[,:;]|\.$", cell) for cell in cells)):
            yield separator, cells


def likely_cells(line: str) -> list[str]:
    return next((cells for _, cells in splits(line) if len(cells) > 1), line.split()[:1])


def _cells(line: str, separator: str) -> list[str]:
    if separator == _ALIGNED:
        return _GAP.split(line.strip())
    try:
        line = line.replace("\t", " ").strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


class Table:
    """A header and the rows below it, each as wide as the header. The rows can be read once.

    A table that is part of a sheet starts at `first_line`, and its rows may stop short of its last columns.
    """

    def __init__(
        self,
        file: TextIO,
        path: FilePath,
        is_header: Callable[[list[str]], bool],
        dialect: Dialect,
        note: Note,
        first_line: int | None = None,
    ) -> None:
        self.path = path
        self.note = note
        self._dialect = dialect
        self._is_ragged = first_line is not None
        # Whole lines in blocks: as fast as iterating the file, but an endless line cannot fill the memory.
        blocks = iter(lambda: file.read(_BLOCK_CHARACTERS) + file.readline(MAX_LINE_CHARACTERS), "")
        lines: Iterator[str] = chain.from_iterable(map(io.StringIO, blocks))
        self._title: list[str] = []
        self.header_line = (first_line or 1) - 1
        self.separator, self.header, lines = self._find_header(lines, is_header)
        self.columns = Columns(self.header, dialect.columns, self.place(max(1, self.header_line)))
        self._units = [""] * len(self.header)
        rows = chain.from_iterable(self._runs_of_rows(lines))
        first = list(islice(rows, 1))
        if first and self._is_units_row(first[0][1]):
            self._units = first.pop()[1]
        self.rows: Iterator[Row] = chain(first, rows)
        if self.columns.has("unit"):
            self.rows = self._with_units(self.rows)

    def place(self, line: int, column: int | None = None) -> str:
        return f"{self.path}, line {line}" + ("" if column is None else f", column {self.header[column]!r}")

    def stated_unit(self, column: int) -> Unit | None:
        """The unit in a column's heading, or in the row of units."""
        heading = self.header[column]
        if "{" in heading:  # neither a label nor a router's name is a unit
            heading = ""
        elif re.search("[>→]", heading) or not any(column in self.columns.candidates(r) for r in _FIGURES):
            heading = "".join(re.findall(r"[(\[][^>]*$| \S*/s$| \S?[bB]ps$", heading))
        heading = f"{heading} {self._units[column]}"
        if NOT_TRAFFIC.search(spaced(heading)):
            raise InputError(f"{self.place(self.header_line, column)}: not a rate of bits or bytes")
        return unit_in(heading)

    def title_unit(self) -> Unit | None:
        unit = unit_in(" ".join(self._title))
        return unit if unit and unit.kind == "rate" else None

    def traffic_unit(self, column: int, stated: Unit | None = None) -> Unit:
        return self._dialect.traffic_unit(self.stated_unit(column) or stated, self.title_unit())

    def note_unread(self, *used: int | None) -> None:
        if unread := self.columns.others(*used, *self.columns.candidates("unit")):
            self.note(f"left out the columns {', '.join(unread[:10])}{', ...' if unread[10:] else ''}")

    def _find_header(
        self, lines: Iterator[str], is_header: Callable[[list[str]], bool]
    ) -> tuple[str, list[str], Iterator[str]]:
        for line in islice(lines, MAX_TITLE_LINES):
            for separator, cells in splits(line):
                if is_header(cells):
                    self.header_line += len(self._title) + 1
                    is_padded = separator == "\t" and "" in cells[1:]
                    if is_padded and is_header(filled := list(filter(None, cells))):
                        return _ALIGNED, filled, lines
                    below = list(islice(lines, 5))
                    if separator in (_ALIGNED, " "):
                        cells = self._fitted(cells, line[0].isspace(), below)
                    return separator, cells, chain(below, lines)
            self._title.append(line)
        for header in filter(is_header, map(likely_cells, self._dialect.headers)):
            for index, line in enumerate(self._title):
                separator, cells = next(((s, c) for s, c in splits(line) if len(c) > 1), ("", []))
                if len(cells) == len(header) and not line.startswith("#"):
                    rows, self._title = self._title[index:], self._title[:index]
                    if "".join(self._title).strip():
                        self.note(f"{self.path}: left out the lines above line {index + 1}")
                    self.header_line += index
                    return separator, header, chain(rows, lines)
            raise InputError(f"{self.path}: no line has a cell for each of --header {shown(header)}")
        raise NoTableError(self.path, self._title)

    def _fitted(self, header: list[str], is_indented: bool, below: list[str]) -> list[str]:
        """Spaces cannot show an empty cell, so a header and its rows may differ by one."""
        rows = [line.split() for line in below if re.match(r"[^#]*?\w", line)]
        extras = {len(row) - len(header) for row in rows}
        if extras == {-1} and header[0] in ("#", "%", "//"):
            return header[1:]
        if extras == {-1} and all(rank(header[-1], role) is None for role in _ROLES):
            self.note(f"{self.path}: the rows are a cell short: took it to be {header[-1]!r}")
            return header[:-1]
        if extras == {1} and is_indented and all(row[0] == str(n) for n, row in enumerate(rows)):
            return ["", *header]  # a data frame's row numbers
        return header

    def _with_units(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Moves each row's unit from its own column to the figures."""
        own = self.columns.get("unit") or 0
        columns = {column for role in _FIGURES for column in self.columns.candidates(role)}
        for line, cells in rows:
            for column in columns:
                if cells[column].strip()[-1:].isdigit() and cells[own].strip()[:1].isalpha():
                    cells[column] = f"{cells[column].strip()} {cells[own].strip()}"
            yield line, cells

    def _realigned(self, line: str) -> str:
        """With one tab between cells, however they were lined up."""
        width = len(self.header)
        by_tab, by_gap, by_space = (_cells(line.rstrip("\n"), mark) for mark in ("\t", _ALIGNED, " "))
        fitting = [cells for cells in (by_gap, by_tab, by_space) if len(cells) == width]
        has_figure = any(cell[:1].isdigit() for cell in by_space[1:])  # so it is a row, and no remark
        return "\t".join(fitting[0] if fitting else by_space if self._is_ragged or has_figure else by_gap)

    def _runs_of_rows(self, lines: Iterator[str]) -> Iterator[Iterable[Row]]:
        """Most runs are plainly all data, and pass without a look at each row."""
        if is_aligned := self.separator in (_ALIGNED, " "):
            lines = map(self._realigned, lines)
        reader = csv.reader(lines, delimiter="\t" if is_aligned else self.separator, skipinitialspace=True)
        width, line = len(self.header), self.header_line + 1
        try:
            while run := list(islice(reader, 1 + _CELLS_PER_RUN // width)):
                rows: Iterable[Row] = enumerate(run, line)
                if set(map(len, run)) != {width} or not all(
                    map(self._starts_data, set(map(itemgetter(0), run)))
                ):
                    rows = [(number, cells[:width]) for number, cells in rows if self._is_data(number, cells)]
                yield rows
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            place = self.place(self.header_line + reader.line_num)
            raise InputError(f"{place}: not valid CSV: {error}") from None

    def _starts_data(self, cell: str) -> bool:
        word = cell.lower().rstrip(": ")
        return word[:1].isalnum() and word not in _SUMMARIES and word != self.header[0].lower()

    def _is_data(self, line: int, cells: list[str]) -> bool:
        width = len(self.header)
        is_misfit = len(cells) < width or any(cell.strip() for cell in cells[width:])
        if self.separator == "\t" and is_misfit and re.search(r"  |\d \d|^\t| \t", whole := "\t".join(cells)):
            cells[:] = self._realigned(whole).split("\t")  # spaces stand in for some tabs
        if len(cells) == width and self._starts_data(cells[0]):
            return True
        filled = list(islice(filter(None, (cell.strip(" \t\xa0\x1a\ufeff") for cell in cells)), width + 1))
        if not filled or filled == [cell for cell in self.header if cell]:
            return False
        first = filled[0]
        if first == "#" or first.startswith("# ") or all(set(cell) <= set("-=_+:") for cell in filled):
            return False
        is_summary = first.lower().rstrip(":") in _SUMMARIES and not (filled[1:] and filled[1][0].isalpha())
        is_remark = len(filled) == 1 and (not first[0].isdigit() or _ROW_COUNT.match(first))
        if is_summary or (is_remark and len(cells) != width):
            self.note(f"{self.place(line)}: left out, as it is not data: {first[:40]!r}")
            return False
        if self._is_ragged:
            cells += [""] * (width - len(cells))
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            hint = (
                "; are decimal commas left unquoted?" if len(cells) > width and self.separator == "," else ""
            )
            raise InputError(f"{self.place(line)}: {len(cells)} cells, but the header has {width}{hint}")
        return True

    def _is_units_row(self, cells: list[str]) -> bool:
        ends = self.columns.candidates("a") + self.columns.candidates("b")  # a router may be called GB
        others = [cell for column, cell in enumerate(cells) if column not in ends]
        has_unit = any(unit_in(cell) or NOT_TRAFFIC.search(cell) for cell in others)
        return has_unit and not any(character.isdigit() for character in "".join(cells))


@contextmanager
def open_table(
    path: FilePath,
    is_header: Callable[[list[str]], bool],
    dialect: Dialect,
    note: Note,
    limit: int = MAX_DOCUMENT_BYTES,
) -> Iterator[Table]:
    with open_text(path, encoding=dialect.encoding, limit=limit, note=note) as file:
        yield Table(file, path, is_header, dialect, note)
