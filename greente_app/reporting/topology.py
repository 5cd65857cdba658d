"""The map: routers, links, cards, their loads, and the paths as installed."""

from typing import NamedTuple

from greente_app.control.rotation import recent_switch_ons
from greente_app.core import Core
from greente_app.reporting.reasons import Reasons
from greente_app.store.records import Cable
from greente_app.views import CardState, CardView, LinkView, PowerState, RouterView, Topology
from planner.model.scenario import Link

BothWays = tuple[float, float]


class LinkLoad(NamedTuple):
    cards: list[BothWays]
    total: BothWays
    utilization: float


def link_loads(core: Core) -> dict[str, LinkLoad]:
    network, model = core.network, core.network.model
    loads, result = network.loads(), {}
    for name, link in model.links.items():
        bundle = model.bundles[name]
        cards = [(loads[model.end_at(cable, link.a)], loads[model.end_at(cable, link.b)]) for cable in bundle]
        total = sum(card[0] for card in cards), sum(card[1] for card in cards)
        capacity = link.card_capacity_mbps * sum(
            network.inventory.state(cable) == "awake" for cable in bundle
        )
        result[name] = LinkLoad(cards, total, max(total) / capacity if capacity else 0.0)
    return result


def topology(core: Core) -> Topology:
    network, model, routed = core.network, core.network.model, core.reconciler.routed
    paths, loads = network.paths(), link_loads(core)
    bypasses = routed.goal.state.bypasses if routed and routed.fallbacks else {}
    reasons = Reasons(core, paths, bypasses)
    return Topology(
        routers=tuple(
            RouterView(
                name=router.name,
                dpid=f"{dpid:016x}",
                latitude=router.latitude,
                longitude=router.longitude,
                edge=router.name in model.edges,
                connected=network.switches.is_reachable(dpid),
                state=network.inventory.router_state(dpid),
                pinned=router.always_on,
                why=reasons.router(dpid),
            )
            for dpid, router in model.routers.items()
        ),
        links=tuple(_link(core, link, loads[name], reasons) for name, link in model.links.items()),
        paths=paths,
        bypasses=bypasses,
    )


def _link(core: Core, link: Link, load: LinkLoad, reasons: Reasons) -> LinkView:
    model, now = core.network.model, core.context.clock.now()
    cards = tuple(
        CardView(
            a_port=model.end_at(cable, link.a).port,
            b_port=model.end_at(cable, link.b).port,
            state=_card_state(core, cable),
            switch_ons=len(recent_switch_ons(cable, now)),
            load_mbps=mbps,
        )
        for cable, mbps in zip(model.bundles[link.name], load.cards, strict=True)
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


def _card_state(core: Core, cable: Cable) -> CardState:
    state, transition = core.network.inventory.state(cable), core.reconciler.transition
    return "draining" if state == "awake" and transition and cable in transition.draining else state


def _link_state(cards: list[CardState]) -> PowerState:
    if "awake" in cards or "draining" in cards:
        return "awake"
    return "waking" if "waking" in cards else "asleep" if set(cards) == {"asleep"} else "failed"
