"""Turns a file's nodes and cables into routers and links, noting each thing that has to be assumed."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import networkx as nx

from planner.errors import InputError
from planner.files.documents import validated
from planner.files.names import tidy_name
from planner.files.short_form import spell_out
from planner.files.text import FilePath, Note, check_decoded
from planner.importers.readers.network import Cable, Network
from planner.model.scenario import Scenario

DEFAULT_MBPS = 10_000.0


@dataclass(frozen=True)
class Equipment:
    """A network's routers, and its cables grouped by the routers that they join."""

    source: FilePath
    names: dict[str, str]  # by node id
    routers: list[dict[str, Any]]
    bundles: dict[str, list[Cable]]  # by link name; their ends are router names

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
            links.append(
                ends | {"cards": count * cards_per_cable, "card_capacity_mbps": mbps / cards_per_cable}
            )
        return validated(
            Scenario, spell_out({"name": name, "routers": self.routers, "links": links}), self.source
        )


def some(names: Iterable[str]) -> str:
    """A count and the first few, for a note."""
    listed = list(names)
    return f"{len(listed):,} ({', '.join(listed[:3])}{', ...' if len(listed) > 3 else ''})"


def gather_equipment(network: Network, source: FilePath, note: Note) -> Equipment:
    names = _router_names(network, source, note)
    for cable in network.cables:
        for end in {cable.a, cable.b} - names.keys():
            raise InputError(f"{source}: the link {cable.a}-{cable.b} ends at {end!r}, which is not a node")
    cables = [cable._replace(a=names[cable.a], b=names[cable.b]) for cable in network.cables]
    if loops := [cable.a for cable in cables if cable.a == cable.b]:
        note(f"self-loops, left out: {some(loops)}")
    bundles = _bundles([cable for cable in cables if cable.a != cable.b], network.directed, note)
    if not bundles:
        raise InputError(f"{source}: it has no links between two routers")
    graph = nx.Graph(cables[0][:2] for cables in bundles.values())
    graph.add_nodes_from(names.values())
    if len(sizes := sorted(map(len, nx.connected_components(graph)))) > 1:
        note(
            f"{len(sizes)} separate components, all kept; the largest has {sizes[-1]} routers. "
            "A component with no traffic sleeps all day, and counts as a saving"
        )
    routers = [
        {"name": names[node.id], "latitude": node.latitude, "longitude": node.longitude}
        for node in network.nodes
    ]
    return Equipment(source, names, routers, bundles)


def _router_names(network: Network, source: FilePath, note: Note) -> dict[str, str]:
    for node_id, count in Counter(node.id for node in network.nodes).items():
        if count > 1:
            raise InputError(f"{source}: {count} nodes have the id {node_id!r}")
    for node in network.nodes:
        check_decoded(node.label, f"{source}: node {node.id}")
    labels = {node.id: tidy_name(node.label) or node.id for node in network.nodes}
    counts, taken = Counter(labels.values()), set(labels.values())
    renamed = {id_: _unused(f"{label}_{id_}", taken) for id_, label in labels.items() if counts[label] > 1}
    if renamed:
        note(f"nodes with duplicate labels, kept apart by adding their ids: {some(renamed.values())}")
    return labels | renamed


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
        note("edges are listed by direction: took each with its opposite as one cable, at the lower speed")
        bundles = {name: _paired(arcs) for name, arcs in bundles.items()}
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
    by_speed = sorted(arcs, key=lambda arc: -(arc.mbps or 0))
    out, back = ([arc for arc in by_speed if (arc.a == arcs[0].a) == way] for way in (True, False))
    slower = [min(both, key=lambda arc: arc.mbps or float("inf")) for both in zip(out, back, strict=False)]
    return [arc._replace(a=arcs[0].a, b=arcs[0].b) for arc in slower + out[len(back) :] + back[len(out) :]]


def _mean_mbps(cables: list[Cable], missing_mbps: float) -> float:
    slowest = min((cable.mbps for cable in cables if cable.mbps), default=missing_mbps)
    return statistics.mean(cable.mbps or slowest for cable in cables)
