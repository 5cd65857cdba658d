"""Makes a network of nodes and edges with attributes, whichever graph format they came in."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.readers.network import Cable, Network, Node, number, on_the_globe
from planner.importers.readers.speeds import circuits, circuits_in, heading_unit
from planner.importers.tables.columns import Columns, rank, shown
from planner.importers.units import mbps_per

Attributes = dict[str, Any]
Nodes = Iterable[tuple[Any, Attributes]]
Edges = Iterable[tuple[Any, Any, Attributes]]

_KINDS: dict[str, Literal["junction", "outside"]] = {
    "bridge": "junction", "ovs-bridge": "junction", "junction": "junction",
    "host": "outside", "server": "outside", "client": "outside", "external": "outside",
}  # fmt: skip


def graph_network(
    nodes: Nodes, edges: Edges, directed: bool | None, source: FilePath, dialect: Dialect
) -> Network:
    network = Network(directed=directed)
    network.nodes = [_node(str(node), _filled(given), f"{source}: node {node}") for node, given in nodes]
    from_labels, seen = 0, set[str]()
    unread: dict[str, Any] = {}  # of edges with no speed
    for a, b, given in edges:
        fields, place = _filled(given), f"{source}: edge {a}-{b}"
        seen.update(map(str.lower, fields))
        speeds, is_bare, unit = _stated(fields, dialect, place)
        labelled = circuits_in(str(fields.get("linklabel", fields.get("label", ""))))
        # The Zoo states either one circuit's speed or their sum for a label such as 2x10G.
        if not speeds or (len(labelled) > 1 and not is_bare and _agrees(speeds[0], labelled)):
            speeds, from_labels = labelled, from_labels + bool(labelled)
        if not speeds:
            unread |= fields
        weight, delay = (_value(fields, role, dialect) for role in ("weight", "delay"))
        cable = Cable(
            str(a),
            str(b),
            delay_ms=number(delay[1], place) if delay and delay[0].endswith("ms") else None,
            a_interface=_text(_value(fields, "a-interface", dialect)),
            b_interface=_text(_value(fields, "b-interface", dialect)),
            weight=_positive(weight[1]) if weight else None,
            is_bare=is_bare,
            heading_unit=unit,
        )
        network.cables += [cable._replace(mbps=mbps) for mbps in speeds] or [cable]
    if (wanted := dialect.columns.get("capacity")) and wanted.lower() not in seen:
        raise InputError(
            f"{source}: --column capacity: no edge has {wanted!r}; they have {shown(sorted(seen))}"
        )
    if from_labels:
        network.notes.append(f"edges whose speed was read from a label such as OC-192: {from_labels}")
    if unread := {key: value for key, value in unread.items() if not _is_known(key)}:
        examples = shown([f"{key}: {unread[key]}" for key in sorted(unread)])
        network.notes.append(f"found no speed in the edge attributes {examples} (--column capacity=NAME)")
    return network


def _agrees(mbps: float, labelled: list[float]) -> bool:
    """Roughly, as STM-64 goes by 10G."""
    return any(math.isclose(mbps, one, rel_tol=0.05) for one in (labelled[0], sum(labelled)))


def _is_known(key: str) -> bool:
    return key in ("id", "key") or any(rank(key, end) is not None for end in ("a-interface", "b-interface"))


def _spelt(key: str) -> str:
    """In lower case, but for a speed, whose case parts its words and tells MBps from Mbps."""
    return key if rank(key, "capacity") is not None and key.lower() != "linkspeed" else key.lower()


def _filled(attributes: Attributes) -> Attributes:
    return {
        _spelt(str(key)): " ".join(map(str, value.values())) if isinstance(value, dict) else value
        for key, value in attributes.items()
        if key and value is not None and str(value).strip()
        if not isinstance(value, dict) or rank(str(key), "capacity") is not None  # {value: 10, unit: Gbps}
    }


def _node(node: str, fields: Attributes, place: str) -> Node:
    axes = [found[1] for axis in ("longitude", "latitude") if (found := _value(fields, axis, Dialect()))]
    position = [number(axis, place, signed=True) for axis in axes] if len(axes) == 2 else []
    made = Node(node, str(fields.get("label", fields.get("name", node)))).at(position)
    if str(fields.get("hyperedge")).lower() in ("1", "true"):
        return made._replace(kind="junction")
    if str(fields.get("internal")).lower() in ("0", "false"):
        return made._replace(kind="outside")
    kinds = (_KINDS.get(str(fields.get(key)).lower()) for key in ("type", "kind", "role"))
    return made._replace(kind=next(filter(None, kinds), "router"))


def with_positions(nodes: list[Node], given: Nodes) -> list[Node]:
    """Adds networkx's `pos`, if it is a place on the globe."""
    placed = [
        node.at(pos)
        if isinstance(pos := fields.get("pos"), list) and [type(axis) for axis in pos] == [float, float]
        else node
        for node, (_, fields) in zip(nodes, given, strict=True)
    ]
    return nodes if placed == nodes else on_the_globe(placed)


def _value(fields: Attributes, role: str, dialect: Dialect) -> tuple[str, Any] | None:
    keys = list(fields)
    found = Columns(keys, dialect.columns).candidates(role)
    return (keys[found[0]], fields[keys[found[0]]]) if found else None


def _text(found: tuple[str, Any] | None) -> str | None:
    return str(found[1]) if found else None


def _positive(value: Any) -> float | None:
    try:
        return number(value, "") or None
    except InputError:
        return None


def _stated(fields: Attributes, dialect: Dialect, place: str) -> tuple[list[float], bool, float | None]:
    """Each circuit's speed, whether that is a figure with no unit, and the unit in its attribute's name."""
    if "capacity" not in dialect.columns:
        if "linkspeedraw" in fields:
            return [mbps] if (mbps := number(fields["linkspeedraw"], place) / 1e6) else [], False, None
        if fields.keys() >= {"linkspeed", "linkspeedunits"}:
            return circuits(f"{fields['linkspeed']}{fields['linkspeedunits']}"), False, None
    keys = list(fields)
    if (column := Columns(keys, dialect.columns, place).candidates("capacity")[:1]) == []:
        return [], False, None
    key, value = keys[column[0]], str(fields[keys[column[0]]]).strip(' "')
    if (own := _value(fields, "unit", dialect)) and value[-1:].isdigit():
        value += f" {own[1]}"
    if named := circuits(value) or circuits_in(value):
        return named, False, None
    figure, _, suffix = value.partition(" ")
    unit = mbps_per(suffix) or heading_unit(key)
    if not figure.lstrip("+-")[:1].isdigit():
        return [], False, None
    mbps = number(figure if mbps_per(suffix) else value, f"{place}, {key}") * (unit or 1)
    return [mbps], unit is None, None if suffix else unit
