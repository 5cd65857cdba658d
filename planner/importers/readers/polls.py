"""Puts series that were polled at their own times on one clock, and turns running counters into rates."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.errors import InputError
from planner.files.text import Note
from planner.importers.names import some
from planner.importers.units import Unit

Figures = NDArray[np.float64]

LONGEST_GAP = 2.5  # in a counter's usual steps: one missed poll is bridged
_USUAL_STEP = 300.0
_WRAP_32, _WRAP_64 = 2.0**32, 2.0**64
_WRAP_SURGE = 4.0  # a fall is a wrap if that means under so many times the busiest rate, and else a reset


class Polls(NamedTuple):
    name: str
    times: Figures  # ascending
    figures: Figures  # Mbit/s for a rate, else as the file has them
    unit: Unit


def keeps_rising(series: Iterable[NDArray[Any]], least_rises: int) -> bool:
    """As running totals do, which fall only to start again from nothing, and as rates do not."""
    rises = restarts = falls = steps = longest = 0
    for figures in series:
        figures = figures[~np.isnan(figures)]
        if (rose := (changes := np.diff(figures)) > 0).any():
            is_restart = figures[1:][changes < 0] <= changes.max()
            rises, steps, longest = rises + rose.sum(), steps + len(changes), max(longest, rose.sum())
            restarts, falls = restarts + is_restart.sum(), falls + (~is_restart).sum()
    is_enough = longest >= least_rises or (longest > 1 and rises >= 4 * least_rises)
    return bool(is_enough and falls <= rises / 50 and restarts <= rises / 8 and rises > steps / 2)


def usual_step(series: Sequence[Polls]) -> float:
    steps = [np.median(np.diff(one.times)) for one in series if len(one.times) > 1]
    step = float(np.median(steps)) if steps else _USUAL_STEP
    minutes = round(step / 60) * 60.0
    return minutes if abs(minutes - step) < step / 20 else max(1.0, round(step))


def on_one_clock(series: Sequence[Polls], times: Figures, step: float, note: Note) -> NDArray[np.float32]:
    """[time, series]: the mean rate over the `step` from each time; NaN where under half of it was seen."""
    mbps = np.full((len(times), len(series)), np.nan, np.float32)
    edges, events = np.append(times, times[-1] + step), defaultdict[str, list[str]](list)
    for column, one in enumerate(series):
        is_counter = one.unit.kind.startswith("counter")
        if len(one.times) > is_counter:
            starts, ends, rates = _counted(one, events) if is_counter else _held(one, step)
            seconds = np.where(np.isnan(rates), 0, ends - starts)
            seen, megabits = (
                _within(edges, starts, ends, x) for x in (seconds, np.nan_to_num(rates) * seconds)
            )
            np.divide(megabits, seen, out=mbps[:, column], where=seen >= step / 2, casting="unsafe")
    if counters := [one.name for one in series if one.unit.kind.startswith("counter")]:
        note(f"running counters, turned into rates over {step:g} s: {some(counters)}")
    for event, names in events.items():
        note(f"{event}: {len(names):,}, such as on {names[0]}")
    if narrow := [
        one
        for one in series
        if one.unit.kind == "counter" and _is_32_bit(one) and (np.diff(one.figures) < 0).any()
    ]:
        most = _WRAP_32 * narrow[0].unit.megabits / step
        listed = some(one.name for one in narrow)
        note(f"32-bit counters, which understate any rate above {most:,.0f} Mbit/s: {listed}")
    return mbps


def _within(edges: Figures, starts: Figures, ends: Figures, amounts: Figures) -> Figures:
    """How much falls between each two edges, of amounts that are spread evenly from start to end."""
    after = np.cumsum(amounts)
    before = np.append(0, after[:-1])
    running = np.interp(edges, np.stack([starts, ends], 1).ravel(), np.stack([before, after], 1).ravel())
    return np.diff(running).clip(min=0)


def _held(one: Polls, step: float) -> tuple[Figures, Figures, Figures]:
    own = float(np.median(np.diff(one.times))) if len(one.times) > 1 else step
    following = np.append(one.times[1:], np.inf)
    ends = np.where(following - one.times <= 1.5 * own, following, one.times + own)
    rates = one.figures if one.unit.kind == "rate" else one.figures * one.unit.megabits / own
    return one.times, ends, rates


def _is_32_bit(one: Polls) -> bool:
    return one.unit.kind != "counter64" and bool(one.figures.max(initial=0) < _WRAP_32)


def _counted(one: Polls, events: dict[str, list[str]]) -> tuple[Figures, Figures, Figures]:
    # An agent that cannot answer says 0 or all ones, and then goes on from where it was.
    before, after = np.append(0, one.figures[:-1]), np.append(one.figures[1:], -1)
    is_glitch = ((one.figures == 0) & (before > 0) & (after >= before)) | (one.figures >= _WRAP_64)
    times, totals = one.times[~is_glitch], one.figures[~is_glitch]
    if len(times) < 2:
        return one.times[:1], one.times[:1], np.full(1, np.nan)
    seconds, rises = np.diff(times), np.diff(totals)
    wrap, fell = _WRAP_32 if _is_32_bit(one) else _WRAP_64, rises < 0
    rises = np.where(fell, rises + wrap, rises)
    busiest = np.quantile((rises / seconds)[~fell], 0.95) if not fell.all() else 0
    is_reset = fell & (rises / seconds > _WRAP_SURGE * busiest)
    is_erratic = len(rises) > 20 and np.abs(np.diff(rises[~is_reset])).mean() > 0.15 * wrap
    if (is_reset.sum() > 2 and is_reset.mean() > 0.25) or (is_erratic and fell.mean() > 0.25):
        raise InputError(
            f"{one.name}: its figures fall too often for a counter. If they are rates, give --unit byte/s; "
            "if bytes in each interval, --no-counters. A 32-bit counter that wraps more than once between "
            "polls cannot be read: use ifHCInOctets and ifHCOutOctets"
        )
    is_gap = seconds > LONGEST_GAP * np.median(seconds)
    for event, found in (
        ("counter wraps, allowed for", fell & ~is_reset & ~is_gap),
        ("counter resets, each taken as a missing rate", is_reset),
        ("gaps of more than one poll, taken as missing", is_gap),
        ("polls that failed with a count of 0 or all ones, left out", is_glitch),
    ):
        if found.any():
            events[event] += [one.name] * int(found.sum())
    return times[:-1], times[1:], np.where(is_reset | is_gap, np.nan, rises * one.unit.megabits / seconds)
