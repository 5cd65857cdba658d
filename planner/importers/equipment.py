"""Turns a file's nodes and cables into routers and links, noting each thing that has to be assumed."""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import networkx as nx

from planner.errors import InputError
from planner.files.documents import validated
from planner.files.names import tidy_name
from planner.files.short_form import spell_out
from planner.files.text import FilePath, Note, check_decoded
from planner.importers.dialect import Dialect
from planner.importers.names import renamed, some
from planner.importers.readers.network import Cable, Network
from planner.importers.units import mbps_per
from planner.model.scenario import Scenario

DEFAULT_MBPS = 10_000.0
_UNREAL_MBPS = 1e7  # no cable carries 10 Tbit/s
_FULL_GAUGE_MBPS = 4294.967295  # what ifSpeed says of any faster port
_SURELY_BITS = 1e9  # in kbit/s too, this would be more than a cable carries


@dataclass(frozen=True)
class Equipment:
    """A network's routers, and its cables grouped by the routers that they join."""

    source: FilePath
    names: dict[str, str]  # by node id
    routers: list[dict[str, Any]]
    bundles: dict[str, list[Cable]]  # by link name; their ends are router names
    arcs: list[Cable]  # as the file lists them, but with router names
    junctions: frozenset[str]
    outside: frozenset[str]  # hosts and other people's networks

    def unknown_speeds(self) -> list[str]:
        """The links none of whose cables has a speed."""
        return [name for name, cables in self.bundles.items() if not any(cable.mbps for cable in cables)]

    def usual_mbps(self) -> float | None:
        known = [cable.mbps for cables in self.bundles.values() for cable in cables if cable.mbps]
        return statistics.median_low(known) if known else None

    def scenario(self, name: str, *, missing_mbps: float, cards_per_cable: int) -> Scenario:
        links = []
        for link, cables in self.bundles.items():
            count, mbps = len(cables), _mean_mbps(cables, missing_mbps)
            delay = max((cable.delay_ms for cable in cables if cable.delay_ms is not None), default=None)
            ends = {"name": link, "a": cables[0].a, "b": cables[0].b, "delay_ms": delay}
            ends |= {"always_on": True} if self.outside.intersection(cables[0][:2]) else {}
            links.append(
                ends | {"cards": count * cards_per_cable, "card_capacity_mbps": mbps / cards_per_cable}
            )
        return validated(
            Scenario, spell_out({"name": name, "routers": self.routers, "links": links}), self.source
        )

    def unpowered(self, scenario: Scenario) -> Scenario:
        """What is no router of ours draws nothing, so that its sleep is no saving."""
        others = self.junctions | self.outside
        routers = (r.model_copy(update={"power_w": 0.0}) if r.name in others else r for r in scenario.routers)
        return scenario.model_copy(update={"routers": tuple(routers)})


def gather_equipment(
    network: Network, source: FilePath, dialect: Dialect, note: Note, keep_empty: bool
) -> Equipment:
    """`keep_empty`: a capacity of 0 means that it is not known, rather than that there is none."""
    names = _router_names(network, source, dialect, note)
    for cable in network.cables:
        for end in {cable.a, cable.b} - names.keys():
            raise InputError(f"{source}: the link {cable.a}-{cable.b} ends at {end!r}, which is not a node")
    cables = [cable._replace(a=names[cable.a], b=names[cable.b]) for cable in network.cables]
    cables = _with_unit(_with_real_headings(cables, dialect, note), network, dialect, note)
    if full := [c for c in cables if math.isclose(c.mbps or 0, _FULL_GAUGE_MBPS)]:
        listed = some(dict.fromkeys("-".join(sorted(cable[:2])) for cable in full))
        note(f"edges whose ifSpeed is at its highest, which tells no speed: {listed}. ifHighSpeed would")
        cables = [cable._replace(mbps=None) if cable in full else cable for cable in cables]
    if not keep_empty and any(c.mbps for c in cables) and (empty := [c for c in cables if c.mbps == 0]):
        names_of_empty = some(dict.fromkeys("-".join(sorted(cable[:2])) for cable in empty))
        note(
            f"edges of capacity 0, left out: {names_of_empty}. To keep them as edges with no speed, "
            "give --speed"
        )
        cables = [cable for cable in cables if cable.mbps != 0]
    cables = [cable._replace(mbps=cable.mbps or None) for cable in cables]
    if loops := [cable.a for cable in cables if cable.a == cable.b]:
        note(f"self-loops, left out: {some(loops)}")
    cables = [cable for cable in cables if cable.a != cable.b]
    directed = _is_directed(network, dialect, note)
    bundles = _bundles(cables, directed, note)
    if not bundles:
        reasons = "".join(f"; {line}" for line in network.notes if "left out:" in line)
        raise InputError(f"{source}: it has no links between two routers{reasons}")
    graph = nx.Graph(cables[0][:2] for cables in bundles.values())
    graph.add_nodes_from(names.values())
    if len(sizes := sorted(map(len, nx.connected_components(graph)))) > 1:
        note(
            f"{len(sizes)} separate components, all kept; the largest has {sizes[-1]} routers. "
            "A component with no traffic sleeps all day, and counts as a saving"
        )
    nodes = {names[node.id]: node for node in network.nodes}
    routers = [{"name": name, "latitude": n.latitude, "longitude": n.longitude} for name, n in nodes.items()]
    junctions, outside = ([name for name, n in nodes.items() if n.kind == k] for k in ("junction", "outside"))
    if junctions:
        note(
            f"junctions (hyperedges, bridges or patch panels), which are no routers: {some(junctions)}. "
            "Each draws no power, and joins any of its links to any other"
        )
    if outside:
        note(
            f"hosts and outside networks, which are no routers of this one: {some(outside)}. "
            "Each draws no power, and its links stay on"
        )
    return Equipment(source, names, routers, bundles, cables, frozenset(junctions), frozenset(outside))


def _with_real_headings(cables: list[Cable], dialect: Dialect, note: Note) -> list[Cable]:
    """The unit in a heading stands against --capacity-unit, unless it gives no real link."""
    largest = max((cable.mbps or 0 for cable in cables if cable.heading_unit), default=0)
    if not largest or 1 <= largest < _UNREAL_MBPS:
        return cables
    if dialect.capacity_unit is None:
        note(
            f"by its heading the largest capacity is {largest:,.12g} Mbit/s, which is no real link; "
            "if the figures are in another unit, such as bit/s, give --capacity-unit"
        )
        return cables
    return [
        c._replace(mbps=c.mbps / c.heading_unit, is_bare=True) if c.mbps and c.heading_unit else c
        for c in cables
    ]


def _with_unit(cables: list[Cable], network: Network, dialect: Dialect, note: Note) -> list[Cable]:
    """Settles the capacities that name no unit."""
    largest = max((cable.mbps or 0 for cable in cables if cable.is_bare), default=0)
    if not largest:
        if dialect.capacity_unit:
            note("--capacity-unit changed nothing: no capacity is without a unit")
        return cables
    unit, doubt = dialect.capacity_unit or network.bare_unit, f"{largest:,.0f} Mbit/s is no real link"
    if unit is None and largest >= _SURELY_BITS and not network.flows:  # which would be in the same unit
        note(f"{doubt}: took the capacities as bit/s (--capacity-unit)")
        unit = "bit/s"
    elif unit is None:
        check = f"; but {doubt}, so they may be in bit/s or kbit/s" if largest >= _UNREAL_MBPS else ""
        note(f"took the capacities, which name no unit, as Mbit/s{check} (--capacity-unit)")
    scale = mbps_per(unit or "M") or 1.0
    return [c._replace(mbps=float(f"{c.mbps * scale:.15g}")) if c.is_bare and c.mbps else c for c in cables]


def _is_directed(network: Network, dialect: Dialect, note: Note) -> bool:
    if dialect.both_ways is not None:
        return dialect.both_ways
    if network.directed is not None:
        return network.directed
    if _all_plugged(network.cables) or network.is_mostly_both_ways():
        return True
    arcs = {cable[:2] for cable in network.cables}
    if twice := sorted(f"{a}-{b}" for a, b in arcs if a < b and (b, a) in arcs):
        note(
            f"links listed in both directions, unlike most, taken as parallel cables: {some(twice)} "
            "(--both-ways)"
        )
    return False


def _all_plugged(cables: list[Cable]) -> bool:
    return all(cable.a_interface and cable.b_interface for cable in cables)


def _router_names(network: Network, source: FilePath, dialect: Dialect, note: Note) -> dict[str, str]:
    for node_id, count in Counter(node.id for node in network.nodes).items():
        if count > 1:
            raise InputError(f"{source}: {count} nodes have the id {node_id!r}")
    for node in network.nodes:
        check_decoded(node.label, f"{source}: node {node.id}")
    labels = {node.id: tidy_name(node.label) or node.id for node in network.nodes}
    counts, taken = Counter(labels.values()), set(labels.values())
    apart = {id_: _unused(f"{label}_{id_}", taken) for id_, label in labels.items() if counts[label] > 1}
    if apart:
        note(f"nodes with duplicate labels, kept apart by adding their ids: {some(apart.values())}")
    names = {id_: renamed(label, dialect) for id_, label in (labels | apart).items()}
    if merged := [name for name, count in Counter(names.values()).items() if count > 1]:
        note(f"routers that --rename made of several: {some(merged)}")
    return names


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _bundles(cables: list[Cable], directed: bool, note: Note) -> dict[str, list[Cable]]:
    groups: dict[frozenset[str], list[Cable]] = defaultdict(list)
    for cable in cables:
        groups[frozenset(cable[:2])].append(cable)
    taken: set[str] = set()
    bundles = {_unused(f"{group[0].a}-{group[0].b}", taken): group for group in groups.values()}
    if directed:
        listed, bundles = bundles, {name: _paired(arcs) for name, arcs in bundles.items()}
        if sum(map(len, bundles.values())) < len(cables):
            note(
                "edges are listed by direction: took each with its opposite as one cable, at the lower "
                "speed (--no-both-ways)"
            )
            if lone := [
                f"{k[0].a},{k[0].b}" for name, k in listed.items() if len(k) != 2 * len(bundles[name])
            ]:
                note(f"edges with no opposite, each taken as a whole cable: {some(lone)}")
    if parallel := [name for name, group in bundles.items() if len(group) > 1]:
        note(f"links whose parallel edges became cards: {some(parallel)}")
    speeds = {name: {cable.mbps for cable in group} for name, group in bundles.items()}
    if partly := [name for name, found in speeds.items() if None in found and len(found) > 1]:
        note(f"links in which an edge with no speed took that of the slowest beside it: {some(partly)}")
    if mixed := [name for name, found in speeds.items() if len(found - {None}) > 1]:
        note(
            f"links of mixed speeds: {some(mixed)}. A link's cards are alike, so each got the mean, "
            "which holds only while the faster ones are the last to sleep"
        )
    return bundles


def _paired(arcs: list[Cable]) -> list[Cable]:
    """Opposites have the same interfaces or, where those are not given, the same rank by speed."""
    groups: dict[Any, tuple[list[Cable], list[Cable]]] = defaultdict(lambda: ([], []))
    for arc in arcs if _all_plugged(arcs) else sorted(arcs, key=lambda arc: -(arc.mbps or 0)):
        is_back = arc.a != arcs[0].a
        arc = arc.reversed() if is_back else arc
        groups[(arc.a_interface, arc.b_interface) if _all_plugged(arcs) else None][is_back].append(arc)
    cables = []
    for out, back in groups.values():
        for one, other in zip(out, back, strict=False):
            slower = min(one, other, key=lambda arc: arc.mbps or float("inf"))
            cables.append(slower._replace(a_interface=one.a_interface, b_interface=other.b_interface))
        cables += out[len(back) :] + back[len(out) :]
    return cables


def _mean_mbps(cables: list[Cable], missing_mbps: float) -> float:
    slowest = min((cable.mbps for cable in cables if cable.mbps), default=missing_mbps)
    return statistics.mean(cable.mbps or slowest for cable in cables)
