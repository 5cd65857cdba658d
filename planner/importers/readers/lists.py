"""Tables of links (a, b, capacity) and of demands (source, destination, rate), alone or on one sheet."""

import io
import math
import re
from collections.abc import Callable

from planner.errors import InputError
from planner.files.text import FilePath, Note
from planner.importers.dialect import Dialect
from planner.importers.readers.inventory import Inventory
from planner.importers.readers.network import Cable, Flow, Network, Node, number, on_the_globe
from planner.importers.readers.series import figure_columns
from planner.importers.readers.speeds import circuits, circuits_in, heading_unit
from planner.importers.tables.columns import Columns
from planner.importers.tables.figures import Figures
from planner.importers.tables.rows import NoTableError, Table, likely_cells
from planner.importers.tables.sheets import Part, parts

_FATES = {
    "links": "took the links from the table",
    "demands": "took the demands from the table",
    "nodes": "took routers and their positions from the table",
    "other": "left out the table",
}


def parse_link_sheet(text: str, path: FilePath, dialect: Dialect) -> Network:
    """The links in a table. On a sheet of several, also the demands and the routers' positions."""
    given = list(map(likely_cells, dialect.headers))

    def is_header(cells: list[str]) -> bool:
        has_figure = any(cell[:1].isdigit() for cell in cells)  # as in the row A,B,10000
        is_link = given and cells not in given and all(len(cell) == 1 for cell in cells)  # as is A,B
        return Columns(cells, dialect.columns).has_ends("a", "b") and not (has_figure or is_link)

    inventory = Inventory(Network())
    note, found = inventory.network.notes.append, parts(text, dialect)
    if len(found) < 2:
        table = Table(io.StringIO(text), path, is_header, dialect, note)
        is_timed = any(cell.lower() in ("time", "timestamp") for cell in table.header)
        if is_timed and table.columns.candidates("capacity") in ([], table.columns.candidates("rate")):
            raise InputError(f"{path}: this is traffic over time; give the topology first, and this after it")
        if found and found[0].kind == "demands" and not table.columns.has("capacity"):
            note("this table has traffic but no capacity: if it lists demands, give it after the topology")
        _read_links(table, inventory, dialect)
        network = inventory.finished()
        if len(table.header) == 2 and not given and any(node.id in table.header for node in network.nodes):
            note(f"took {','.join(table.header)} as the header; if it is a link, add a header: --header a,b")
        return network
    if not any(part.kind == "links" for part in found):
        raise InputError(f"{path}: none of its tables lists links: {'; '.join(p.title for p in found)}")
    for part in found:
        if part.kind == "links":
            _read_links(_table(part, path, is_header, dialect, note), inventory, dialect)
    network = inventory.finished()
    for part in found:
        note(f"{path}, line {part.first_line}: {_FATES[part.kind]}: {part.title[:60]!r}")
        if part.kind == "demands":
            network.flows += _demands(_table(part, path, is_header, dialect, note), dialect)
        elif part.kind == "nodes":
            _place(
                network, _table(part, path, lambda cells: Columns(cells, {}).has("latitude"), dialect, note)
            )
    return network


def parse_demand_list(text: str, path: FilePath, dialect: Dialect) -> Network | None:
    """None if the text is some other table."""

    def is_header(cells: list[str]) -> bool:
        columns = Columns(cells, dialect.columns)
        return columns.has_ends("source", "destination") and bool(figure_columns(columns))

    matrix, found = Network(), parts(text, dialect)
    note = matrix.notes.append
    try:
        tables = [
            _table(p, path, is_header, dialect, note) for p in found if found[1:] and p.kind == "demands"
        ]
        if len(found) > 1:
            if not tables:
                raise InputError(
                    f"{path}: none of its tables lists demands: {'; '.join(p.title for p in found)}"
                )
            note(f"{path}: took the demands from {len(tables)} of its {len(found)} tables")
        for table in tables or [Table(io.StringIO(text), path, is_header, dialect, note)]:
            matrix.flows += _demands(table, dialect)
    except NoTableError:
        return None
    return matrix


def _table(
    part: Part,
    path: FilePath,
    is_header: Callable[[list[str]], bool],
    dialect: Dialect,
    note: Note,
) -> Table:
    return Table(io.StringIO(part.text), path, is_header, dialect, note, part.first_line)


def _read_links(table: Table, inventory: Inventory, dialect: Dialect) -> None:
    columns = table.columns
    a, b = columns.ends("a", "b") or (0, 1)
    capacity, cards, delay, weight = map(columns.get, ("capacity", "cards", "delay", "weight"))
    near = next(iter(columns.candidates("interface")), None) if not columns.has("a-interface") else None
    texts = [columns.get(role) for role in ("a-interface", "b-interface", "a-type", "b-type", "status")]
    texts[0] = texts[0] if near is None else near
    texts = [None if column in (a, b) else column for column in texts]
    if delay is not None and re.search(r"[(\[](?!ms)", table.header[delay]):
        raise InputError(f"{table.place(table.header_line, delay)}: give delays in ms")
    unit = None if capacity is None else _capacity_unit(table, capacity)
    figures = Figures(table, [column for column in (capacity, delay, weight) if column is not None], dialect)
    table.note_unread(a, b, capacity, cards, delay, weight, *texts)
    if capacity is None and columns.others(a, b, cards, delay, weight, *texts):
        table.note("no column is known to hold the speed; if one does, give --column capacity=NAME")
    if capacity is not None and cards is not None:
        table.note(f"took {table.header[capacity]!r} as the speed of each of a row's {table.header[cards]!r}")
    for line, cells in figures.rows():
        near_port, far_port, *types, status = ("" if n is None else cells[n].strip() for n in texts)
        cable = Cable(
            cells[a],
            cells[b],
            None,
            _amount(figures, cells, line, delay),
            near_port or None,
            far_port or None,
        )
        cable = cable._replace(weight=_weight(figures, cells, line, weight))
        cables = [cable] if capacity is None else _at_speed(cable, figures, cells, line, capacity, unit)
        count = _amount(figures, cells, line, cards) or 1
        if count % 1 or count > 1024:
            raise InputError(f"{table.place(line, cards)}: {count:g} is not a number of cables up to 1,024")
        inventory.add(cables * int(count), types, status, table.place(line))


def _at_speed(
    cable: Cable, figures: Figures, cells: list[str], line: int, column: int, unit: float | None
) -> list[Cable]:
    """One for each circuit in the cell."""
    cell, count = cells[column].strip(), 1
    if not re.fullmatch(r"[-+\d.,' ]+[kKMGT]([bB]([pi/]\S*)?)?", cell) and (
        speeds := circuits(cell) or circuits_in(cell)
    ):  # a plain figure is left to the file's decimal mark
        return [cable._replace(mbps=mbps) for mbps in speeds]
    if bundle := re.fullmatch(r"([1-9]\d?) ?[x×*] ?([\d.,]+)", cell):
        count, cells[column] = int(bundle[1]), bundle[2]
    if cell[-1:].isdigit():
        cable = cable._replace(is_bare=unit is None, heading_unit=unit)
    return [cable._replace(mbps=_amount(figures, cells, line, column, unit or 1.0))] * count


def _capacity_unit(table: Table, column: int) -> float | None:
    unit = table.stated_unit(column)
    if unit and unit.kind != "rate":
        raise InputError(f"{table.place(table.header_line, column)}: not a rate, such as Gbit/s")
    titled = table.title_unit()
    return (
        unit.megabits if unit else heading_unit(table.header[column]) or (titled and titled.megabits) or None
    )


def _weight(figures: Figures, cells: list[str], line: int, column: int | None) -> float | None:
    try:
        return _amount(figures, cells, line, column) or None
    except InputError:  # a cost may be a price
        return None


def _demands(table: Table, dialect: Dialect) -> list[Flow]:
    source, destination = table.columns.ends("source", "destination") or (0, 1)
    inbound = figure_columns(table.columns)
    units = {column: table.traffic_unit(column) for column in inbound}
    for column, unit in units.items():
        if unit.kind != "rate":
            raise InputError(
                f"{table.place(table.header_line, column)}: bytes with no times give no rate; "
                "if they are per second, give --unit byte/s"
            )
    table.note_unread(source, destination, *inbound)
    figures = Figures(table, list(inbound), dialect)
    sent: list[Flow] = []
    received: list[Flow] = []
    for line, cells in figures.rows():
        for column, is_inbound in inbound.items():
            if (mbps := _amount(figures, cells, line, column, units[column].megabits)) is None:
                raise InputError(f"{table.place(line, column)}: the rate is missing")
            if is_inbound:
                received.append(Flow(cells[destination], cells[source], mbps))
            else:
                sent.append(Flow(cells[source], cells[destination], mbps))
    seen = {flow[:2] for flow in sent}  # where both ends measured a pair, the sender's figure stands
    return sent + [flow for flow in received if flow[:2] not in seen]


def _place(network: Network, table: Table) -> None:
    axes = [table.columns.candidates(axis)[0] for axis in ("longitude", "latitude")]
    name = next(iter(table.columns.candidates("device")), 0)
    places = {
        cells[name].strip(): [
            number(cells[n].replace(",", "."), table.place(line, n), signed=True) for n in axes
        ]
        for line, cells in table.rows
        if all(cells[axis].strip() for axis in axes)
    }
    known = {node.id.casefold() for node in network.nodes}
    network.nodes += [Node(name, name) for name in places if name and name.casefold() not in known]
    network.nodes = on_the_globe(node.at(places.get(node.id, ())) for node in network.nodes)


def _amount(
    figures: Figures, cells: list[str], line: int, column: int | None, unit: float | None = None
) -> float | None:
    if column is None or math.isnan(figure := figures.read(cells[column], line, column, unit)):
        return None
    if not 0 <= figure < math.inf:
        raise InputError(f"{figures.table.place(line, column)}: {figure:g} is not a number of 0 or more")
    return figure * (unit or 1.0)
