"""A backtest on traffic that was estimated from link loads, and how much hangs on the estimate."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from planner.forecast.clock import DAY
from planner.importers.loads.estimate import Estimate
from planner.model.trace import Trace
from planner.replay.result import EstimatedTraffic, ReplayResult

TRIAL_SHARE = (
    1 / 7
)  # of the scored time, but a day at least: both trials then take half as long as the backtest


def with_spread(
    result: ReplayResult, estimate: Estimate, replay: Callable[[Trace], ReplayResult]
) -> ReplayResult:
    """Replays the first scored days on very different matrices that fit the same loads, and compares."""
    end = result.start + max(DAY, TRIAL_SHARE * (result.end - result.start))
    trials = [
        replay(trace).greente
        for trace in estimate.alternatives(int(np.searchsorted(estimate.trace.times, end)))
    ]
    rows = trials[0].intervals

    def points(series: str) -> float:
        ours, always_on = (
            fmean(getattr(one, series)[:rows]) for one in (result.greente, result.baselines[0])
        )
        furthest = max(abs(fmean(getattr(trial, series)) - ours) for trial in trials)
        return round(100 * furthest / always_on, 2) if always_on else 0.0

    estimated = EstimatedTraffic(
        routing=estimate.routing,
        misfit_percent=estimate.misfit_percent,
        energy_spread_points=points("watts"),
        card_energy_spread_points=points("cards_on"),
        trial_intervals=rows,
    )
    note = (
        f"on two very different matrices that fit the same loads, the saving of the first {rows:,} intervals "
        f"moved by up to {estimated.energy_spread_points:.1f} points, and card energy by "
        f"{estimated.card_energy_spread_points:.1f}. That is a guide, not a bound. An estimate spreads a "
        "burst over several pairs, so real overloads may differ too"
    )
    return result.model_copy(update={"estimated": estimated, "notes": (*result.notes, note)})
