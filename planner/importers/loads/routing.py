"""How an IGP spreads each pair's traffic over the links: shortest paths, with ties split at each hop."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import networkx as nx
from scipy import sparse

from planner.importers.readers.series import ANYWHERE
from planner.model.loads import Arc


def shares(costs: Mapping[Arc, float], pairs: Sequence[Arc], meters: Sequence[Arc]) -> sparse.csr_array:
    """[meter, pair]: the share of a pair's traffic that passes a link's direction, or an edge total."""
    backwards = nx.DiGraph((b, a, {"weight": cost}) for (a, b), cost in costs.items())
    towards = {end: _shares_towards(backwards, end) for end in {end for _, end in pairs}}
    row = {meter: index for index, meter in enumerate(meters)}
    entries = [
        (share, row[meter], column)
        for column, (start, end) in enumerate(pairs)
        for meter, share in (*towards[end][start].items(), ((start, ANYWHERE), 1), ((ANYWHERE, end), 1))
        if meter in row
    ]
    values, rows, columns = zip(*entries, strict=True) if entries else ((), (), ())
    return sparse.csr_array((values, (rows, columns)), shape=(len(meters), len(pairs)), dtype="float32")


def _shares_towards(backwards: nx.DiGraph, end: str) -> dict[str, dict[Arc, float]]:
    distance = nx.single_source_dijkstra_path_length(backwards, end)
    found: dict[str, dict[Arc, float]] = {}
    for router in distance:  # nearest first
        hops = [
            hop
            for hop, edge in backwards.pred[router].items()
            if hop in found and math.isclose(distance[hop] + edge["weight"], distance[router])
        ]
        found[router] = defaultdict(float)
        for hop in hops:
            for arc, share in (((router, hop), 1.0), *found[hop].items()):
                found[router][arc] += share / len(hops)
    return found
