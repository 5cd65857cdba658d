"""What one worker does in one round: cool a period or the whole day, or steady the paths."""

import math
import time
from dataclasses import dataclass

from planner.engines.search.backbone import Backbone
from planner.engines.search.state import BEST
from planner.engines.search.worker import Routing, Worker, pack
from planner.engines.solution import Run

FINAL_HEAT = 0.04  # in cards
FINAL_STILL_HEAT = 0.15  # in reroutes
STEADYING_HEAT = (0.3, 0.05)  # first and last, in reroutes
DAY_HEAT = (1.5, 0.15)  # first and last, in the cards of a period of mean length
DAY_LENGTH = 15  # episodes a period
RETHINKING_SHARE = 0.5
SLICE_WORK = 100_000  # a few milliseconds between looks at the clock
SLICE_MOVES = 100
TEMPERATURE_STEPS = 10  # at the least
SHORTEST_MOVE_LIMIT = 300


@dataclass(frozen=True)
class Episode:
    period: int
    heat: float  # the first temperature, in cards
    origin: int | None = None  # another period, whose routing it starts from
    kicks: bool = False  # it starts by barring a router
    rethinks: bool = False  # it starts from routers chosen on the fluid model
    stills: bool = False  # it is after fewer reroutes, and `heat` is in reroutes


class Stint:
    """So many seconds or so many moves, whichever end first."""

    def __init__(self, run: Run, seconds: float, moves: float) -> None:
        self.run, self.seconds, self.moves = run, seconds, moves
        self.began = time.monotonic()

    def progress(self, moves_made: int) -> float:
        if self.seconds <= 0 or not self.run.remaining():
            return 1.0
        return max(moves_made / self.moves, (time.monotonic() - self.began) / self.seconds)

    def part(self, share: float, most_moves: float = math.inf) -> "Stint":
        """A stint that starts now."""
        return Stint(self.run, share * self.seconds, min(share * self.moves, most_moves) if share > 0 else 1)

    def next_slice(self, moves_made: int) -> int:
        return math.ceil(min(self.moves - moves_made, self.moves / TEMPERATURE_STEPS))


def cool(worker: Worker, episode: Episode, stint: Stint) -> Routing:
    """Ends on the best state seen, so never on a worse one than it began with."""
    t, first_move = episode.period, worker.moves
    worker.favour_stillness(episode.stills)
    best = _disturb(worker, episode, stint.part(RETHINKING_SHARE, _most_moves(worker)))
    stint = stint.part(1 - RETHINKING_SHARE * episode.rethinks, _most_moves(worker))
    first, last = episode.heat, FINAL_HEAT
    if episode.stills:
        reroute = worker.problem.reroute_cost / worker.day.periods["card_cost"][t]
        first, last = min(first * reroute, 1.0), min(FINAL_STILL_HEAT * reroute, last)
    while (done := stint.progress(made := worker.moves - first_move)) < 1:
        best = worker.anneal(t, first * (last / first) ** done, SLICE_WORK, stint.next_slice(made), best)
    worker.roll_back(t, BEST)
    return worker.routing(t)


def cool_day(worker: Worker, stint: Stint) -> int:
    """Melts all periods and cools them together, so that they settle on equipment that suits them all."""
    periods, first_move = worker.day.periods, worker.moves
    stint = stint.part(1, DAY_LENGTH * len(periods) * _most_moves(worker))
    worker.favour_stillness(False)
    first, last = DAY_HEAT
    while (done := stint.progress(worker.moves - first_move)) < 1:
        heat = first * (last / first) ** done * periods["card_cost"].mean()
        for t, card_cost in enumerate(periods["card_cost"]):
            worker.anneal(t, heat / card_cost, SLICE_WORK, SLICE_MOVES, -math.inf)
    worker.mark(BEST)
    return worker.moves - first_move


def steady(worker: Worker, stint: Stint) -> int:
    """Returns the moves made. Unlike `cool`, this may leave the day a little worse."""
    stint, made = stint.part(1, _most_moves(worker)), 0
    first, last = STEADYING_HEAT
    while (done := stint.progress(made)) < 1:
        moves = min(SLICE_MOVES, stint.next_slice(made))
        worker.steady(first * (last / first) ** done, moves)
        made += moves
    return made


def _most_moves(worker: Worker) -> int:
    """Beyond this, an episode gains less than starting another would."""
    return max(SHORTEST_MOVE_LIMIT, (worker.problem.demands + worker.problem.links) ** 2 // 2)


def _disturb(worker: Worker, episode: Episode, stint: Stint) -> float:
    """Makes the episode's opening change, and returns the cost to beat."""
    t = episode.period
    worker.mark(BEST)
    before = worker.cost
    if episode.origin is not None:
        _start_from(worker, t, worker.routing(episode.origin))
    if episode.rethinks and stint.run.remaining():
        backbone = Backbone(worker.problem, t, worker.random)
        awake = backbone.anneal(worker.day.router_periods["awake"][t].astype(bool), stint.progress)
        _start_from(worker, t, pack(worker.problem, backbone.paths(awake), {}))
    if episode.kicks:
        worker.kick(t)
    if worker.cost < before:
        worker.mark(BEST)
    return min(before, worker.cost)


def _start_from(worker: Worker, t: int, routing: Routing) -> None:
    worker.adopt(t, routing)
    if not worker.complete(t):
        worker.roll_back(t, BEST)
