"""Finds the table in a CSV file: its separator, its header, and which rows are data."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from typing import TextIO

from planner.errors import InputError
from planner.files.text import MAX_DOCUMENT_BYTES, MEGABYTE, FilePath, Note, open_text
from planner.importers.dialect import Dialect, mbps_per

Row = tuple[int, list[str]]  # the line number and the cells

MAX_TITLE_LINES = 100
MAX_LINE_CHARACTERS = 8 * MEGABYTE
SOURCE_WORDS = frozenset({"src", "source", "from", "origin", "ingress"})
DESTINATION_WORDS = frozenset({"dst", "dest", "destination", "to", "target", "egress"})
A_WORDS = SOURCE_WORDS | {"a", "1", "node1", "router1"}
B_WORDS = DESTINATION_WORDS | {"b", "z", "2", "node2", "router2"}
RATE_WORDS = frozenset(
    {"rate", "mbps", "traffic", "demand", "value", "load", "throughput", "bandwidth", "bw"}
)

_BLOCK_CHARACTERS = 32_768
_CELLS_PER_RUN = 2_000
_SEPARATORS = ",;\t| "
_FILLER_WORDS = frozenset({"router", "node", "name", "id", "site", "pop", "link", "end", "avg", "mean", "in"})
_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "average", "mean"})
_RATE_UNIT = re.compile(
    r"(?i:(?<![a-z\d])(?<!\d )(?:[kmgt]?(?:bps|b(?:its?)?[/_]s(?:ec)?)|[kmgt]bit)(?![a-z]))"
    r"|(?<=[(\[])(?:[MG]b?|kb)(?=[)\]])"
)
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_OTHER_UNIT = re.compile(
    r"(?i:bytes?|octets?|pps|packets)(?![a-z])|%|(?<![A-Za-z])(?:[kKMGT]B(?![A-Zi])|B/s|Bps)"
)


class NoTableError(InputError):
    """No line near the top is the header that was looked for."""


def words(cell: str) -> list[str]:
    """A header's words, without its unit or filler: ["source"] for "Source router"."""
    plain = _RATE_UNIT.sub(" ", _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", cell)))
    plain = re.sub(r"[(\[].*", " ", plain).lower()
    found = [word for word in re.findall(r"[^\W_]+", plain) if word not in _FILLER_WORDS]
    return found or (["mbps"] if _RATE_UNIT.search(cell) else [])


def find_columns(header: Sequence[str], names: Collection[str]) -> list[int]:
    return [index for index, cell in enumerate(header) if len(cell) < 100 and "".join(words(cell)) in names]


class Table:
    """A header and the rows below it, each as wide as the header. The rows can be read once."""

    def __init__(
        self, file: TextIO, path: FilePath, is_header: Callable[[list[str]], bool], expected: str, note: Note
    ) -> None:
        self.path = path
        self.note = note
        # Whole lines in blocks: as fast as iterating the file, but an endless line cannot fill the memory.
        blocks = iter(lambda: file.read(_BLOCK_CHARACTERS) + file.readline(MAX_LINE_CHARACTERS), "")
        lines = chain.from_iterable(map(io.StringIO, blocks))
        self._title: list[str] = []
        self.separator, self.header = self._find_header(lines, is_header, expected)
        self.header_line = len(self._title) + 1
        self._units = [""] * len(self.header)
        rows = chain.from_iterable(self._runs_of_rows(lines))
        first = list(islice(rows, 1))
        if first and self._is_units_row(first[0][1]):
            self._units = first.pop()[1]
        self.rows: Iterator[Row] = chain(first, rows)

    def place(self, line: int, column: int | None = None) -> str:
        return f"{self.path}, line {line}" + ("" if column is None else f", column {self.header[column]!r}")

    def column(self, names: Collection[str]) -> int:
        """The one column that goes by any of these names."""
        first, *others = find_columns(self.header, names)
        if others:
            raise InputError(
                f"{self.place(self.header_line)}: both {self.header[first]!r} and "
                f"{self.header[others[0]]!r} could be the column to read; rename one"
            )
        return first

    def mbps_per_figure(self, column: int, given: str | None) -> float:
        """The column's unit: its own, else the one given, else the title's, else Mbit/s."""
        heading = self.header[column]
        if ">" in heading:  # a router's name is not a unit
            heading = "".join(re.findall(r"[(\[][^>]*$| \S*/s$| \Sbps$", heading))
        heading = _CAMEL_HUMP.sub(" ", f"{heading} {self._units[column]}")
        if _OTHER_UNIT.search(heading):
            raise InputError(f"{self.place(self.header_line, column)}: not a bit rate; convert it to Mbit/s")
        unit = _RATE_UNIT.search(heading) or (None if given else _RATE_UNIT.search(" ".join(self._title)))
        return mbps_per(unit[0].lower().replace("_", "/") if unit else given or "M") or 1.0

    def _find_header(
        self, lines: Iterator[str], is_header: Callable[[list[str]], bool], expected: str
    ) -> tuple[str, list[str]]:
        for line in islice(lines, MAX_TITLE_LINES):
            for separator in sorted(_SEPARATORS, key=lambda mark: (mark == " ", -line.count(mark))):
                try:
                    cells = next(csv.reader([line.strip("\n ")], delimiter=separator, skipinitialspace=True))
                except csv.Error:
                    continue
                cells = [cell.strip().lstrip("\ufeff") for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                is_prose = separator == " " and not all(">" in cell for cell in cells[1:]) and len(cells) > 4
                if not is_prose and is_header(cells):
                    return separator, cells
            self._title.append(line)
        if not "".join(self._title).strip():
            raise NoTableError(f"{self.path}: the file is empty")
        raise NoTableError(f"{self.path}: found no header in the first {MAX_TITLE_LINES} lines: {expected}")

    def _runs_of_rows(self, lines: Iterator[str]) -> Iterator[Iterable[Row]]:
        """Most runs are plainly all data, and pass without a look at each row."""
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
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
        if len(cells) == width and self._starts_data(cells[0]):
            return True
        filled = list(islice(filter(None, (cell.strip(" \t\xa0\x1a\ufeff") for cell in cells)), width + 1))
        if not filled or filled == [cell for cell in self.header if cell]:
            return False
        first = filled[0]
        if first.startswith("# ") or all(set(cell) <= set("-=_+:") for cell in filled):
            return False
        is_summary = first.lower().rstrip(":") in _SUMMARIES and not (filled[1:] and filled[1][0].isalpha())
        if is_summary or (len(filled) == 1 and not first[0].isdigit() and len(cells) != width):
            self.note(f"{self.place(line)}: left out, as it is not data: {first[:40]!r}")
            return False
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            hint = (
                "; are decimal commas left unquoted?" if len(cells) > width and self.separator == "," else ""
            )
            raise InputError(f"{self.place(line)}: {len(cells)} cells, but the header has {width}{hint}")
        return True

    def _is_units_row(self, cells: list[str]) -> bool:
        ends = find_columns(self.header, A_WORDS | B_WORDS)  # a router may be called GB
        others = [cell for column, cell in enumerate(cells) if column not in ends]
        has_unit = any(_RATE_UNIT.search(cell) or _OTHER_UNIT.search(cell) for cell in others)
        return has_unit and not any(character.isdigit() for character in "".join(cells))


@contextmanager
def open_table(
    path: FilePath,
    is_header: Callable[[list[str]], bool],
    expected: str,
    dialect: Dialect,
    note: Note,
    limit: int = MAX_DOCUMENT_BYTES,
) -> Iterator[Table]:
    """`expected` describes the header, for the message when there is none."""
    with open_text(path, encoding=dialect.encoding, limit=limit, note=note) as file:
        yield Table(file, path, is_header, expected, note)
