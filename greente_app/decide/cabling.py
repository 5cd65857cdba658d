"""Works a state of links and routers out down to cables and ports."""

from collections.abc import Collection, Mapping
from itertools import pairwise

from greente_app.decide.pinning import Hop, pin_routes
from greente_app.decide.rotation import choose_awake
from greente_app.model.decision import Goal, Wanted
from greente_app.model.equipment import Cable
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End
from greente_app.model.routes import Fallback, Pair, Route
from planner.model.plan import NetworkState, Path


def wanted_state(
    goal: Goal,
    rates: Mapping[Pair, float],
    before: Mapping[Pair, Route],
    in_use: frozenset[Cable],
    whole: Collection[Pair],
    now: float,
) -> Wanted:
    """Paths keep the cards that they had `before` wherever they can."""
    model, state, policy = goal.model, goal.state, goal.model.scenario.policy
    awake: set[Cable] = set()
    carrying: set[Cable] = set()
    cards: dict[Hop, tuple[End, ...]] = {}
    limits: dict[Hop, float] = {}
    for name, link in model.links.items():
        usable = [cable for cable in model.bundles[name] if cable not in goal.unusable]
        soon = goal.outlook.cards_soon.get(name)
        count = max(state.cards[name], soon.cards if soon else 0, int(name in goal.suspects))
        chosen = choose_awake(usable, count, goal.outlook.needs.get(name, ()), policy.max_switch_ons, now)
        awake.update(chosen)
        chosen.sort(key=lambda cable: (cable not in in_use, cable.power != "on", cable.since, cable.ends))
        working = sorted(chosen[: state.cards[name]], key=lambda cable: cable.ends)
        carrying.update(working)
        for near, far in ((link.a, link.b), (link.b, link.a)):
            hop = model.dpids[near], model.dpids[far]
            cards[hop] = tuple(model.end_at(cable, near) for cable in working)
            limits[hop] = policy.max_utilization * link.card_capacity_mbps
    paths = {model.pairs[name]: _dpids(model, path) for name, path in state.paths.items()}
    # A card is on only if both of its chassis are.
    busy = {end.dpid for cable in awake | goal.watched() for end in cable.ends} | goal.attached
    return Wanted(
        goal,
        pin_routes(paths, cards, limits, rates, before, whole),
        _fallbacks(model, state, cards) if policy.protection == "link" else {},
        frozenset(carrying),
        frozenset(awake),
        frozenset({model.dpids[name] for name in set(state.asleep) - goal.outlook.routers_soon} - busy),
    )


def _dpids(model: NetworkModel, path: Path) -> tuple[int, ...]:
    return tuple(model.dpids[router] for router in path)


def _fallbacks(
    model: NetworkModel, state: NetworkState, cards: Mapping[Hop, tuple[End, ...]]
) -> dict[End, Fallback]:
    """Each card falls back on the next one of its bundle, and the bypasses spread over their cards."""
    fallbacks = {}
    for name, link in model.links.items():
        way = state.bypasses.get(name, ())
        usable = len(way) > 2 and {way[0], way[-1]} == {link.a, link.b} and set(way) <= model.dpids.keys()
        for hop in (_dpids(model, (link.a, link.b)), _dpids(model, (link.b, link.a))):
            detour = _dpids(model, way) if usable else ()
            hops = [
                cards.get(step, ()) for step in pairwise(detour if detour[:1] == hop[:1] else detour[::-1])
            ]
            ends = cards[hop[0], hop[1]]
            for index, end in enumerate(ends):
                siblings = tuple(other.port for other in (*ends[index + 1 :], *ends[:index]))
                bypass = tuple(choice[index % len(choice)] for choice in hops) if all(hops) else ()
                fallbacks[end] = Fallback(siblings, bypass)
    return fallbacks
