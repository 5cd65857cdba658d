"""REPETITA's .graph and .demands files. Both refer to nodes by their position in the graph's list."""

import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.readers.network import Cable, Flow, Network, Node, number, on_the_globe
from planner.importers.units import mbps_per

_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}
_HEADING = re.compile(r"\s*(NODES|EDGES|DEMANDS)[ \t]+(\d{1,9})[ \t]*$", re.MULTILINE)


def is_repetita(text: str) -> bool:
    return bool(_HEADING.match(text))


def parse_repetita(text: str, source: FilePath, unit: str | None = None) -> Network:
    network = Network(directed=True, bare_unit="kbit/s", by_position=True)
    mbps_per_figure = mbps_per(unit or "kbit/s") or 1.0
    for section, place, cells in _records(text, source):
        if section == "NODES":
            x, y = (number(cell, place, signed=True) for cell in cells[1:3])
            network.nodes.append(Node(str(len(network.nodes)), cells[0], *((x, y) if x or y else ())))
        elif section == "EDGES":
            weight, capacity = (number(cell, place) or None for cell in cells[3:5])
            network.cables.append(Cable(cells[1], cells[2], capacity, weight=weight, is_bare=True))
        else:
            network.flows.append(Flow(cells[1], cells[2], number(cells[3], place) * mbps_per_figure))
    if network.flows and not unit:
        network.notes.append("REPETITA names no unit: took its demands as kbit/s (--unit)")
    if network.cables:
        network.notes.append(
            "REPETITA names no unit: its capacities are kbit/s, unless --capacity-unit is given"
        )
        network.notes.append("left out the delays, whose unit varies between files")
    network.nodes = on_the_globe(network.nodes)
    return network


def _records(text: str, source: FilePath) -> Iterator[tuple[str, str, list[str]]]:
    section, promised, found = "", {}, dict.fromkeys(_COLUMNS, 0)
    for index, line in enumerate(text.split("\n"), 1):
        cells, place = line.split(), f"{source}, line {index}"
        if heading := _HEADING.match(line):
            section = heading[1]
            promised[section] = int(heading[2])
        elif cells and not cells[0].startswith("#") and cells[:2] != _COLUMNS[section].split()[:2]:
            if len(cells) != len(_COLUMNS[section].split()):
                raise InputError(f"{place}: expected {_COLUMNS[section]}, found {line[:60]!r}")
            found[section] += 1
            yield section, place, cells
    for section, count in promised.items():
        if found[section] != count:
            raise InputError(f"{source}: {section} announces {count} rows but has {found[section]}")
