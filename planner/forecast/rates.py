"""Each pair's nominal rate and deviation in each period, from history and the configured figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.forecast.clock import DAY, HOUR, hour_of_day, is_weekend
from planner.forecast.history import History
from planner.forecast.periods import period_of
from planner.model.scenario import Period

Floats = NDArray[np.float64]
Rows = NDArray[np.float32]

LEVEL_HALF_LIFE = 3 * DAY
BURST_HALF_LIFE = 14 * DAY
RECENT_ROWS = 3  # agreeing rows that make a change of level, and the fewest that outweigh a configured rate
SHIFT_FACTOR = 1.25
# The paper's noise is uniform within the deviation, and such noise has this many sigmas to each side.
SIGMAS = math.sqrt(3)


@dataclass(frozen=True, eq=False)
class Rates:
    """[period, pair]; NaN where there is no figure."""

    nominal: Floats
    deviation: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    rates: Rates
    bursts: Floats  # [pair]: the largest rise above the usual rate, fading with age
    shifted: NDArray[np.bool_]  # [pair]: its newest rows broke with the ones before
    weekend_periods: int  # how many were estimated from weekends alone


def estimate(history: History, periods: Sequence[Period], seeds: Rates, wall_now: float) -> Estimate:
    """For the 24 hours from `wall_now`."""
    period, weekend = period_of(periods, hour_of_day(history.wall)), is_weekend(history.wall)
    mbps, recent = history.mbps.copy(), _recent_rows(history, period)
    shifted = (
        _forget_old_level(mbps, period, recent) if history.is_young else np.zeros(mbps.shape[1], np.bool_)
    )
    weights = history.spans * 0.5 ** (history.ages / LEVEL_HALF_LIFE) + 1e-300
    nominal, deviation = np.full_like(seeds.nominal, np.nan), np.full_like(seeds.nominal, np.nan)
    counts, bursts, weekend_periods = np.zeros_like(nominal), np.zeros(mbps.shape[1]), 0
    for t, kinds in enumerate(_kinds_of_day_ahead(periods, wall_now)):
        rows = period == t
        mean, spread = _moments(mbps[rows], weights[rows])
        counts[t] = (~np.isnan(mbps[rows])).sum(axis=0)
        fading = 0.5 ** (history.ages[rows, None] / BURST_HALF_LIFE)
        bursts = np.fmax(bursts, np.fmax.reduce((mbps[rows] - mean) * fading, axis=0, initial=0.0))
        for kind in kinds:
            alike = rows & (weekend == kind)
            enough = history.spans[alike].sum() >= 0.5 * periods[t].hours * HOUR and not history.is_young
            own_mean, own_spread = _moments(mbps[alike & enough], weights[alike & enough])
            nominal[t] = np.fmax(nominal[t], np.where(np.isnan(own_mean), mean, own_mean))
            deviation[t] = np.fmax(deviation[t], SIGMAS * np.where(np.isnan(own_mean), spread, own_spread))
            weekend_periods += bool(enough and kinds == {True})
    measured = Rates(nominal, deviation)
    if recent.size == RECENT_ROWS and not history.is_young:
        shifted = _follow_rise(measured, mbps[recent], int(period_of(periods, hour_of_day(wall_now))))
    latest = int(period[-1]) if period.size else 0
    return Estimate(
        _fill_in(measured, counts, seeds, latest, history.is_young), bursts, shifted, weekend_periods
    )


def _kinds_of_day_ahead(periods: Sequence[Period], wall_now: float) -> list[set[bool]]:
    """For each period, whether its hours in the coming day fall on a weekend, a weekday or both."""
    ahead = wall_now + np.arange(0, DAY, 60.0)
    index, weekend = period_of(periods, hour_of_day(ahead)), is_weekend(ahead)
    return [set(weekend[index == t].tolist()) or {False} for t in range(len(periods))]


def _moments(mbps: Rows, weights: Floats) -> tuple[Floats, Floats]:
    """Each column's weighted mean and standard deviation; NaN for one with no figure."""
    weight = weights[:, None] * ~np.isnan(mbps)
    values, total = np.nan_to_num(mbps), weight.sum(axis=0)
    total[total == 0] = np.nan
    mean = (weight * values).sum(axis=0) / total
    return mean, np.sqrt((weight * (values - mean) ** 2).sum(axis=0) / total)


def _recent_rows(history: History, period: NDArray[np.int64]) -> NDArray[np.int64]:
    """The last few rows, unless they are stale; while young, only those of the last row's period."""
    rows = np.arange(len(period))[-RECENT_ROWS:]
    if history.is_young:
        return rows[period[rows] == period[rows[-1:]]]
    return rows[history.ages[rows] <= 2 * RECENT_ROWS * history.spans[rows]]


def _forget_old_level(mbps: Rows, period: NDArray[np.int64], recent: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Blank a pair's older rows in the latest period, if its recent ones all lie to one side of them."""
    if recent.size < RECENT_ROWS:
        return np.zeros(mbps.shape[1], dtype=np.bool_)
    earlier = np.flatnonzero(period[: recent[0]] == period[-1])
    before, _ = _moments(mbps[earlier], np.ones(earlier.size))
    lowest, highest = mbps[recent].min(axis=0), mbps[recent].max(axis=0)
    shifted = (lowest > SHIFT_FACTOR * before) | (SHIFT_FACTOR * highest < before)
    mbps[np.ix_(earlier, shifted)] = np.nan
    return shifted


def _follow_rise(rates: Rates, recent: Rows, current: int) -> NDArray[np.bool_]:
    """Plan the current period for a level that the last rows all reached, if history does not cover it."""
    level = recent.min(axis=0)
    risen = level > np.maximum(
        SHIFT_FACTOR * rates.nominal[current], rates.nominal[current] + rates.deviation[current]
    )
    rates.nominal[current, risen] = level[risen]
    return risen


def _fill_in(measured: Rates, counts: Floats, seeds: Rates, latest: int, young: bool) -> Rates:
    """Where a period has too few rows: the configured rate, else the pair's busiest measured period."""
    trusted = counts >= RECENT_ROWS
    seeded = ~np.isnan(seeds.nominal)
    # A pair running well above its configured rate is expected to stay so; one below it is not.
    now, configured = measured.nominal[latest], seeds.nominal[latest]
    above = trusted[latest] & (now > SHIFT_FACTOR * configured)
    growth = np.divide(now, configured, out=np.ones_like(now), where=above & (configured > 0))
    expected = seeds.nominal * growth + np.where(above & (configured == 0), now, 0.0)
    fallback = np.where(seeded, expected, np.fmax.reduce(measured.nominal, axis=0))
    nominal = np.where(trusted, measured.nominal, np.fmax(measured.nominal, fallback))
    spread = np.where(seeded, seeds.deviation * growth, np.fmax.reduce(measured.deviation, axis=0))
    deviation = np.where(trusted, measured.deviation, spread)
    if young:  # a few rows understate the noise, so the configured share of it is a floor
        share = np.divide(seeds.deviation, seeds.nominal, out=np.zeros_like(nominal), where=seeds.nominal > 0)
        deviation = np.fmax(deviation, np.minimum(1.0, share) * nominal)
    return Rates(nominal, deviation)
