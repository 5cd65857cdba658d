"""GraphML, GML, GEXF and Pajek, as the Internet Topology Zoo, yEd, Gephi and graph libraries write them."""

import io
import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

import networkx as nx

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.readers.graphs import Attributes, graph_network
from planner.importers.readers.network import Cable, Network
from planner.importers.readers.xml_text import parse_xml

_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
_SECOND_ID = re.compile(r"(\bnode \[\s+id \d+\n[^\[\]]{0,2000}?^ *)id ", re.MULTILINE)  # as gv2gml writes


def parse_graph(text: str, source: FilePath, dialect: Dialect) -> Network | None:
    """None if the text is in none of these formats."""
    start = text[:8192]
    if re.search(r"<(\w+:)?graphml[\s>]", start):
        return _from_graphml(parse_xml(text, source), source, dialect)
    if re.search(r"<gexf[\s>]", start):
        parse_xml(text, source)  # refuses entities, which networkx would expand
        return _from_networkx("GEXF", lambda: nx.read_gexf(io.StringIO(text.lstrip())), source, dialect)
    if re.search(r"(?im)^\*vertices\s+\d", start):
        return _from_networkx("Pajek", lambda: nx.parse_pajek(text.strip()), source, dialect)
    if _GML_START.search(start) and not re.search(r"(?m)^\s*(strict\s+)?(di)?graph\b[^\[\n]*\{", start):
        # The Zoo has parallel edges that it does not declare, and labels that repeat.
        declared = _GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
        declared = _SECOND_ID.sub(r"\1own_id ", declared)
        return _from_networkx("GML", lambda: nx.parse_gml(declared, label="id"), source, dialect)
    return None


def _from_graphml(root: Element, source: FilePath, dialect: Dialect) -> Network:
    """Not by networkx, which refuses a figure that is blank and a file with no namespace."""
    graph = root.find("graph")
    if graph is None:
        raise InputError(f"{source}: it holds no <graph>")
    keys = {key.get("id"): key for key in root.iterfind("key")}

    def attributes(element: Element) -> Attributes:
        values = {id_: key.findtext("default") for id_, key in keys.items() if key.get("for") == element.tag}
        values |= {data.get("key"): data.text for data in element.iterfind("data")}
        labels = [(one.text or "").strip() for one in element.iterfind(f"data//{element.tag.title()}Label")]
        labels = list(filter(None, labels))  # yEd's; an edge's may name its ports as well as its speed
        drawn = ", ".join(labels if element.tag == "edge" else labels[:1])
        named = {keys[id_].get("attr.name", ""): value for id_, value in values.items() if id_ in keys}
        return named | ({"label": drawn} if drawn and not named.get("label") else {})

    edges = [(edge.get("source"), edge.get("target"), attributes(edge)) for edge in graph.iter("edge")]
    ends = {end for edge in edges for end in edge[:2]}
    nodes = [  # a node that holds a graph is a box drawn round others
        (node.get("id"), attributes(node))
        for node in graph.iter("node")
        if node.find("graph") is None or node.get("id") in ends
    ]
    directed = graph.get("edgedefault") == "directed" or None
    return _sorted(graph_network(nodes, edges, directed, source, dialect))


def _from_networkx(kind: str, parse: Callable[[], nx.Graph], source: FilePath, dialect: Dialect) -> Network:
    try:
        graph = parse()
    except Exception as error:  # its parsers let errors of every kind through
        raise InputError(f"{source}: not valid {kind}: {str(error)[:200] or 'it is cut short'}") from None
    nodes, edges = graph.nodes(data=True), graph.edges(data=True)
    return _sorted(graph_network(nodes, edges, graph.is_directed(), source, dialect))


def _sorted(network: Network) -> Network:
    """By the order of the nodes, so that the formats agree however each lists its edges."""
    rank = {node.id: index for index, node in enumerate(network.nodes)}

    def ends(cable: Cable) -> tuple[int, int]:
        return rank.get(cable.a, -1), rank.get(cable.b, -1)

    network.directed = network.directed or (network.directed is None and network.is_mostly_both_ways())
    if not network.directed:
        network.cables = [c.reversed() if ends(c)[0] > ends(c)[1] else c for c in network.cables]
    network.cables.sort(key=ends)
    return network
