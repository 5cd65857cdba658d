"""The operator's own traffic estimates, which overrule the forecast for their pairs."""

from collections.abc import Sequence

from greente_app.store.records import Orders
from greente_app.views import Estimate
from planner.errors import InputError
from planner.forecast.periods import overlap
from planner.model.scenario import Demand, PerPeriod, Scenario


def check_estimates(estimates: Sequence[Estimate], edges: Sequence[str], periods: int) -> None:
    seen = set()
    for index, estimate in enumerate(estimates):
        for field in ("src", "dst"):
            if (name := getattr(estimate, field)) not in edges:
                raise InputError(f"demands[{index}].{field}: no edge router is named {name!r}")
        if estimate.src == estimate.dst:
            raise InputError(f"demands[{index}]: src and dst are both {estimate.src!r}")
        if (estimate.src, estimate.dst) in seen:
            raise InputError(f"demands[{index}]: {estimate.src}>{estimate.dst} is given twice")
        seen.add((estimate.src, estimate.dst))
        for field in ("mbps", "deviation_mbps"):
            if isinstance(figures := getattr(estimate, field), tuple) and len(figures) != periods:
                raise InputError(f"demands[{index}].{field}: {len(figures)} figures for {periods} periods")


def estimated_demands(scenario: Scenario, orders: Orders) -> dict[str, Demand]:
    """Those of the scenario's demands that the operator has a figure for, with that figure."""
    if not orders.estimates:
        return {}
    shares = overlap(orders.estimate_periods, scenario.periods)

    def per_period(figures: float | PerPeriod) -> PerPeriod:
        """If the periods have moved since, each takes the highest figure that it overlaps."""
        given = figures if isinstance(figures, tuple) else (figures,) * len(orders.estimate_periods)
        return tuple(max(figure for figure, share in zip(given, row, strict=True) if share) for row in shares)

    estimates = {(estimate.src, estimate.dst): estimate for estimate in orders.estimates}
    return {
        demand.name: demand.model_copy(
            update={"mbps": per_period(estimate.mbps), "deviation_mbps": per_period(estimate.deviation_mbps)}
        )
        for demand in scenario.demands
        if (estimate := estimates.get((demand.src, demand.dst)))
    }
