"""Topologies in JSON or YAML: node-link graphs, containerlab's labs and NetBox's cables."""

from collections import Counter
from typing import Any

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.names import some
from planner.importers.readers.graphs import Attributes, graph_network, with_positions
from planner.importers.readers.inventory import Inventory
from planner.importers.readers.network import Cable, Flow, Network, number
from planner.importers.tables.columns import Columns, shown


def parse_document(data: Any, source: FilePath, dialect: Dialect) -> Network | None:
    """None for a scenario, or for what is none of these."""
    if isinstance(data, list):
        data = {"results": data}
    if not isinstance(data, dict) or "routers" in data:
        return None
    if isinstance(data.get("topology"), dict) and isinstance(data["topology"].get("nodes"), dict):
        return _containerlab(data, source, dialect)
    records = data.get("results")
    if isinstance(records, list) and records and isinstance(records[0], dict):
        if records[0].keys() & {"a_terminations", "termination_a"}:
            return _netbox(data, source)
        if Columns(list(records[0]), dialect.columns).has_ends("a", "b"):
            return _node_link({"edges": records}, source, dialect)
    for wrapper in ("elements", "graph", "topology"):  # Cytoscape's, the JSON Graph Format's
        if isinstance(data.get(wrapper), dict) and "nodes" in data[wrapper]:
            data = data[wrapper]
    links = data.get("links")
    has_sources = isinstance(links, list) and any(isinstance(k, dict) and "source" in k for k in links)
    return _node_link(data, source, dialect) if has_sources or data.keys() & {"nodes", "edges"} else None


def _records(value: Any, place: str) -> list[Attributes]:
    """Each entry as a flat mapping. A mapping of entries is by their ids."""
    if isinstance(value, dict):
        value = [{"id": key, **(one if isinstance(one, dict) else {})} for key, one in value.items()]
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list")
    records = []
    for one in value:
        if isinstance(one, list):
            one = dict(zip(("source", "target", "data"), one, strict=False))
        record = one if isinstance(one, dict) else {"id": one}
        for nested in ("data", "metadata", "properties", "attributes", "vars", "labels"):
            record = record[nested] | record if isinstance(record.get(nested), dict) else record
        records.append(record)
    return records


def _node_link(data: Attributes, source: FilePath, dialect: Dialect) -> Network:
    listed = _records(data.get("nodes") or [], f"{source}: nodes")
    nodes = [(str(one.get("id", one.get("name", index))), one) for index, one in enumerate(listed)]
    ids = {node for node, _ in nodes}
    if isinstance(data.get("adjacency"), list):
        records = [
            {**edge, "source": node, "target": edge.get("id")}
            for (node, _), row in zip(nodes, data["adjacency"], strict=False)
            for edge in _records(row, f"{source}: adjacency")
        ]
    else:
        records = _records(data.get("links") or data.get("edges") or [], f"{source}: links")

    def node_id(end: Any) -> str:
        end = end.get("id", end.get("name")) if isinstance(end, dict) else end
        is_position = isinstance(end, int) and 0 <= end < len(nodes) and by_position
        return nodes[end][0] if is_position else str(end)

    edges = []
    for index, record in enumerate(records):
        keys, place = list(record), f"{source}: links[{index}]"
        if (ends := Columns(keys, dialect.columns, place).ends("a", "b")) is None:
            raise InputError(
                f"{place}: found {shown(keys)}, but no source and target; name them with --column a=NAME "
                "--column b=NAME"
            )
        edges.append((record.pop(keys[ends[0]]), record.pop(keys[ends[1]]), record))
    # D3 and early networkx give an edge's ends as places in the list of nodes.
    by_position = any(isinstance(end, int) and str(end) not in ids for edge in edges for end in edge[:2])
    edges = [(node_id(a), node_id(b), fields) for a, b, fields in edges]
    nodes = nodes or [(end, {}) for end in dict.fromkeys(end for edge in edges for end in edge[:2])]
    directed = True if data.get("directed") is True or "adjacency" in data else None
    if directed is None and data.get("directed") is False and data.get("multigraph") is True:
        directed = False  # opposite edges are then parallel ones
    network = graph_network(nodes, edges, directed, source, dialect)
    network.nodes = with_positions(network.nodes, nodes)
    if isinstance(data.get("graph"), dict):
        add_demands(network, data["graph"].get("demands"), source, dialect)
    if unread := [key for key in ("demands", "flows", "traffic", "hosts") if data.get(key)]:
        network.notes.append(f"left out the file's {' and '.join(unread)}")
    return network


def add_demands(network: Network, demands: Any, source: FilePath, dialect: Dialect) -> None:
    """topohub's: rates by source, then by destination."""
    if not demands or not isinstance(demands, dict) or not all(isinstance(d, dict) for d in demands.values()):
        return
    unit = dialect.traffic_unit(None).megabits
    network.flows = [
        Flow(str(src), str(dst), unit * number(rate, f"{source}: demand {src}>{dst}"))
        for src, rates in demands.items()
        for dst, rate in rates.items()
    ]
    if dialect.unit is None:
        network.notes.append("the demands name no unit: took them as Mbit/s (--unit)")


def _containerlab(data: Attributes, source: FilePath, dialect: Dialect) -> Network:
    lab = data["topology"]
    nodes = {one["id"]: one for one in _records(lab["nodes"], f"{source}: topology.nodes")}
    edges, outward = [], []
    for index, link in enumerate(_records(lab.get("links") or [], f"{source}: topology.links")):
        place = f"{source}: topology.links[{index}]"
        ends = [
            (str(end["node"]), end.get("interface"))
            if "node" in end
            else str(end.get("id")).partition(":")[::2]
            for end in _records(link.get("endpoints") or [link.get("endpoint")], place)
        ]
        if len(ends) == 1 or any(
            end in ("host", "mgmt-net", "macvlan") for end, _ in ends if end not in nodes
        ):
            outward.append(f"{ends[0][0]}:{ends[0][1]}")
        elif len(ends) == 2:
            fields = {key: value for key, value in link.items() if key not in ("endpoints", "type", "mtu")}
            edges.append((ends[0][0], ends[1][0], fields | {"a_port": ends[0][1], "b_port": ends[1][1]}))
        else:
            raise InputError(f"{place}: a link has two endpoints, not {len(ends)}")
    usual = _field(lab, "defaults", "kind")
    kinds = {
        name: one.get("kind") or _field(lab, "groups", str(one.get("group")), "kind") or usual
        for name, one in nodes.items()
    }
    peers = Counter(end for pair in {frozenset(edge[:2]) for edge in edges} for end in pair)
    if any(kind not in ("linux", "bridge", "ovs-bridge") for kind in kinds.values()):
        # Beside real routers, a Linux container that hangs from one of them is a client.
        kinds |= {name: "client" for name, kind in kinds.items() if kind == "linux" and peers[name] < 2}
    network = graph_network([(n, {"kind": kind}) for n, kind in kinds.items()], edges, False, source, dialect)
    if outward:
        network.notes.append(f"links to the lab's host or beyond, left out: {some(outward)}")
    return network


def _netbox(data: Attributes, source: FilePath) -> Network:
    if data.get("next"):
        raise InputError(f"{source}: this is one page of NetBox's cables; fetch them all, with ?limit=0")
    inventory = Inventory(Network(directed=False))
    for index, record in enumerate(_records(data["results"], f"{source}: results")):
        place, sides = f"{source}: cable {record.get('id', index)}", []
        for side in "ab":
            old = {
                "object": record.get(f"termination_{side}"),
                "object_type": record.get(f"termination_{side}_type"),
            }
            sides.append(_records(record.get(f"{side}_terminations") or [old], place))
        for ends in zip(*sides, strict=False):
            a, b = (_field(end, "object", "device", "name") for end in ends)
            near, far = (_field(end, "object", "name") or None for end in ends)
            types = [_field(end, "object_type") for end in ends]
            status = _field(record, "status", "value") or _field(record, "status")
            inventory.add([Cable(a, b, a_interface=near, b_interface=far)], types, status, place)
    return inventory.finished()


def _field(record: Any, *keys: str) -> str:
    for key in keys:
        record = record.get(key) if isinstance(record, dict) else None
    return "" if record is None else str(record)
