"""The map: routers, links, cards, their loads, and the paths as installed."""

from collections.abc import Collection
from typing import NamedTuple

from greente_app.loop import Loop
from greente_app.model.equipment import Cable, CardState, PowerGroup, PowerState, recent_switch_ons
from greente_app.model.orders import Mode
from greente_app.model.routes import card_loads
from greente_app.model.snapshot import Snapshot
from greente_app.web.reasons import Reasons
from greente_app.web.views import CardView, GroupView, LinkView, RouterView, Topology
from planner.model.scenario import Link

BothWays = tuple[float, float]


class LinkLoad(NamedTuple):
    cards: list[BothWays]
    total: BothWays
    utilization: float


def link_loads(seen: Snapshot) -> dict[str, LinkLoad]:
    model, loads, result = seen.model, card_loads(seen.routes, seen.rates), {}
    for name, link in model.links.items():
        bundle = model.bundles[name]
        cards = [(loads[model.end_at(cable, link.a)], loads[model.end_at(cable, link.b)]) for cable in bundle]
        total = sum(card[0] for card in cards), sum(card[1] for card in cards)
        capacity = link.card_capacity_mbps * sum(seen.cards[cable] == "awake" for cable in bundle)
        result[name] = LinkLoad(cards, total, max(total) / capacity if capacity else 0.0)
    return result


def topology(loop: Loop, mode: Mode) -> Topology:
    seen, routed, transition = loop.look(), loop.enforcer.routed, loop.enforcer.transition
    model, paths, loads = seen.model, seen.paths(), link_loads(seen)
    draining = transition.draining if transition else ()
    bypasses = routed.goal.state.bypasses if routed and routed.fallbacks else {}
    reasons = Reasons(loop, seen, mode, paths, bypasses)
    readings = loop.supplies.readings()
    return Topology(
        routers=tuple(
            RouterView(
                name=router.name,
                dpid=f"{dpid:016x}",
                latitude=router.latitude,
                longitude=router.longitude,
                edge=router.name in model.edges,
                connected=dpid in seen.reachable,
                state=seen.routers[dpid],
                pinned=router.always_on,
                why=reasons.router(dpid),
                groups=tuple(
                    _group(seen, model.groups[router.name, one.name], reasons) for one in router.groups
                ),
                metered_watts=readings.get(router.name),
                baseline_watts=loop.supplies.baseline(router.name, seen),
            )
            for dpid, router in model.routers.items()
        ),
        links=tuple(_link(seen, draining, link, loads[name], reasons) for name, link in model.links.items()),
        paths=paths,
        bypasses=bypasses,
    )


def _group(seen: Snapshot, group: PowerGroup, reasons: Reasons) -> GroupView:
    figures = seen.model.figures[group]
    return GroupView(
        name=group.name,
        parent=figures.parent,
        state=seen.groups[group],
        switched_off=group in seen.unpowered,
        pinned=figures.always_on,
        why=reasons.group(group),
        switch_ons=len(recent_switch_ons(group, seen.now)),
        watts=figures.power_w,
        wake_seconds=figures.wake_seconds,
        measured_watts=group.measured_watts,
        measured_alone=any(step.alone for step in group.steps),
        measured_wake_seconds=group.measured_wake_seconds,
    )


def _link(
    seen: Snapshot, draining: Collection[Cable], link: Link, load: LinkLoad, reasons: Reasons
) -> LinkView:
    model, now = seen.model, seen.now
    cards = tuple(
        CardView(
            a_port=model.end_at(cable, link.a).port,
            b_port=model.end_at(cable, link.b).port,
            state="draining" if seen.cards[cable] == "awake" and cable in draining else seen.cards[cable],
            switch_ons=len(recent_switch_ons(cable, now)),
            load_mbps=mbps,
            a_group=link.cables[index].a_group if link.cables else None,
            b_group=link.cables[index].b_group if link.cables else None,
        )
        for index, (cable, mbps) in enumerate(zip(model.bundles[link.name], load.cards, strict=True))
    )
    states = [card.state for card in cards]
    state = _link_state(states)
    return LinkView(
        name=link.name,
        a=link.a,
        b=link.b,
        state=state,
        cards=cards,
        cards_on=states.count("awake") + states.count("draining"),
        card_capacity_mbps=link.card_capacity_mbps,
        load_mbps=load.total,
        utilization=load.utilization,
        pinned=link.always_on,
        maintenance=link.maintenance,
        why=reasons.link(link, state, states),
    )


def _link_state(cards: list[CardState]) -> PowerState:
    if "awake" in cards or "draining" in cards:
        return "awake"
    return "waking" if "waking" in cards else "asleep" if set(cards) == {"asleep"} else "failed"
