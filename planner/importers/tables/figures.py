"""Reads a table's figures, whichever decimal mark and digit grouping it uses."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain

from planner.errors import InputError
from planner.importers.dialect import DECIMAL_MARKS, Dialect
from planner.importers.tables.rows import Row, Table
from planner.importers.units import mbps_per

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "nan", "null", "none", "nil", "u", "\\n"}
_MISSING |= {"undefined", "unknown", "no data", "auto", "tbd"}
_SPREADSHEET_ERROR = re.compile(r"#[a-z/0]+[!?]?")
_FIGURE = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?) ?([A-Za-z/]*)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: a little over one, or over a thousand
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{2,3})*[,' ]\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_MAX_CELLS_HELD = 500_000


class Figures:
    """The figures in some columns. One decimal mark holds for the whole file."""

    def __init__(self, table: Table, columns: Sequence[int], dialect: Dialect) -> None:
        self.table = table
        self.columns = columns
        self.mark = DECIMAL_MARKS.get(dialect.decimal or "")

    def rows(self) -> Iterator[Row]:
        """The table's rows. Those from the first ambiguous figure on wait until one shows the mark."""
        return chain(self._rows_until_settled(), self.table.rows)

    def _rows_until_settled(self) -> Iterator[Row]:
        held: list[Row] = []
        doubt: tuple[int, int, str] | None = None
        while self.mark is None and len(held) * len(self.table.header) < _MAX_CELLS_HELD:
            if (row := next(self.table.rows, None)) is None:
                break
            for column in self.columns:
                if self.mark is None and self._is_ambiguous(row[1][column]):
                    doubt = doubt or (row[0], column, row[1][column])
            if doubt:
                held.append(row)
            else:
                yield row
        if doubt and self.mark is None:
            line, column, cell = doubt
            if self.table.separator != "," or "," in cell:
                raise InputError(
                    f"{self.table.place(line, column)}: the mark in {cell.strip()!r} may be a decimal one or "
                    "group thousands, and no other figure tells; give --decimal point or --decimal comma"
                )
            self.mark = "."
        yield from held

    def plain(self, cells: Sequence[str]) -> list[float] | None:
        """The fast way, for cells that are all bare numbers or empty; else None."""
        if self.mark == ",":
            joined = "\n".join(cells)
            if "." in joined or joined.count("\n") != len(cells) - 1:
                return None
            cells = joined.replace(",", ".").split("\n")
        try:
            return (
                list(map(float, cells))
                if all(cells)
                else [float(cell) if cell else math.nan for cell in cells]
            )
        except ValueError:
            return None

    def read(self, cell: str, line: int, column: int, mbps_per_figure: float | None = None) -> float:
        """One figure, or NaN for a missing one. A rate with a unit of its own is turned into the column's."""
        text = _tidy(cell)
        if text.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(text.lower()):
            return math.nan
        mark = self.mark or "."
        if figure := _FIGURE.fullmatch(text):
            digits, scale = figure[1], None if figure[2] else 1.0
            if mbps_per_figure and (unit := mbps_per(figure[2])):
                scale = unit / mbps_per_figure
            if _GROUPED[mark].fullmatch(digits):
                digits = re.sub(f"[^-+\\d{mark}]", "", digits)
            if scale and re.fullmatch(f"[-+]?\\d*[{mark}]?\\d*([eE].*)?", digits):
                return float(digits.replace(",", ".")) * scale
        elif text.lower().lstrip("+-") in ("inf", "infinity"):
            return float(text)
        style = f"; this file's decimal mark is {mark!r}" if self.mark and re.search("[.,]", text) else ""
        raise InputError(f"{self.table.place(line, column)}: {text[:40]!r} is not a number{style}")

    def _is_ambiguous(self, cell: str) -> bool:
        """Also settles the mark, if the cell shows it."""
        figure = _FIGURE.fullmatch(_tidy(cell)) if "." in cell or "," in cell else None
        if figure is None:
            return False
        if _EITHER_WAY.fullmatch(figure[1]):
            return True
        marks = re.findall("[.,]", figure[1])
        repeated = marks.count(marks[-1]) > 1
        self.mark = {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
        return False


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'").strip().lstrip("'")
