"""GraphML and GML, as the Internet Topology Zoo and graph libraries write them."""

import re
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.readers.network import Cable, Network, Node, number
from planner.importers.readers.xml_text import parse_xml
from planner.model.units import parse_mbps

Attributes = dict[str, Any]

_MBPS_PER_OC = 51.84  # SONET's OC-1; SDH's STM-1 is three of them
_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)


def is_graphml(text: str) -> bool:
    return bool(re.search(r"<(\w+:)?graphml[\s>]", text[:8192]))


def is_gml(text: str) -> bool:
    return bool(_GML_START.search(text[:8192]))


def parse_graphml(text: str, source: FilePath) -> Network:
    root = parse_xml(text, source)
    graph = root.find("graph")
    if graph is None:
        raise InputError(f"{source}: it holds no <graph>")
    keys = {key.get("id"): key for key in root.iterfind("key")}

    def attributes(element: Element) -> Attributes:
        values = {id_: key.findtext("default") for id_, key in keys.items() if key.get("for") == element.tag}
        values |= {data.get("key"): data.text for data in element.iterfind("data")}
        return {keys[id_].get("attr.name", ""): value for id_, value in values.items() if id_ in keys}

    nodes = [(node.get("id"), attributes(node)) for node in graph.iter("node")]
    edges = [(edge.get("source"), edge.get("target"), attributes(edge)) for edge in graph.iter("edge")]
    return _network(nodes, edges, graph.get("edgedefault") == "directed", source)


def parse_gml(text: str, source: FilePath) -> Network:
    # The Zoo has parallel edges that it does not declare, and labels that repeat.
    declared = _GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(declared, label="id")
    except (nx.NetworkXError, RecursionError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{source}: not valid GML: {str(error)[:200]}") from None
    return _network(graph.nodes(data=True), graph.edges(data=True), graph.is_directed(), source)


def _network(
    nodes: Iterable[tuple[Any, Attributes]],
    edges: Iterable[tuple[Any, Any, Attributes]],
    directed: bool,
    source: FilePath,
) -> Network:
    network = Network(directed=directed)
    for node, given in nodes:
        fields, place = _filled(given), f"{source}: node {node}"
        axes = ("longitude", "latitude")
        position = [number(fields[axis], place, signed=True) for axis in axes if fields.keys() >= set(axes)]
        network.nodes.append(Node(str(node), str(fields.get("label", fields.get("name", node))), *position))
    from_labels = 0
    for a, b, given in edges:
        fields = _filled(given)
        mbps = _stated_mbps(fields, f"{source}: edge {a}-{b}")
        if mbps is None and (mbps := _carrier_mbps(str(fields.get("linklabel", "")))):
            from_labels += 1
        network.cables.append(Cable(str(a), str(b), mbps))
    if from_labels:
        network.notes.append(f"edges whose speed was read from a label such as OC-192: {from_labels}")
    _sort_cables(network)
    return network


def _filled(attributes: Attributes) -> Attributes:
    return {
        key.lower(): value for key, value in attributes.items() if value is not None and str(value).strip()
    }


def _stated_mbps(fields: Attributes, place: str) -> float | None:
    if "linkspeedraw" in fields:
        return number(fields["linkspeedraw"], place) / 1e6 or None
    if "capacity_mbps" in fields:
        return number(fields["capacity_mbps"], place) or None
    try:
        return parse_mbps(f"{fields['linkspeed']}{fields['linkspeedunits']}") or None
    except (KeyError, ValueError):
        return None


def _carrier_mbps(label: str) -> float | None:
    level = re.search(r"\b(OC|STM)-? ?(\d{1,3})", label)
    return round(int(level[2]) * _MBPS_PER_OC * (3 if level[1] == "STM" else 1), 2) if level else None


def _sort_cables(network: Network) -> None:
    """By the order of the nodes, so that the two formats agree however each lists its edges."""
    rank = {node.id: index for index, node in enumerate(network.nodes)}

    def ends(cable: Cable) -> tuple[int, int]:
        return rank.get(cable.a, -1), rank.get(cable.b, -1)

    if not network.directed:
        network.cables = [c._replace(a=c.b, b=c.a) if ends(c)[0] > ends(c)[1] else c for c in network.cables]
    network.cables.sort(key=ends)
