"""Turns polls into rows of traffic history."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import product

import numpy as np

from greente_app.config import Config
from greente_app.model.plans import Sample
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import DAY_SECONDS
from greente_app.store.kept import Rows
from planner.model.trace import Trace

RECENT_POLLS = 6  # kept as they are, so that a replan sees a change at once
TICK_SECONDS = 1e-3


class History:
    def __init__(self, samples: Rows[Sample]) -> None:
        self._samples = samples
        self._poll = 0
        self._recent: deque[Sample] = deque(maxlen=RECENT_POLLS)
        self._polls: list[Sample] = []  # of the row being gathered

    def span_seconds(self) -> float:
        samples = self._samples.all
        return samples[-1].time - samples[0].time if samples else 0.0

    def add(self, seen: Snapshot, config: Config, clock_speed: float) -> None:
        model, rates, is_new, self._poll = seen.model, seen.rates, seen.poll != self._poll, seen.poll
        if not is_new or not rates or not (self._recent or any(rates.values())):
            return  # a network that has carried nothing yet says nothing about its demands
        dpids = [model.dpids[name] for name in model.edges]
        mbps = np.array([rates.get(pair, np.nan) for pair in product(dpids, dpids)], np.float32)
        middle = seen.now - clock_speed * config.measurement.poll_seconds / 2
        poll = Sample(middle, model.edges, mbps.reshape(len(dpids), len(dpids)))
        self._recent.append(poll)
        if self._polls and (poll.routers != self._polls[0].routers or not clock_speed):
            self._polls.clear()
        step = config.measurement.sample_seconds
        if self._polls and poll.time // step != self._polls[0].time // step:
            self._samples.add(
                _mean(self._polls), math.ceil(config.forecast.history_days * DAY_SECONDS / step)
            )
            self._polls.clear()
        self._polls.append(poll)

    def rows(self, now: float) -> list[Sample]:
        polls = [poll for poll in self._recent if poll.time <= now]
        until = polls[0].time if polls else now
        return [*sorted((row for row in self._samples.all if row.time < until), key=_time), *polls]


def as_trace(rows: Sequence[Sample]) -> Trace | None:
    if not rows:
        return None
    routers = list(
        dict.fromkeys(name for layout in dict.fromkeys(row.routers for row in rows) for name in layout)
    )
    mbps = np.full((len(rows), len(routers), len(routers)), np.nan, np.float32)
    times = np.array([row.time for row in rows])
    for index, row in enumerate(rows):
        places = [routers.index(name) for name in row.routers]
        mbps[index][np.ix_(places, places)] = row.mbps
        if index:  # a lab's clock may be standing still
            times[index] = max(times[index], times[index - 1] + TICK_SECONDS)
    return Trace(times, tuple(product(routers, routers)), mbps.reshape(len(rows), -1))


def _time(row: Sample) -> float:
    return row.time


def _mean(polls: Sequence[Sample]) -> Sample:
    mbps = np.ma.masked_invalid([poll.mbps for poll in polls]).mean(axis=0).filled(np.nan)
    return Sample((polls[0].time + polls[-1].time) / 2, polls[0].routers, mbps.astype(np.float32))
