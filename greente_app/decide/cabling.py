"""Works a state of links and routers out down to cables, ports and groups."""

from collections.abc import Collection, Mapping
from itertools import pairwise

from greente_app.decide.pinning import Hop, pin_routes
from greente_app.decide.rotation import choose_awake, stays_awake
from greente_app.model.decision import Goal, Wanted
from greente_app.model.equipment import Cable, PowerGroup
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End
from greente_app.model.routes import Fallback, Pair, Route
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Link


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
        chosen = _listed(goal, link, now) if link.cables else _in_turn(goal, link, in_use, now)
        awake.update(chosen)
        working = sorted(chosen[: state.cards[name]], key=lambda cable: cable.ends)
        carrying.update(working)
        for near, far in ((link.a, link.b), (link.b, link.a)):
            hop = model.dpids[near], model.dpids[far]
            cards[hop] = tuple(model.end_at(cable, near) for cable in working)
            limits[hop] = policy.max_utilization * link.card_capacity_mbps
    paths = {model.pairs[name]: _dpids(model, path) for name, path in state.paths.items()}
    groups = _groups(goal, awake, now)
    # A card or a group is on only if its chassis is.
    busy = {end.dpid for cable in awake | goal.watched() for end in cable.ends} | goal.attached
    busy |= {group.dpid for group in groups}
    return Wanted(
        goal,
        pin_routes(paths, cards, limits, rates, before, whole),
        _fallbacks(model, state, cards) if policy.protection == "link" else {},
        frozenset(carrying),
        frozenset(awake),
        frozenset({model.dpids[name] for name in set(state.asleep) - goal.outlook.routers_soon} - busy),
        frozenset(groups),
    )


def _in_turn(goal: Goal, link: Link, in_use: frozenset[Cable], now: float) -> list[Cable]:
    """The awake cards of a link whose cards are all alike, with those that are to carry first."""
    name, limit = link.name, goal.model.scenario.policy.max_switch_ons
    usable = [cable for cable in goal.model.bundles[name] if cable not in goal.unusable]
    soon = goal.outlook.cards_soon.get(name)
    count = max(goal.state.cards[name], soon.cards if soon else 0, int(name in goal.suspects))
    chosen = choose_awake(usable, count, goal.outlook.needs.get(name, ()), limit, now)
    return sorted(
        chosen, key=lambda cable: (cable not in in_use, cable.power != "on", cable.since, cable.ends)
    )


def _listed(goal: Goal, link: Link, now: float) -> list[Cable]:
    """Likewise where the state names the cables."""
    model, bundle = goal.model, goal.model.bundles[link.name]
    usable = [] if link.maintenance else [cable for cable in bundle if cable not in goal.unusable]
    chosen = [bundle[index] for index in goal.state.cables[link.name]]
    chosen += [cable for cable in usable if cable not in chosen and stays_awake(cable, goal, now)]
    if link.name in goal.suspects and usable and not chosen:
        return [min(usable, key=lambda cable: sum(group.power != "on" for group in model.behind[cable]))]
    return chosen


def _groups(goal: Goal, awake: set[Cable], now: float) -> set[PowerGroup]:
    model = goal.model
    groups = {model.groups[key] for key in model.wiring.groups_on(goal.state)}
    groups.update(group for group in model.keys if group in goal.restless or stays_awake(group, goal, now))
    return model.with_parents(groups) | model.needed_by(awake | goal.watched())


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
