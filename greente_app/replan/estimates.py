"""The operator's own traffic estimates, which overrule the forecast for their pairs."""

from greente_app.model.orders import Orders
from planner.forecast.periods import overlap
from planner.model.scenario import Demand, PerPeriod, Scenario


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
