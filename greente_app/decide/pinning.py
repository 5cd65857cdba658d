"""Pins each path to one card per hop, since a bundle is not pooled capacity."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise

from greente_app.model.openflow import End
from greente_app.model.routes import Pair, Route

Hop = tuple[int, int]  # from one dpid to the next
Share = tuple[Pair, int]  # one strand of a pair

MAX_STRANDS = 16
SPLIT_ROUNDS = 4
WORTH_MOVING = 0.9  # a repacking must cut the busiest card's load to this


def pin_routes(
    paths: Mapping[Pair, tuple[int, ...]],
    cards: Mapping[Hop, tuple[End, ...]],
    limits: Mapping[Hop, float],
    rates: Mapping[Pair, float],
    before: Mapping[Pair, Route],
    whole: Collection[Pair],
) -> dict[Pair, Route]:
    """Keeps each card within its limit where the bundle has the room, and otherwise moves nothing.

    A pair that no packing fits is split at its ingress. One that must stay `whole` gets a card to itself.
    """
    hops = {pair: tuple(pairwise(path)) for pair, path in paths.items()}
    crossing: defaultdict[Hop, list[Pair]] = defaultdict(list)
    for pair in sorted(hops, key=lambda pair: (-rates.get(pair, 0.0), pair)):
        for hop in hops[pair]:
            crossing[hop].append(pair)
    strands = {
        pair: 1 if pair in whole else _strands_kept(hops[pair], cards, before.get(pair, ())) for pair in hops
    }
    placed: dict[Hop, dict[Share, End]] = {}
    unsettled = set(crossing)
    for rounds_left in reversed(range(SPLIT_ROUNDS)):
        split: set[Pair] = set()
        for hop in sorted(unsettled):
            sizes = {
                (pair, index): rates.get(pair, 0.0) / strands[pair]
                for pair in crossing[hop]
                for index in range(strands[pair])
            }
            limit = max([limits[hop], *(size for (pair, _), size in sizes.items() if pair in whole)])
            placed[hop] = _place(sizes, cards[hop], limit, before)
            if rounds_left and (large := _to_split(sizes, placed[hop], len(cards[hop]), limit, whole)):
                count = min(MAX_STRANDS, math.lcm(strands[large], len(cards[hop])))
                if count > strands[large]:
                    strands[large] = count
                    split.add(large)
        unsettled = {hop for pair in split for hop in hops[pair]}
    return {
        pair: tuple(tuple(placed[hop][pair, index] for hop in hops[pair]) for index in range(strands[pair]))
        for pair in hops
    }


def _strands_kept(hops: tuple[Hop, ...], cards: Mapping[Hop, tuple[End, ...]], before: Route) -> int:
    if len(before) > 1 and all(
        len(strand) == len(hops) and all(end in cards[hop] for end, hop in zip(strand, hops, strict=True))
        for strand in before
    ):
        return len(before)
    return 1


def _place(
    sizes: dict[Share, float], cards: tuple[End, ...], limit: float, before: Mapping[Pair, Route]
) -> dict[Share, End]:
    if len(cards) == 1:
        return dict.fromkeys(sizes, cards[0])
    kept = {
        (pair, index): end
        for pair, index in sizes
        if index < len(route := before.get(pair, ()))
        for end in route[index]
        if end in cards
    }
    still = _pack(sizes, cards, kept)
    if _busiest(sizes, still) <= limit:
        return still
    fresh = _pack(sizes, cards, {})
    better = _busiest(sizes, fresh) <= max(limit, WORTH_MOVING * _busiest(sizes, still))
    return fresh if better else still


def _pack(sizes: dict[Share, float], cards: tuple[End, ...], fixed: dict[Share, End]) -> dict[Share, End]:
    """Largest first onto the emptiest card. Pairs with no known rate are spread by number."""
    placed = dict(fixed)
    loads = {card: [0.0, 0] for card in cards}
    for share in (*fixed, *sorted(sizes.keys() - fixed.keys(), key=lambda share: (-sizes[share], share))):
        load = loads[placed.setdefault(share, min(cards, key=loads.__getitem__))]
        load[0] += sizes[share]
        load[1] += 1
    return placed


def _busiest(sizes: dict[Share, float], placed: dict[Share, End]) -> float:
    loads: defaultdict[End, float] = defaultdict(float)
    for share, card in placed.items():
        loads[card] += sizes[share]
    return max(loads.values())


def _to_split(
    sizes: dict[Share, float], placed: dict[Share, End], cards: int, limit: float, whole: Collection[Pair]
) -> Pair | None:
    even = sum(sizes.values()) / cards
    tolerated = limit if even <= limit else even / WORTH_MOVING
    if _busiest(sizes, placed) <= tolerated * (1 + 1e-9):
        return None
    divisible = [share for share in sizes if share[0] not in whole]
    return max(divisible, key=sizes.__getitem__)[0] if divisible else None
