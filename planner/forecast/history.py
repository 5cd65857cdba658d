"""The rows of a trace that a forecast may learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from planner.forecast.clock import DAY, HOUR, spelled, wall_seconds
from planner.model.scenario import Scenario
from planner.model.trace import Trace

Pair = tuple[str, str]

IMPOSSIBLE_FACTOR = 3.0  # times all of a router's links: no error of timing explains that much
GAP_STEPS = 2.5  # a step this many times the usual one is a gap
YOUNG_SECONDS = 2 * DAY


@dataclass(frozen=True, eq=False)
class History:
    ages: NDArray[np.float64]  # [row]: seconds before now
    wall: NDArray[np.float64]  # [row]: local time
    spans: NDArray[np.float64]  # [row]: the seconds that it stands for
    mbps: NDArray[np.float32]  # [row, pair]; NaN where nothing was measured
    notes: tuple[str, ...]

    @property
    def is_young(self) -> bool:
        """Too short to have seen a time of day twice, so the newest rows outweigh the rest."""
        return float(self.spans.sum()) < YOUNG_SECONDS


def usable_history(
    scenario: Scenario, trace: Trace | None, pairs: Sequence[Pair], now: float, days: float, zone: tzinfo
) -> History:
    """The rows up to `now`, with a column for each of `pairs`, less the empty and the impossible."""
    times, mbps = _window(trace, pairs, now - days * DAY, now)
    notes = _gap_notes(times, zone)
    impossible = impossible_rows(scenario, pairs, mbps)
    empty = np.isnan(mbps).all(axis=1)
    silent = ~(mbps > 0).any(axis=1)
    if times.size and times[-1] - times[0] >= YOUNG_SECONDS and silent.mean() < 0.1:
        empty = silent  # on a network that is otherwise never idle, it was the collector that stopped
    for rows, kind in ((impossible, "more traffic than a router's links could carry"), (empty, "no traffic")):
        if count := int(rows.sum()):
            notes.append(
                f"Ignored {count} {'row' if count == 1 else 'rows'} with {kind}, "
                f"the first at {spelled(times[rows][0], zone)}."
            )
    keep = ~(impossible | empty)
    return History(
        now - times[keep], wall_seconds(times[keep], zone), row_spans(times)[keep], mbps[keep], tuple(notes)
    )


def impossible_rows(
    scenario: Scenario, pairs: Sequence[Pair], mbps: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """Rows in which a router sends or receives several times what all its links can carry."""
    capacity = dict.fromkeys((router.name for router in scenario.routers), 0.0)
    for link in scenario.links:
        for end in (link.a, link.b):
            capacity[end] += link.cards * link.card_capacity_mbps
    impossible = np.zeros(len(mbps), dtype=np.bool_)
    for side in (0, 1):
        ends = np.array([pair[side] for pair in pairs])
        for router in set(ends.tolist()):
            if capacity[router]:
                impossible |= (
                    np.nansum(mbps[:, ends == router], axis=1) > IMPOSSIBLE_FACTOR * capacity[router]
                )
    return impossible


def row_spans(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The seconds from each row to the next; the usual step for the last row and before a gap."""
    steps = np.diff(times)
    usual = _usual_step(steps)
    return np.append(np.where(steps > GAP_STEPS * usual, usual, steps), usual)[: len(times)]


def _usual_step(steps: NDArray[np.float64]) -> float:
    # A high quantile, because a controller keeps its newest rows at a finer step than the rest.
    return max(1e-3, float(np.quantile(steps, 0.75, method="lower"))) if steps.size else 1.0


def _window(
    trace: Trace | None, pairs: Sequence[Pair], first: float, last: float
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    if trace is None:
        return np.empty(0), np.empty((0, len(pairs)), dtype=np.float32)
    rows = slice(np.searchsorted(trace.times, first), np.searchsorted(trace.times, last, side="right"))
    place = {pair: index for index, pair in enumerate(pairs)}
    columns = [index for index, pair in enumerate(trace.pairs) if pair in place]
    mbps = np.full((len(trace.times[rows]), len(pairs)), np.nan, dtype=np.float32)
    if columns:
        mbps[:, [place[trace.pairs[index]] for index in columns]] = trace.mbps[rows][:, columns]
    mbps[(mbps < 0) | np.isinf(mbps)] = np.nan
    return trace.times[rows], mbps


def _gap_notes(times: NDArray[np.float64], zone: tzinfo) -> list[str]:
    steps = np.diff(times)
    gaps = steps > GAP_STEPS * _usual_step(steps)
    if not gaps.any():
        return []
    count, hours = int(gaps.sum()), float((steps[gaps] - _usual_step(steps)).sum()) / HOUR
    return [
        f"Ignored {count} {'gap' if count == 1 else 'gaps'} in the history, {hours:.1f} h in all, "
        f"the first after {spelled(times[:-1][gaps][0], zone)}."
    ]
