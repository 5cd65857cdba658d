"""Tells the formats apart by their content, and hands each file to its reader."""

import os
import re
from pathlib import Path

from planner.errors import InputError
from planner.files.scenario import load_scenario
from planner.files.text import FilePath, format_suffix, open_text, read_text
from planner.importers.dialect import Dialect
from planner.importers.readers import hub
from planner.importers.readers.lists import read_demand_list, read_link_list
from planner.importers.readers.network import Flow, Network
from planner.importers.readers.repetita import is_repetita, parse_repetita
from planner.importers.readers.sndlib import is_sndlib, parse_sndlib
from planner.importers.readers.trace_csv import MAX_TRACE_BYTES
from planner.importers.readers.zoo import is_gml, is_graphml, parse_gml, parse_graphml
from planner.model.scenario import Scenario

_SCENARIO = re.compile(r"\A\s*\{|^links *:", re.MULTILINE)


def read_topology(source: FilePath, dialect: Dialect) -> Network | Scenario:
    """A file in any format, or a topohub name."""
    if not os.path.lexists(source):
        return hub.read_hub(hub.find_hub_key(os.fspath(source)))
    if format_suffix(source) in (".yaml", ".yml", ".json"):
        return load_scenario(source, encoding=dialect.encoding)
    notes: list[str] = []
    text = read_text(source, encoding=dialect.encoding, note=notes.append)
    network = _parse(text, source, dialect)
    if network is None:
        if _SCENARIO.search(text):
            return load_scenario(source, encoding=dialect.encoding)
        return read_link_list(source, dialect)
    network.notes[:0] = notes
    return network if network.cables else _with_borrowed_links(network, Path(source), dialect)


def read_matrix(path: FilePath, dialect: Dialect) -> Network | None:
    """The one traffic matrix in a file; None if it may be a trace."""
    if os.path.isdir(path):
        return None
    notes: list[str] = []
    with open_text(path, encoding=dialect.encoding, limit=MAX_TRACE_BYTES, note=notes.append) as file:
        start = file.read(8192)
    if not (is_sndlib(start) or is_repetita(start)):
        return read_demand_list(path, dialect)
    matrix = (
        _parse(read_text(path, encoding=dialect.encoding, note=lambda _: None), path, dialect) or Network()
    )
    matrix.notes[:0] = notes
    return matrix


def _parse(text: str, source: FilePath, dialect: Dialect) -> Network | None:
    if is_graphml(text):
        return parse_graphml(text, source)
    if is_sndlib(text):
        return parse_sndlib(text, source, dialect.unit)
    if is_repetita(text):
        return parse_repetita(text, source)
    return parse_gml(text, source) if is_gml(text) else None


def _with_borrowed_links(matrix: Network, path: Path, dialect: Dialect) -> Network:
    """A matrix comes without links, but its network can often be found."""
    graph = path.with_name(f"{path.name.partition('.')[0]}.graph")
    if not matrix.nodes and graph != path and os.path.isfile(graph):
        network, origin = parse_repetita(read_text(graph, encoding=dialect.encoding), graph), graph.name
        network.flows = matrix.flows
    elif matrix.nodes and (key := hub.sndlib_key_for([node.id for node in matrix.nodes])):
        network, origin = hub.read_hub(key), f"topohub's {key}, which has the same routers"
        ids = {node.label: node.id for node in network.nodes}
        network.flows = [Flow(ids.get(src, src), ids.get(dst, dst), mbps) for src, dst, mbps in matrix.flows]
        network.notes = matrix.notes
    else:
        raise InputError(
            f"{path}: it has no links; for a traffic matrix, give the topology and then --demands"
        )
    network.notes.insert(0, f"the file has no links: took them from {origin}")
    return network
