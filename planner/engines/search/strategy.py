"""Spends the budget: on the busiest and quietest periods alone, then down the day, then anywhere."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.engines.problem import Problem
from planner.engines.search import episode as E
from planner.engines.search.episode import Episode, cool
from planner.engines.search.worker import Routing, Worker, routings_of
from planner.engines.solution import Run, Solution

K = dict(
    anchor=0.3,
    aT=0.4,
    casc=0.25,
    cT=0.2,
    lo=0.002,
    hi=0.03,
    Tlo=0.1,
    Thi=0.5,
    copy=0.35,
    kick=0.15,
    copyT=0.15,
)
# The search gives up after this many moves without a gain, per demand and period.
STALL_MOVES_PER_PATH = 8000
SECONDS_BETWEEN_REPORTS = 1.0


class Search:
    """Workers hold the same day. In each round they cool different periods, then share what they found."""

    def __init__(self, problem: Problem, run: Run, pool: ThreadPoolExecutor) -> None:
        self.problem, self.run, self.pool = problem, run, pool
        self.random = np.random.default_rng(run.seed)
        # A run with an iteration limit never looks at the clock to decide, so that it can be repeated.
        self.seconds = run.remaining() if run.iterations is None else math.inf
        self.moves = math.inf if run.iterations is None else float(run.iterations)
        self.by_load = np.argsort(-problem.rate.sum(axis=1), kind="stable").tolist()
        self.team: list[Worker] = []
        self.share_spent = 0.0
        self.reported = E.CLOCK()

    def solve(self, start: Solution | None) -> Worker:
        if start is None:
            anchors = self._cool_anchors()
            self._form_team([anchors[0][1]] * self.problem.periods)
            self._descend()
            for worker in self.team:
                for t, routing in anchors:
                    worker.try_routing(t, routing)
        else:
            self._form_team(routings_of(self.problem, start))
        self._wander()
        return self.team[0]

    def _new_workers(self, count: int) -> list[Worker]:
        return [Worker(self.problem, int(self.random.integers(2**32))) for _ in range(count)]

    def _form_team(self, routings: Sequence[Routing]) -> None:
        self.team = self._new_workers(self.run.workers)
        self.team[0].take_day(routings)
        self._follow_leader(range(self.problem.periods))

    def _follow_leader(self, periods: Sequence[int]) -> None:
        for t in periods if len(self.team) > 1 else ():
            routing = self.team[0].routing(t)
            for follower in self.team[1:]:
                follower.adopt(t, routing)

    def _cool_all(self, workers: list[Worker], episodes: list[Episode], share: float) -> list[Routing]:
        seconds = min(share * self.seconds, self.run.remaining() if self.seconds < math.inf else math.inf)
        self.share_spent += share * math.ceil(len(workers) / self.run.workers)
        return list(
            self.pool.map(lambda w, e: cool(w, e, self.run, seconds, share * self.moves), workers, episodes)
        )

    def _cool_anchors(self) -> list[tuple[int, Routing]]:
        """The extreme periods, each free of the others, which would otherwise hold it to their first guess."""
        periods = [self.by_load[-(n % 2)] for n in range(max(2, self.run.workers))]
        workers = self._new_workers(len(periods))
        list(self.pool.map(Worker.route_period, workers, periods))
        share = K["anchor"] * self.run.workers / len(periods)
        routings = self._cool_all(workers, [Episode(t, K["aT"]) for t in periods], share)
        return [
            (periods[n], routings[n])
            for n in sorted(range(len(periods)), key=lambda n: (n % 2, workers[n].cost))
        ]

    def _descend(self) -> None:
        """Each period starts from a busier one, whose routing nearly fits it and shares its routers."""
        width = len(self.team)
        batches = [self.by_load[n : n + width] for n in range(1, self.problem.periods, width)]
        origin = self.by_load[0]
        for batch in batches:
            episodes = [Episode(batch[n % len(batch)], K["cT"], origin) for n in range(width)]
            self._round(episodes, K["casc"] / len(batches))
            origin = batch[-1]

    def _wander(self) -> None:
        leader, problem = self.team[0], self.problem
        best, last_gain = leader.cost, leader.moves
        stall = STALL_MOVES_PER_PATH * problem.demands * problem.periods / len(self.team)
        while (
            self.run.remaining()
            and leader.moves - last_gain < stall
            and (self.seconds < math.inf or self.share_spent < 1)
        ):
            weights = leader.period_weights()
            periods = self.random.choice(
                problem.periods, len(self.team), len(self.team) > problem.periods, weights
            )
            share = K["lo"] * (K["hi"] / K["lo"]) ** self.random.random()
            self._round([self._random_episode(int(t)) for t in periods], share)
            if leader.cost < best - 1e-6:
                best, last_gain = leader.cost, leader.moves

    def _random_episode(self, t: int) -> Episode:
        draw, periods = self.random.random(), self.problem.periods
        if draw < K["copy"] and periods > 1:
            return Episode(t, K["copyT"], origin=(t + 1 + int(self.random.integers(periods - 1))) % periods)
        if draw < K["copy"] + K["kick"]:
            return Episode(t, K["copyT"], kicks=True)
        return Episode(t, K["Tlo"] * (K["Thi"] / K["Tlo"]) ** self.random.random())

    def _round(self, episodes: list[Episode], share: float) -> None:
        routings, leader = self._cool_all(self.team, episodes, share), self.team[0]
        for episode, routing in zip(episodes[1:], routings[1:], strict=True):
            leader.try_routing(episode.period, routing)
        self._follow_leader(sorted({episode.period for episode in episodes}))
        if E.CLOCK() - self.reported > SECONDS_BETWEEN_REPORTS:
            self.reported = E.CLOCK()
            state = "still past a limit" if leader.excess else "best so far"
            self.run.progress(f"Searching: {leader.equipment_cost:,.0f} Wh, {state}")
