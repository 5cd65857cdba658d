"""Square matrices, with a row for each source; and TOTEM's traffic matrices."""

import io
import math
import re
from collections.abc import Collection
from itertools import pairwise, product

import numpy as np

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.names import Names
from planner.importers.readers.network import Cable, Flow, Network, Node, number
from planner.importers.readers.xml_text import parse_xml
from planner.importers.tables.columns import rank
from planner.importers.tables.figures import Figures
from planner.importers.tables.rows import MAX_TITLE_LINES, Table, likely_cells
from planner.importers.units import mbps_per, unit_in


def parse_square(
    text: str, path: FilePath, dialect: Dialect, routers: Collection[str] = ()
) -> Network | None:
    """Traffic between `routers` or, with none, capacities.

    None unless the names in the header are those routers', or the first column repeats them.
    """
    text, as_links, knows = _with_corner(text), not routers, Names(routers, dialect).knows
    top = [line for line in text[: 1 << 24].split("\n", 1100)[:1100] if re.search(r"\w", line)]
    firsts = {cells[0].casefold() for cells in map(likely_cells, top) if cells}

    def is_header(cells: list[str]) -> bool:
        names = [cell.casefold() for cell in cells[1:] if cell.casefold() not in ("total", "sum")]
        is_unique = len(set(names)) == len(names) > 1
        is_known = (
            bool(routers) and all(map(knows, names)) and not knows(cells[0]) and any(map(knows, firsts))
        )
        return is_unique and cells[0].casefold() not in names and (is_known or firsts.issuperset(names[:900]))

    at = next((n for n, line in enumerate(top[:MAX_TITLE_LINES]) if is_header(likely_cells(line))), None)
    if at is None or not top[at + 1 :]:
        return None
    header, below = likely_cells(top[at]), likely_cells(top[at + 1])
    if (
        any(re.search(r"\d", cell) is None and len(cell) > 3 for cell in below[1:])
        or len(top) - at > max(len(header), len(routers)) + 3
    ):
        return None
    network = Network(directed=True)
    table = Table(io.StringIO(text), path, is_header, dialect, network.notes.append)
    columns = [n for n, name in enumerate(table.header) if n and name.casefold() not in ("total", "sum")]
    stated = unit_in(table.header[0]) or table.title_unit()
    unit = (stated.megabits if stated else None) if as_links else dialect.traffic_unit(stated).megabits
    is_turned = rank(re.split(r"[\\/]", table.header[0])[0], "destination") is not None
    figures = Figures(table, columns, dialect)
    for line, cells in figures.rows():
        for column in columns:
            a, b = (cells[0].strip(), table.header[column])[:: -1 if is_turned else 1]
            if a.casefold() == b.casefold() or math.isnan(
                figure := figures.read(cells[column], line, column, unit or 1)
            ):
                continue
            mbps = number(figure, table.place(line, column)) * (unit or 1)
            network.flows.append(Flow(a, b, mbps))
            if mbps:
                network.cables.append(
                    Cable(a, b, mbps, is_bare=not (unit or cells[column].strip()[-1].isalpha()))
                )
    if not as_links:
        rows, others = ("destinations", "sources") if is_turned else ("sources", "destinations")
        return Network(
            flows=network.flows,
            notes=[*network.notes, f"took the matrix's rows as {rows}, and its columns as {others}"],
        )
    if all(cable.mbps == 1 and cable.is_bare for cable in network.cables):
        network.cables = [Cable(*cable[:2]) for cable in network.cables]
    network.flows, network.nodes = [], [Node(table.header[n], table.header[n]) for n in columns]
    network.notes.append(
        "took the square matrix as links and their capacities; if it is traffic, give it after a topology"
    )
    return network


def _with_corner(text: str) -> str:
    """Aligned columns lose a blank corner, which leaves the header a cell short."""
    top = text[: 1 << 20].split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]
    for line, below in pairwise(top):
        if (
            not re.search("[,;|]", line)
            and line[:1].isspace()
            and line.split()[:1] == below.split()[:1] != []
        ):
            return text.replace(line, "-" + line if line[0] == "\t" else "-  " + line, 1)
    return text


def parse_nameless(text: str, path: FilePath, dialect: Dialect, routers: int) -> Network | None:
    """A matrix of bare figures, or one on each line. None if the text is anything else."""
    first, _, rest = text.strip().partition("\n")
    headers = dialect.headers
    if len(cells := likely_cells(first)) == len(rest.split("\n")) and all(c[:1].isalpha() for c in cells):
        text, headers = rest, (first,)  # the columns are named, and the rows are in the same order
    if not re.fullmatch(r"[-+\d.eE\s,;\[\]]+", text):
        return None
    rows = [cells for line in text.split("\n") if (cells := re.findall(r"[^\s,;\[\]]+", line))]
    widths = set(map(len, rows))
    is_square = widths == {len(rows)} and (len(rows) == routers or math.isqrt(len(rows)) ** 2 != len(rows))
    size = len(rows) if is_square else math.isqrt(max(widths, default=0))
    if size < 2 or not (is_square or (widths == {size * size} and (size > 2 or routers == 2))):
        return None
    names = next((cells for cells in map(likely_cells, headers) if len(cells) == size), None)
    if names is None:
        raise InputError(
            f"{path}: {'it' if is_square else 'each line'} is a {size}x{size} matrix with no names or times; "
            f"give its {size} routers in their order, as --header A,B,C"
        )
    figures = [number(cell, f"{path}, row {n}") for n, cells in enumerate(rows, 1) for cell in cells]
    matrices = np.reshape(figures, (-1, size * size)) * dialect.traffic_unit(None).megabits
    flows = [
        Flow(*pair, mbps)
        for pair, mbps in zip(product(names, names), matrices.max(axis=0).tolist(), strict=True)
    ]
    notes = [f"the matrices have no times: took each pair's highest of its {len(matrices):,} rates"]
    return Network(flows=flows, notes=notes if len(matrices) > 1 else [])


def is_totem(text: str) -> bool:
    return bool(re.search(r"<(TrafficMatrixFile|IntraTM)[\s>]", text[:8192]))


def parse_totem(text: str, source: FilePath, default_unit: str | None) -> Network:
    root = parse_xml(text, source)
    stated = root.find(".//unit[@type='bandwidth']")
    unit = (None if stated is None else stated.get("value")) or default_unit
    if (scale := mbps_per(unit or "kbit/s")) is None:
        raise InputError(f"{source}: the unit {unit!r} is not a bit rate such as kbps")
    flows = [
        Flow(a := src.get("id", ""), b := dst.get("id", ""), scale * number(dst.text, f"{source}: {a}>{b}"))
        for matrix in root.iter("IntraTM")
        for src in matrix.iterfind("src")
        for dst in src.iterfind("dst")
    ]
    notes = [] if unit else ["the TOTEM matrix names no unit: took its rates as kbit/s (--unit)"]
    return Network(flows=flows, time=root.findtext("info/date"), notes=notes)
