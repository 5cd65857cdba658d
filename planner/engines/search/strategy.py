"""Spends the budget: on the busiest and quietest periods alone, then down the day, then anywhere."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.engines.problem import Problem
from planner.engines.search import backbone
from planner.engines.search.episode import Episode, Stint, cool, steady
from planner.engines.search.worker import Routing, Worker, routings_of
from planner.engines.solution import Run, Solution

ANCHOR_SHARE, DESCENT_SHARE = 0.25, 0.25  # of the budget
ROUND_SHARE = (0.002, 0.03)
ANCHOR_HEAT, COPY_HEAT, REHEAT = 0.4, 0.18, (0.1, 0.6)  # in cards
STILL_HEAT = (1.0, 15.0)  # in reroutes
COPIES, KICKS, RETHINKS, STEADIES = 0.35, 0.15, 0.25, 0.35  # shares of the rounds
# The search ends after this many moves without a gain, per demand and period.
STALL_MOVES_PER_PATH = 8000
SECONDS_BETWEEN_REPORTS = 1.0
LEAST_GAIN = 1e-6


class Search:
    """Workers hold the same day. In each round they cool different periods, then share what they found."""

    def __init__(self, problem: Problem, run: Run, pool: ThreadPoolExecutor) -> None:
        self.problem, self.run, self.pool = problem, run, pool
        self.random = np.random.default_rng(run.seed)
        # A run with an iteration limit decides nothing by the clock, so that it can be repeated.
        self.budget = (
            Stint(run, math.inf, run.iterations) if run.iterations else Stint(run, run.remaining(), math.inf)
        )
        self.moves_spent = 0
        self.by_load = np.argsort(-problem.rate.sum(axis=1), kind="stable").tolist()
        self.is_fluid = backbone.suits(problem)
        self.team: list[Worker] = []
        self.reported = time.monotonic()

    def solve(self, start: Solution | None) -> Worker:
        if start is None:
            anchors = self._cool_anchors()
            self._form_team([anchors[0][1]] * self.problem.periods)
            self._descend()
            for t, routing in anchors:
                self.team[0].try_routing(t, routing)
                self._follow(self.team[0], [t])
        else:
            self._form_team(routings_of(self.problem, start))
        self._wander()
        return self.team[0]

    def _cool_anchors(self) -> list[tuple[int, Routing]]:
        """The extreme periods, free of others that would hold them to a first guess. Best peak first."""
        periods = [self.by_load[-(n % 2)] for n in range(max(2, self.run.workers))]
        workers = self._new_workers(len(periods))
        list(self.pool.map(Worker.route_period, workers, periods))
        episodes = [Episode(t, ANCHOR_HEAT, rethinks=self.is_fluid) for t in periods]
        routings = self._cool_all(workers, episodes, ANCHOR_SHARE * self.run.workers / len(periods))
        order = sorted(range(len(periods)), key=lambda n: (n % 2, workers[n].cost))
        return [(periods[n], routings[n]) for n in order]

    def _descend(self) -> None:
        """Each period starts from a busier one, whose routing nearly fits it."""
        width, origin = len(self.team), self.by_load[0]
        batches = [self.by_load[n : n + width] for n in range(1, self.problem.periods, width)]
        for batch in batches:
            episodes = [
                Episode(batch[n % len(batch)], COPY_HEAT, origin, rethinks=self.is_fluid)
                for n in range(width)
            ]
            self._round(episodes, DESCENT_SHARE / len(batches))
            origin = batch[-1]

    def _wander(self) -> None:
        """Random episodes. Where reroutes cost, ever more of them go to keeping paths still."""
        leader, problem, width = self.team[0], self.problem, len(self.team)
        best, last_gain = leader.cost, leader.moves
        stall = STALL_MOVES_PER_PATH * problem.demands * problem.periods / width
        while (done := self.budget.progress(self.moves_spent)) < 1 and leader.moves - last_gain < stall:
            share = self._between(ROUND_SHARE)
            stills = leader.reroutes > 0 and problem.reroute_cost > 0 and self.random.random() < done
            if stills and self.random.random() < STEADIES:
                self._steady_round(share)
            else:
                periods = self.random.choice(
                    problem.periods, width, width > problem.periods, leader.period_weights()
                )
                draw = self._still_episode if stills and not leader.excess else self._saving_episode
                self._round([draw(int(t)) for t in periods], share)
            if leader.cost < best - LEAST_GAIN:
                best, last_gain = leader.cost, leader.moves

    def _saving_episode(self, t: int) -> Episode:
        draw, periods = self.random.random(), self.problem.periods
        if self.is_fluid and self.random.random() < RETHINKS:
            return Episode(t, COPY_HEAT, rethinks=True)
        if draw < COPIES and periods > 1:
            return Episode(t, COPY_HEAT, origin=(t + 1 + int(self.random.integers(periods - 1))) % periods)
        return Episode(t, COPY_HEAT, kicks=True) if draw > 1 - KICKS else Episode(t, self._between(REHEAT))

    def _still_episode(self, t: int) -> Episode:
        neighbour = (t + int(self.random.choice((-1, 1)))) % self.problem.periods
        origin = neighbour if self.random.random() < COPIES else None
        return Episode(t, self._between(STILL_HEAT), origin, stills=True)

    def _round(self, episodes: list[Episode], share: float) -> None:
        routings, leader = self._cool_all(self.team, episodes, share), self.team[0]
        for episode, routing in zip(episodes[1:], routings[1:], strict=True):
            leader.try_routing(episode.period, routing)
        self._follow(leader, sorted({episode.period for episode in episodes}))
        if time.monotonic() - self.reported > SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            state = "still past a limit" if leader.excess else "the best so far"
            self.run.progress(f"Searching: {leader.equipment_cost:,.0f} Wh a day, {state}")

    def _steady_round(self, share: float) -> None:
        before, routings, stint = self.team[0].cost, self.team[0].day_routings(), self._spend(share)
        list(self.pool.map(lambda worker: steady(worker, stint), self.team))
        best = min(self.team, key=lambda worker: worker.cost)
        if best.cost > before + LEAST_GAIN:
            best.take_day(routings)
        self._follow(best, range(self.problem.periods))

    def _cool_all(self, workers: list[Worker], episodes: list[Episode], share: float) -> list[Routing]:
        for _ in range(math.ceil(len(workers) / self.run.workers)):
            stint = self._spend(share)
        return list(self.pool.map(lambda worker, episode: cool(worker, episode, stint), workers, episodes))

    def _spend(self, share: float) -> Stint:
        if self.run.iterations:
            self.moves_spent += math.ceil(share * self.run.iterations)
            return self.budget.part(share)
        return self.budget.part(min(share, 1 - self.budget.progress(0)))

    def _new_workers(self, count: int) -> list[Worker]:
        return [Worker(self.problem, int(self.random.integers(2**32))) for _ in range(count)]

    def _form_team(self, routings: Sequence[Routing]) -> None:
        self.team = self._new_workers(self.run.workers)
        self.team[0].take_day(routings)
        self._follow(self.team[0], range(self.problem.periods))

    def _follow(self, leader: Worker, periods: Sequence[int]) -> None:
        for follower in self.team:
            for t in periods if follower is not leader else ():
                follower.adopt(t, leader.routing(t))

    def _between(self, span: tuple[float, float]) -> float:
        return float(span[0] * (span[1] / span[0]) ** self.random.random())
