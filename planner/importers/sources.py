"""Tells the formats apart by their content, and hands each file to its reader."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from planner.errors import InputError
from planner.files.documents import read_document
from planner.files.scenario import parse_scenario
from planner.files.text import FilePath, Note, format_suffix, open_text, read_text
from planner.importers.dialect import Dialect
from planner.importers.readers import hub, refusals
from planner.importers.readers.documents import parse_document
from planner.importers.readers.graph_files import parse_graph
from planner.importers.readers.lists import parse_demand_list, parse_link_sheet
from planner.importers.readers.matrices import is_totem, parse_nameless, parse_square, parse_totem
from planner.importers.readers.network import Flow, Network
from planner.importers.readers.repetita import is_repetita, parse_repetita
from planner.importers.readers.series import time_columns
from planner.importers.readers.sndlib import is_sndlib, parse_sndlib
from planner.importers.readers.trace_csv import MAX_TRACE_BYTES
from planner.importers.tables.columns import Columns, shown
from planner.importers.tables.rows import MAX_TITLE_LINES, NoTableError, likely_cells
from planner.model.scenario import Scenario

_DOCUMENT = re.compile(r"\A\s*(\{|\[\s*\{)|^(links|topology) *:\s*(#.*|[\[{].*)?$", re.MULTILINE)
_OURS = {"version", "routers", "links", "demands", "periods", "policy", "energy_wh"}
_TIMED = re.compile(r"[>→{]|\d{4}-\d\d-\d\d|\d:\d\d")


def read_topology(source: FilePath, dialect: Dialect) -> Network | Scenario:
    """A file in any format, or a topohub name."""
    if not os.path.lexists(source):
        return hub.read_hub(hub.find_hub_key(os.fspath(source)), dialect)
    if format_suffix(source) in (".yaml", ".yml", ".json"):
        return _from_document(source, dialect)
    notes: list[str] = []
    text = _text(source, dialect, notes.append)
    network = parse_graph(text, source, dialect) or _parse_tagged(text, source, dialect)
    if network is None:
        if _DOCUMENT.search(text):
            return _from_document(source, dialect)
        refusals.refuse_foreign(text, source)
        try:
            network = parse_square(text, source, dialect) or parse_link_sheet(text, source, dialect)
        except NoTableError as error:
            raise refusals.no_header(error, dialect, "a,b,capacity_mbps", refusals.LINK_NEEDS) from None
    elif not network.cables:
        network = _with_borrowed_links(network, Path(source), dialect)
    network.notes[:0] = notes
    return network


def read_matrix(path: FilePath, dialect: Dialect, routers: Collection[str]) -> Network | None:
    """The one traffic matrix in a file, between these `routers`; None if it may be a trace."""
    if not os.path.isfile(path):
        return None
    refusals.refuse_binary(path)
    with open_text(path, encoding=dialect.encoding, limit=MAX_TRACE_BYTES, note=lambda _: None) as file:
        start = file.read(65536)
    if not (is_sndlib(start) or is_repetita(start) or is_totem(start)) and _is_trace(start, dialect):
        return None
    notes: list[str] = []
    text = _text(path, dialect, notes.append)
    if (matrix := _parse_tagged(text, path, dialect)) is None:
        refusals.refuse_foreign(text, path)
        matrix = (
            parse_square(text, path, dialect, routers)
            or parse_demand_list(text, path, dialect)
            or parse_nameless(text, path, dialect, len(routers))
        )
    if matrix:
        matrix.notes[:0] = notes
    return matrix


def _is_trace(start: str, dialect: Dialect) -> bool:
    """Whether it is JSON, or the first line with the columns of traffic has times."""
    for line in (*start.split("\n")[:MAX_TITLE_LINES], *dialect.headers):
        columns = Columns(cells := likely_cells(line), dialect.columns)
        if columns.has_ends("source", "destination") or (
            len(cells) > 2 and columns.has("device", "interface")
        ):
            return bool(time_columns(columns, dialect))
    return bool(re.match(r"\s*(\{|\[\s*\{)", start)) or len(_TIMED.findall(start)) > 2


def _text(path: FilePath, dialect: Dialect, note: Note) -> str:
    if os.path.isfile(path):
        refusals.refuse_binary(path)
    return read_text(path, encoding=dialect.encoding, note=note)


def _from_document(source: FilePath, dialect: Dialect) -> Network | Scenario:
    data = read_document(source, dialect.encoding)
    if network := parse_document(data, source, dialect):
        return network
    if isinstance(data, dict) and data and not {str(key).lower() for key in data} & _OURS:
        raise InputError(
            f"{source}: not a scenario, a node-link graph, a containerlab file or NetBox's cables: it has "
            f"{shown(list(data))}, but no links. List them as a CSV of a,b,capacity"
        )
    return parse_scenario(data, source)


def _parse_tagged(text: str, source: FilePath, dialect: Dialect) -> Network | None:
    if is_sndlib(text):
        return parse_sndlib(text, source, dialect.unit)
    if is_totem(text):
        return parse_totem(text, source, dialect.unit)
    return parse_repetita(text, source, dialect.unit) if is_repetita(text) else None


def _with_borrowed_links(matrix: Network, path: Path, dialect: Dialect) -> Network:
    """A matrix comes without links, but its network can often be found."""
    graph = path.with_name(f"{path.name.partition('.')[0]}.graph")
    if matrix.by_position and not matrix.nodes and graph != path and os.path.isfile(graph):
        network, origin = parse_repetita(read_text(graph, encoding=dialect.encoding), graph), graph.name
        network.flows, network.notes = matrix.flows, matrix.notes + network.notes
    elif matrix.nodes and (key := hub.sndlib_key_for([node.id for node in matrix.nodes])):
        network, origin = hub.read_hub(key, dialect), f"topohub's {key}, which has the same routers"
        ids = {node.label: node.id for node in network.nodes}
        network.flows = [Flow(ids.get(src, src), ids.get(dst, dst), mbps) for src, dst, mbps in matrix.flows]
        network.notes = matrix.notes
    else:
        raise InputError(
            f"{path}: it has no links; for a traffic matrix, give the topology and then --demands"
        )
    network.notes.insert(0, f"the file has no links: took them from {origin}")
    return network
