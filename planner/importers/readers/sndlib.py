"""SNDlib's networks and demand matrices, in its native text and in XML."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.readers.network import Cable, Flow, Network, Node, number, on_the_globe
from planner.importers.readers.xml_text import parse_xml
from planner.importers.units import mbps_per

_SIGNS = r"\?SNDlib|sndlib\.zib|<(\w+:)?(networkStructure|demands)[\s/>]|^[ \t]*(NODES|DEMANDS) *\("
_SHAPES = {
    "NODES": (
        "NAME ( LONGITUDE LATITUDE )",
        re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?"),
    ),
    "LINKS": ("NAME ( A B ) CAPACITY ...", re.compile(r"[^\s()]+\s*\(\s*(\S+)\s+([^\s()]+)\s*\)\s*(\S+).*")),
    "DEMANDS": (
        "NAME ( SRC DST ) UNIT RATE ...",
        re.compile(r"[^\s()]+\s*\(\s*(\S+)\s+([^\s()]+)\s*\)\s*\S+\s+(\S+).*"),
    ),
}


def is_sndlib(text: str) -> bool:
    return bool(re.search(_SIGNS, text[:8192], re.MULTILINE))


def parse_sndlib(text: str, source: FilePath, default_unit: str | None = None) -> Network:
    is_xml = text.lstrip().startswith("<")
    network, meta = _from_xml(parse_xml(text, source), source) if is_xml else _from_native(text, source)
    unit = meta.get("unit") or default_unit
    scale = mbps_per(unit) if unit else 1.0
    if scale is None:
        raise InputError(f"{source}: the unit {unit!r} is not a bit rate such as MBITPERSEC")
    if not unit and network.flows:
        network.notes.append("the file names no unit: took its demands as Mbit/s (--unit)")
    # SNDlib is about building networks: a capacity of 0 means that none is installed yet.
    network.cables = [cable._replace(mbps=cable.mbps or None, is_bare=True) for cable in network.cables]
    network.bare_unit = unit
    network.flows = [Flow(src, dst, mbps * scale) for src, dst, mbps in network.flows]
    network.nodes = on_the_globe(network.nodes)
    network.time = meta.get("time")
    return network


def _from_xml(root: Element, source: FilePath) -> tuple[Network, dict[str, str]]:
    def ends(element: Element) -> tuple[str, str]:
        return element.findtext("source", "").strip(), element.findtext("target", "").strip()

    def figure(element: Element, field: str, default: str = "", signed: bool = False) -> float:
        place = f"{source}: {element.tag} {element.get('id')!r}, {field}"
        return number(element.findtext(field, default), place, signed=signed)

    network = Network()
    is_drawing = root.find("networkStructure/nodes[@coordinatesType='pixel']") is not None
    for node in root.iterfind("networkStructure/nodes/node"):
        has_place = not is_drawing and node.find("coordinates") is not None
        place = [figure(node, f"coordinates/{axis}", signed=True) for axis in "xy" if has_place]
        network.nodes.append(Node(node.get("id", "").strip(), node.get("id", "")).at(place))
    for link in root.iterfind("networkStructure/links/link"):
        network.cables.append(Cable(*ends(link), figure(link, "preInstalledModule/capacity", "0")))
    for demand in root.iterfind("demands/demand"):
        network.flows.append(Flow(*ends(demand), figure(demand, "demandValue")))
    return network, {entry.tag: (entry.text or "").strip() for entry in root.iterfind("meta/*")}


def _from_native(text: str, source: FilePath) -> tuple[Network, dict[str, str]]:
    network, meta = Network(), {}
    for section, place, line in _native_lines(text, source):
        if section == "META":
            key, _, value = line.partition("=")
            meta[key.strip().lower()] = value.strip()
        if section not in _SHAPES:
            continue
        shape, pattern = _SHAPES[section]
        if not (entry := pattern.fullmatch(line)):
            raise InputError(f"{place}: expected {shape}, found {line[:60]!r}")
        if section == "NODES":
            position = [number(axis, place, signed=True) for axis in entry.groups()[1:] if axis]
            network.nodes.append(Node(entry[1], entry[1]).at(position))
        elif section == "LINKS":
            network.cables.append(Cable(entry[1], entry[2], number(entry[3], place)))
        else:
            network.flows.append(Flow(entry[1], entry[2], number(entry[3], place)))
    return network, meta


def _native_lines(text: str, source: FilePath) -> Iterator[tuple[str, str, str]]:
    """Each line inside a section, with the section's name and the line's place."""
    section, depth = "", 0
    for index, whole in enumerate(text.split("\n"), 1):
        line = " ".join(whole.partition("#")[0].split())
        if not line or line.startswith("?"):
            continue
        if depth <= 0:
            section, depth = line.partition("(")[0].strip().upper(), 0
        elif line != ")":
            yield section, f"{source}, line {index}", line
        depth += line.count("(") - line.count(")")
    if depth > 0:
        raise InputError(f"{source}: the {section} section is never closed; is the file cut short?")
