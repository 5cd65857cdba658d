"""One cooling of one period by one worker."""

import math
import time
from dataclasses import dataclass

from planner.engines.search.state import BEST
from planner.engines.search.worker import Routing, Worker
from planner.engines.solution import Run

FINAL_HEAT = 0.04
SLICE_WORK = 100_000  # a few milliseconds between looks at the clock
TEMPERATURE_STEPS = 10  # at the least
# Cooling a period for more moves than this, per demand and link, gains less than starting again.
MOST_MOVES_PER_ROUTE = 500
CLOCK = time.monotonic


@dataclass(frozen=True)
class Episode:
    period: int
    heat: float  # the first temperature, in units of one card's cost
    origin: int | None = None  # another period, whose routing it starts from
    kicks: bool = False  # it starts by barring a router


def cool(worker: Worker, episode: Episode, run: Run, seconds: float, moves: float) -> Routing:
    """Anneals until either allowance is used, and ends on the best state seen, so never on a worse one."""
    t, began, first_move = episode.period, CLOCK(), worker.moves
    moves = min(moves, MOST_MOVES_PER_ROUTE * (worker.problem.demands + worker.problem.links))
    best = _disturb(worker, episode)
    while moves > 0 and seconds > 0 and run.remaining():
        made = worker.moves - first_move
        progress = max(made / moves, (CLOCK() - began) / seconds)
        if progress >= 1:
            break
        temperature = episode.heat * (FINAL_HEAT / episode.heat) ** progress
        best = worker.anneal(
            t, temperature, SLICE_WORK, math.ceil(min(moves - made, moves / TEMPERATURE_STEPS)), best
        )
    worker.roll_back(t, BEST)
    return worker.routing(t)


def _disturb(worker: Worker, episode: Episode) -> float:
    """Makes the episode's opening change, and returns the cost to beat."""
    worker.mark(BEST)
    before = worker.cost
    if episode.origin is not None:
        worker.adopt(episode.period, worker.routing(episode.origin))
        if not worker.complete(episode.period):
            worker.roll_back(episode.period, BEST)
    if episode.kicks:
        worker.kick(episode.period)
    if worker.cost < before:
        worker.mark(BEST)
    return min(before, worker.cost)
