"""The supplies' figures beside the model's."""

from collections.abc import Iterator

from greente_app.loop import Loop
from greente_app.model.snapshot import Snapshot
from greente_app.web.views import Metered
from planner.model.energy import percent, router_watts
from planner.model.plan import NetworkState

METHOD = (
    "Input voltage times input current, summed over each router's supplies. "
    "A router's baseline is the mean of its readings while all of it was on."
)
FAR_OFF = 0.25
FEWEST_STEPS = 2


def metered(loop: Loop, seen: Snapshot) -> Metered | None:
    if loop.config.gnmi is None:
        return None
    readings, totals = loop.supplies.readings(), loop.store.totals.value
    baselines = {
        name: watts for name in readings if (watts := loop.supplies.baseline(name, seen)) is not None
    }
    modelled = router_watts(seen.model.configured, _really_on(seen))
    return Metered(
        method=METHOD,
        routers=len(readings),
        watts=sum(readings.values()) if readings else None,
        modelled_watts=sum(modelled.get(name, 0.0) for name in readings) if readings else None,
        routers_with_baseline=len(baselines),
        baseline_watts=sum(baselines.values()) if baselines else None,
        saved_watts=sum(watts - readings[name] for name, watts in baselines.items()) if baselines else None,
        energy_wh=totals.metered_wh,
        baseline_wh=totals.baseline_wh,
        energy_percent=percent(totals.metered_wh, totals.baseline_wh) if totals.baseline_wh else None,
        model_warnings=(*_routers_far_off(seen, baselines), *_groups_far_off(loop, seen)),
    )


def _really_on(seen: Snapshot) -> NetworkState:
    model, powered = seen.model, seen.powered
    groups = {
        router: tuple(name for name in names if model.groups[router, name] in seen.unpowered)
        for router, names in powered.groups_asleep.items()
    }
    asleep = tuple(name for name in powered.asleep if model.dpids[name] in seen.unpowered)
    return powered.model_copy(update={"asleep": asleep, "groups_asleep": groups})


def _routers_far_off(seen: Snapshot, baselines: dict[str, float]) -> Iterator[str]:
    modelled = router_watts(seen.model.configured, NetworkState(cards={}, paths={}))
    for name, watts in baselines.items():
        if _is_far_off(watts, modelled[name]):
            yield f"With all on, {name} draws {watts:,.0f} W, and the model says {modelled[name]:,.0f}."


def _groups_far_off(loop: Loop, seen: Snapshot) -> Iterator[str]:
    config = loop.config
    # A wake is seen to end only at the next reading.
    slack = (2 * (config.driver.retry_seconds if config.driver else 0) + 1) * config.clock.speed
    for (router, name), group in seen.model.groups.items():
        figures, watts, seconds = seen.model.figures[group], group.measured_watts, group.measured_wake_seconds
        if (
            watts is not None
            and len(group.telling_steps) >= FEWEST_STEPS
            and _is_far_off(watts, figures.power_w)
        ):
            yield f"Group {name} of {router} draws {watts:,.0f} W, and the model says {figures.power_w:,.0f}."
        if (
            seconds
            and len(group.wake_times) >= FEWEST_STEPS
            and _is_far_off(seconds, figures.wake_seconds, slack)
        ):
            modelled = f"the model says {figures.wake_seconds:,.0f}"
            yield f"Group {name} of {router} wakes in {seconds:,.0f} s, and {modelled}."


def _is_far_off(measured: float, modelled: float, slack: float = 0.0) -> bool:
    return abs(measured - modelled) > FAR_OFF * modelled + slack
