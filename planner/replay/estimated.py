"""A backtest on traffic that was estimated from link loads, and how much hangs on the estimate."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from planner.forecast.clock import DAY
from planner.importers.loads.estimate import Estimate
from planner.replay.result import EstimatedTraffic, ReplayResult

# Of the scored time, but a day at least: the two trials then take about a third as long as the backtest.
TRIAL_SHARE = 1 / 7
_MARGIN_SECONDS = 0.01  # so that rounding cannot lose a trial its first row


def with_spread(
    result: ReplayResult, estimate: Estimate, replay: Callable[..., ReplayResult]
) -> ReplayResult:
    """Replays some days on very different matrices that fit the same loads, and compares.

    They are the days with the most cards on: on quiet ones any matrix gives the same plan.
    """
    times, span = np.array(result.times), max(DAY, TRIAL_SHARE * (result.end - result.start))
    starts = np.arange(result.start, max(result.start, result.end - span) + DAY / 2, DAY)
    windows = [np.flatnonzero((start <= times) & (times < start + span)) for start in starts]
    rows = max(filter(len, windows), key=lambda one: np.take(result.greente.cards_on, one).mean())
    first, last = times[rows][[0, -1]]
    history = estimate.trace.times
    trials = [
        replay(trace, train_days=max(0.0, first - history[0] - _MARGIN_SECONDS) / DAY).greente
        for trace in estimate.alternatives(int(np.searchsorted(history, last, "right")))
    ]

    def points(series: str) -> float:
        ours, always_on = (
            np.take(getattr(one, series), rows).mean() for one in (result.greente, result.baselines[0])
        )
        furthest = max(abs(fmean(getattr(trial, series)) - ours) for trial in trials)
        return round(float(100 * furthest / always_on), 2) if always_on else 0.0

    estimated = EstimatedTraffic(
        routing=estimate.routing,
        misfit_percent=estimate.misfit_percent,
        energy_spread_points=points("watts"),
        card_energy_spread_points=points("cards_on"),
        trial_intervals=trials[0].intervals,
    )
    note = (
        f"how far the saving could move was found by replaying the busiest {estimated.trial_intervals:,} "
        "intervals on two very different matrices that fit the same loads. That is a guide, not a bound. "
        "An estimate spreads a burst over several pairs, so real overloads may differ too"
    )
    return result.model_copy(update={"estimated": estimated, "notes": (*result.notes, note)})
