"""Chooses where a prefix that lies at several places leaves the backbone."""

import math
from collections.abc import Mapping
from functools import lru_cache

import networkx as nx

from greente_app.config.routing import Routing
from greente_app.model.decision import Decision, Exits
from greente_app.model.equipment import Cable, Place
from greente_app.model.network import NetworkModel
from greente_app.model.routes import Pair
from greente_app.model.snapshot import Snapshot
from planner.model.delay import delay_graph

POLLS_TO_MEASURE = 2  # the second is the first to lie wholly behind a move


def choose_exits(seen: Snapshot, routing: Routing) -> Exits:
    """The same object for as long as nothing that it rests on changes."""
    if not routing.shared:
        return {}
    return _ranked(routing, seen.model, seen.unusable, seen.down_places, seen.dead_places)


def shifted_rates(seen: Snapshot, exits: Exits, last: Decision | None) -> dict[Pair, tuple[float, int]]:
    """Until it has been measured, all of a pair's traffic is taken to follow one of its prefixes."""
    if last is None:
        return {}
    shifted = {pair: entry for pair, entry in last.shifted.items() if seen.poll < entry[1]}
    moves = {
        (key[0], before[0].end.dpid, places[0].end.dpid)
        for key, places in (exits.items() if exits is not last.exits else ())
        if (before := last.exits.get(key))
    }
    for source, old, new in moves:
        if new not in (old, source):
            mbps = shifted.get((source, new), (last.rates.get((source, new), 0.0),))[0]
            shifted[source, new] = mbps + last.rates.get((source, old), 0.0), seen.poll + POLLS_TO_MEASURE + 1
    return shifted


@lru_cache(maxsize=1)
def _ranked(
    routing: Routing,
    model: NetworkModel,
    unusable: frozenset[Cable],
    down: frozenset[Place],
    dead: frozenset[Place],
) -> Exits:
    """One that works comes first, then the preferred, then the nearest with everything awake."""
    graph = delay_graph(model.scenario)
    graph.remove_edges_from(
        (link.a, link.b) for name, link in model.links.items() if unusable.issuperset(model.bundles[name])
    )
    exits = {}
    for name in model.edges:
        delays = nx.single_source_dijkstra_path_length(graph, name)

        def rank(place: Place, delays: Mapping[str, float] = delays) -> tuple[bool, bool, int, float]:
            delay = delays.get(model.names[place.end.dpid], math.inf)
            return place in down or delay == math.inf, place in dead, -routing.edges[place].preference, delay

        exits.update({(model.dpids[name], homes): tuple(sorted(homes, key=rank)) for homes in routing.shared})
    return exits
