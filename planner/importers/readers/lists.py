"""Plain CSV lists: of links (a, b, capacity) and of demands (source, destination, rate)."""

import math
import re
from collections import Counter

from planner.errors import InputError
from planner.files.names import RouterNames
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.readers.network import Cable, Flow, Network, Node
from planner.importers.readers.trace_csv import MAX_TRACE_BYTES, has_time_column
from planner.importers.tables.figures import Figures
from planner.importers.tables.rows import (
    A_WORDS,
    B_WORDS,
    DESTINATION_WORDS,
    RATE_WORDS,
    SOURCE_WORDS,
    NoTableError,
    find_columns,
    open_table,
)

_CAPACITY = {"capacity", "speed", "bandwidth", "bw", "mbps", "cap", "rate"}
_DELAY = {"delayms", "latencyms", "delay", "latency"}
_FORMATS = "expected a,b,capacity_mbps, as it is not SNDlib, GraphML, GML or REPETITA either"


def read_link_list(path: FilePath, dialect: Dialect) -> Network:
    def is_header(cells: list[str]) -> bool:
        has_figure = any(cell[:1].isdigit() for cell in cells)  # as in the row A,B,10000
        return bool(find_columns(cells, A_WORDS) and find_columns(cells, B_WORDS)) and not has_figure

    network = Network()
    names = RouterNames(None, network.notes.append)
    with open_table(path, is_header, _FORMATS, dialect, network.notes.append) as table:
        ends = table.column(A_WORDS), table.column(B_WORDS)
        capacity, delay = (
            table.column(k) if find_columns(table.header, k) else None for k in (_CAPACITY, _DELAY)
        )
        if delay is not None and re.search(r"[(\[](?!ms)", table.header[delay]):
            raise InputError(f"{table.place(table.header_line, delay)}: give delays in ms")
        unit = 1.0 if capacity is None else table.mbps_per_figure(capacity, None)
        figures = Figures(table, [column for column in (capacity, delay) if column is not None], dialect)
        if unused := [
            name for n, name in enumerate(table.header) if name and n not in (*ends, capacity, delay)
        ]:
            network.notes.append(f"left out the columns {', '.join(unused[:10])}")
        for line, cells in figures.rows():
            a, b = (names.resolve(cells[column], table.place(line, column)) for column in ends)
            mbps = _amount(figures, cells, line, capacity, unit)
            if mbps == 0:
                raise InputError(f"{table.place(line, capacity)}: a link needs a capacity above 0")
            network.cables.append(Cable(a, b, mbps, _amount(figures, cells, line, delay, None)))
    network.nodes = [Node(name, name) for name in dict.fromkeys(end for c in network.cables for end in c[:2])]
    arcs = Counter(cable[:2] for cable in network.cables)
    network.directed = all(arcs[b, a] == count for (a, b), count in arcs.items())
    return network


def read_demand_list(path: FilePath, dialect: Dialect) -> Network | None:
    """None if the file is some other table, such as a trace."""
    kinds = (SOURCE_WORDS, DESTINATION_WORDS, RATE_WORDS)

    def is_header(cells: list[str]) -> bool:
        return all(find_columns(cells, names) for names in kinds) and not has_time_column(cells)

    matrix = Network()
    try:
        with open_table(path, is_header, "", dialect, matrix.notes.append, MAX_TRACE_BYTES) as table:
            source, destination, rate = map(table.column, kinds)
            figures, unit = Figures(table, [rate], dialect), table.mbps_per_figure(rate, dialect.unit)
            for line, cells in figures.rows():
                if (mbps := _amount(figures, cells, line, rate, unit)) is None:
                    raise InputError(f"{table.place(line, rate)}: the rate is missing")
                matrix.flows.append(Flow(cells[source], cells[destination], mbps))
    except NoTableError:
        return None
    return matrix


def _amount(
    figures: Figures, cells: list[str], line: int, column: int | None, unit: float | None
) -> float | None:
    if column is None or math.isnan(figure := figures.read(cells[column], line, column, unit)):
        return None
    if not 0 <= figure < math.inf:
        raise InputError(f"{figures.table.place(line, column)}: {figure:g} is not a number of 0 or more")
    return figure * (unit or 1.0)
