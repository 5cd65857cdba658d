"""Picks period boundaries from history, and carries per-period figures from one set to another."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.forecast.clock import hour_of_day
from planner.forecast.history import History
from planner.model.scenario import Period

HOURS = 24
MINUTES = HOURS * 60
CLEARLY_BETTER = 0.7  # moving a boundary upsets switch-on budgets, so it must cut the error to this share


def period_of(periods: Sequence[Period], hours: ArrayLike) -> NDArray[np.int64]:
    """The index of the period that holds each time of day."""
    starts = np.array([period.start_hour for period in periods])
    return np.argmin((np.asarray(hours)[..., None] - starts + 1e-9) % HOURS, axis=-1)


def overlap(old: Sequence[Period], new: Sequence[Period]) -> NDArray[np.float64]:
    """[new, old]: the share of each new period that lies in each old one."""
    minutes = (np.arange(MINUTES) + 0.5) / 60
    shares = np.zeros((len(new), len(old)))
    np.add.at(shares, (period_of(new, minutes), period_of(old, minutes)), 1)
    return shares / np.maximum(1, shares.sum(axis=1, keepdims=True))


def pick_periods(history: History, count: int, previous: Sequence[Period]) -> tuple[Period, ...] | None:
    """Whole-hour periods within which total traffic varies least; None until a day has been seen."""
    profile = _hourly_profile(history)
    if profile is None:
        return None
    starts = _best_starts(profile, count)
    ends = (*starts[1:], starts[0] + HOURS)
    picked = tuple(
        Period(name=f"{start:02}:00-{end % HOURS:02}:00", start=f"{start:02}:00", hours=end - start)
        for start, end in zip(starts, ends, strict=True)
    )
    if len(previous) == count and _error(profile, picked) >= CLEARLY_BETTER * _error(profile, previous):
        return tuple(previous)
    return picked


def _hourly_profile(history: History) -> NDArray[np.float64] | None:
    hours = hour_of_day(history.wall).astype(int)
    seen = np.unique(hours)
    if seen.size < 2 or history.spans.sum() < 0.95 * HOURS * 3600:
        return None
    totals = np.asarray(np.nansum(history.mbps, axis=1, dtype=np.float64))
    medians = [np.median(totals[hours == hour]) for hour in seen]  # so that a burst moves no boundary
    return np.asarray(np.interp(np.arange(HOURS), seen, medians, period=HOURS))


def _error(profile: NDArray[np.float64], periods: Sequence[Period]) -> float:
    index = period_of(periods, np.arange(HOURS) + 0.5)
    return sum(float(profile[index == t].var() * (index == t).sum()) for t in np.unique(index))


def _best_starts(profile: NDArray[np.float64], count: int) -> list[int]:
    """Dynamic programming round the clock, from each possible first boundary."""
    twice = np.tile(profile / (profile.max() or 1.0), 2)
    evenness = 1e-9  # a flat day is cut into equal parts
    cost = {
        (start, length): float(twice[start : start + length].var()) * length + evenness * length**2
        for start in range(HOURS)
        for length in range(1, HOURS + 1)
    }
    days = []
    for first in range(HOURS):
        best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, (0,))}
        for _ in range(count):
            best = {
                end: min(
                    (error + cost[(first + cut) % HOURS, end - cut], (*cuts, end))
                    for cut, (error, cuts) in best.items()
                    if cut < end
                )
                for end in range(min(best) + 1, HOURS + 1)
            }
        error, cuts = best[HOURS]
        days.append((round(error, 12), sorted((first + cut) % HOURS for cut, _ in pairwise(cuts))))
    return min(days)[1]
