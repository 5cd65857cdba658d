"""The order in which pairs move to new routes so that no card overloads on the way."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import networkx as nx

from greente_app.model.openflow import End
from greente_app.model.routes import Pair, Route, card_loads

Wave = dict[Pair, Route]
SLACK_MBPS = 1e-6


class Gridlock(Exception):
    """Every pair that has still to move waits for another to make room."""


def waves(
    old: Mapping[Pair, Route],
    new: Mapping[Pair, Route],
    rates: Mapping[Pair, float],
    capacities: Mapping[End, float],
    peers: Mapping[End, End],
    *,
    force: bool,
) -> list[Wave]:
    """Batches of moves. Those of one batch are safe in any order, so they are sent together.

    `capacities` lists the awake ports. Pairs that block each other are freed by parking one on a
    detour; failing that, `force` moves them anyway.
    """
    loads, final = card_loads(old, rates), card_loads(new, rates)
    # A card that is overloaded before or after may be just as full in between.
    ceilings = {end: max(capacity, loads[end], final[end]) for end, capacity in capacities.items()}
    where = dict(old)
    waiting = sorted((pair for pair in new if old.get(pair) != new[pair]), key=lambda p: -rates.get(p, 0.0))
    parked: set[Pair] = set()
    result: list[Wave] = []
    while waiting:
        room = {end: ceiling - loads[end] + SLACK_MBPS for end, ceiling in ceilings.items()}
        wave = {
            pair: new[pair]
            for pair in waiting
            if _reserve(room, _change(pair, where.get(pair), new[pair], rates))
        }
        if not wave:
            awaited = set(card_loads({pair: new[pair] for pair in waiting}, rates))
            unparked = (pair for pair in reversed(waiting) if pair in where and pair not in parked)
            wave = _park({pair: where[pair] for pair in unparked}, awaited, rates, room, peers)
        if not wave:
            if not force:
                raise Gridlock
            wave = {waiting[-1]: new[waiting[-1]]}
        for pair, route in wave.items():
            for end, mbps in _change(pair, where.get(pair), route, rates).items():
                loads[end] += mbps
            where[pair] = route
        parked.update(wave)
        waiting = [pair for pair in waiting if where.get(pair) != new[pair]]
        result.append(wave)
    return result


def rescue_routes(
    pairs: Iterable[Pair],
    working: Mapping[Pair, Route],
    rates: Mapping[Pair, float],
    capacities: Mapping[End, float],
    peers: Mapping[End, End],
) -> Wave:
    """Ways over awake cards for as many of the pairs as there is room for."""
    loads = card_loads(working, rates)
    return dict(_detours(pairs, rates, {end: mbps - loads[end] for end, mbps in capacities.items()}, peers))


def _change(pair: Pair, old: Route | None, new: Route, rates: Mapping[Pair, float]) -> dict[End, float]:
    change = card_loads({pair: new}, rates)
    for end, mbps in card_loads({pair: old} if old else {}, rates).items():
        change[end] -= mbps
    return change


def _reserve(room: dict[End, float], change: dict[End, float]) -> bool:
    added = {end: mbps for end, mbps in change.items() if mbps > 0}
    if any(mbps > room[end] for end, mbps in added.items()):
        return False
    for end, mbps in added.items():
        room[end] -= mbps
    return True


def _park(
    routes: Mapping[Pair, Route],
    awaited: set[End],
    rates: Mapping[Pair, float],
    room: Mapping[End, float],
    peers: Mapping[End, End],
) -> Wave:
    """Moves one pair off a card that others wait for. It may keep its place on any other."""
    for pair, route in routes.items():
        own = card_loads({pair: route}, rates)
        for vacated in sorted(awaited & own.keys(), key=room.__getitem__):
            spare = {end: mbps + own[end] for end, mbps in room.items() if end != vacated}
            if wave := dict(_detours([pair], rates, spare, peers)):
                return wave
    return {}


def _detours(
    pairs: Iterable[Pair], rates: Mapping[Pair, float], room: dict[End, float], peers: Mapping[End, End]
) -> Iterator[tuple[Pair, Route]]:
    """The way with the fewest hops that has room, for each pair that has one."""
    graph = nx.MultiDiGraph()
    graph.add_edges_from((end.dpid, peers[end].dpid, end, {}) for end in room)
    for pair in pairs:
        mbps = rates.get(pair, 0.0)

        def hops(_near: int, _far: int, cards: Iterable[End], mbps: float = mbps) -> int | None:
            return 1 if any(room[end] >= mbps for end in cards) else None

        try:
            path = nx.shortest_path(graph, *pair, weight=hops)
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            continue
        strand = tuple(max(graph[near][far], key=room.__getitem__) for near, far in pairwise(path))
        for end in strand:
            room[end] -= mbps
        yield pair, (strand,)
