"""States the problem for the solver, from the network as it is."""

from greente_app.config import Config
from greente_app.model.equipment import recent_switch_ons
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
    )


def _live(seen: Snapshot, hour_of_day: float) -> LiveState:
    model, now = seen.model, seen.now
    return LiveState(
        hour_of_day=hour_of_day,
        asleep=tuple(name for dpid, name in model.names.items() if seen.routers[dpid] == "asleep"),
        cards={
            name: sum(seen.cards[cable] in ("awake", "waking") for cable in bundle)
            for name, bundle in model.bundles.items()
        },
        paths=seen.paths(),
        switch_on_ages_hours={
            name: tuple(
                max(0.0, now - then) / 3600 for cable in bundle for then in recent_switch_ons(cable, now)
            )
            for name, bundle in model.bundles.items()
        },
    )
