"""States the problem for the solver, from the network as it is."""

from greente_app.config import Config
from greente_app.model.equipment import Part, recent_switch_ons
from greente_app.model.orders import Orders
from greente_app.model.plans import ReplanRequest, Sample, StoredPlan
from greente_app.model.snapshot import Snapshot
from greente_app.replan.solver import Problem
from planner.model.plan import LiveState


def pose(
    request: ReplanRequest,
    seen: Snapshot,
    config: Config,
    orders: Orders,
    previous: StoredPlan | None,
    history: list[Sample],
    hour_of_day: float,
) -> Problem:
    choices = request.model_dump(include={"engine", "time_limit"}, exclude_none=True)
    return Problem(
        network=seen.model.configured,
        edges=seen.model.edges,
        outages=dict(seen.outages().cards),
        orders=orders,
        history=history,
        now=seen.now,
        timezone=config.clock.timezone,
        forecast=config.forecast.for_scenario(config.scenario),
        planning=config.planning.model_copy(update=choices),
        gamma=request.gamma,
        previous=previous,
        live=_live(seen, hour_of_day),
        learns_edges=config.learns_edges,
        broken=seen.outages().cables,
        guard=config.guard,
    )


def _live(seen: Snapshot, hour_of_day: float) -> LiveState:
    def ages(part: Part) -> tuple[float, ...]:
        return tuple(max(0.0, seen.now - then) / 3600 for then in recent_switch_ons(part, seen.now))

    model = seen.model
    # The solver is told only of the cables that work, and numbers those.
    sound = {
        name: dict(enumerate(cable for cable in model.bundles[name] if cable not in seen.unusable))
        for name in model.wiring.links
    }
    groups = {
        router.name: {one.name: model.groups[router.name, one.name] for one in router.groups}
        for router in model.routers.values()
        if router.groups
    }
    return LiveState(
        hour_of_day=hour_of_day,
        asleep=tuple(name for dpid, name in model.names.items() if seen.routers[dpid] == "asleep"),
        cards={
            name: sum(seen.cards[cable] in ("awake", "waking") for cable in bundle)
            for name, bundle in model.bundles.items()
        },
        paths=seen.paths(),
        switch_on_ages_hours={
            name: tuple(age for cable in bundle for age in ages(cable))
            for name, bundle in model.bundles.items()
        },
        cables={
            name: tuple(n for n, cable in cables.items() if seen.cards[cable] in ("awake", "waking"))
            for name, cables in sound.items()
        },
        groups_asleep={
            router: tuple(name for name, group in own.items() if group.power in ("off", "sleeping"))
            for router, own in groups.items()
        },
        cable_switch_on_ages_hours={
            name: {n: ages(cable) for n, cable in cables.items()} for name, cables in sound.items()
        },
        group_switch_on_ages_hours={
            router: {name: ages(group) for name, group in own.items()} for router, own in groups.items()
        },
    )
