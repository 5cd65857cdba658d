"""Spends the budget: on the busiest and quietest periods alone, then down the day, then anywhere."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from planner.engines.problem import Problem
from planner.engines.search import backbone, sample
from planner.engines.search.episode import Episode, Stint, cool, cool_day, steady
from planner.engines.search.worker import Routing, Worker, routings_of
from planner.engines.solution import Run, Solution

FIRST_DAY_SHARE = 0.2  # of the budget
FIRST_FLUID_DAY_SHARE = 0.55
SAMPLE_SHARE = 0.3
ROUND_SHARE = (0.002, 0.02)
ANCHOR_HEAT, COPY_HEAT, REHEAT = 0.4, 0.18, (0.1, 0.6)  # in cards
STILL_HEAT = (1.0, 15.0)  # in reroutes
COPIES, KICKS, RETHINKS, STEADIES, RESTARTS = 0.35, 0.15, 0.25, 0.35, 0.12  # shares of the rounds
RESTARTS_WITH_NO_SWITCH_ONS = 0.5  # one period alone can then change very little
FRESH_RESTARTS = 0.5  # the others keep the routing of the period that they start from
# Moves without a gain, per demand and period, after which a day is set aside, and the search ends.
STALL_MOVES, FINAL_STALL_MOVES = 400, 20_000
MELTS = 0.7  # the share of fresh days made by melting the last one
LAST_FRESH_DAY = 0.75  # of the budget; the rest goes to the best day
SECONDS_BETWEEN_REPORTS = 1.0
LEAST_GAIN = 1e-6
NOTABLE_STRETCH = 1e-3  # a smaller gain does not keep the search going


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
        self.is_vast = sample.suits(problem)  # and so has no time for a second day
        self.notable_gain = LEAST_GAIN + NOTABLE_STRETCH * problem.stretch_cost
        self.team: list[Worker] = []
        self.reported = time.monotonic()

    def solve(self, start: Solution | None) -> Worker:
        self.team = self._new_workers(self.run.workers)
        if start is None and self.is_vast:
            self._take_day(self._day_of_a_sample())
        elif start is None:
            self._build_day(
                [self.by_load[0], self.by_load[-1]],
                FIRST_FLUID_DAY_SHARE if self.is_fluid else FIRST_DAY_SHARE,
            )
        else:
            self._take_day(routings_of(self.problem, start))
        leader = self.team[0]
        self._wander(math.inf if self.is_vast else STALL_MOVES)
        last_gain = leader.moves
        while self._progress() < LAST_FRESH_DAY and not self._stalled(last_gain, FINAL_STALL_MOVES):
            cost, routings = leader.cost, leader.day_routings()
            if self.random.random() < MELTS:
                self._follow(self._each_alone(cool_day, FIRST_DAY_SHARE), range(self.problem.periods))
            else:
                self._build_day([int(self.random.integers(self.problem.periods))], FIRST_DAY_SHARE)
            self._wander(STALL_MOVES, until=LAST_FRESH_DAY)
            self._combine_with(cost, routings)
            if leader.cost < cost - self.notable_gain:
                last_gain = leader.moves
        self._wander(FINAL_STALL_MOVES / 4)
        return leader

    def _progress(self) -> float:
        return self.budget.progress(self.moves_spent)

    def _stalled(self, last_gain: int, moves_per_path: float) -> bool:
        paths = self.problem.demands * self.problem.periods
        return (self.team[0].moves - last_gain) * len(self.team) > moves_per_path * paths

    def _combine_with(self, cost: float, other: list[Routing]) -> None:
        """Keeps the better of this day and another, with any periods of the worse that improve it."""
        if self.team[0].cost > cost:
            better, other = other, self.team[0].day_routings()
            self.team[0].adopt_day(better)
            self._follow(self.team[0], range(self.problem.periods))
        self._try_each(enumerate(other))

    def _build_day(self, anchors: list[int], share: float) -> None:
        """Cools the anchors free of other periods, which would hold them to a first guess, and copies on."""
        periods = [anchors[n % len(anchors)] for n in range(max(len(anchors), self.run.workers))]
        workers = self._new_workers(len(periods))
        list(self.pool.map(Worker.route_period, workers, periods))
        episodes = [Episode(t, ANCHOR_HEAT, rethinks=self.is_fluid) for t in periods]
        routings = self._cool_all(workers, episodes, share / 2 * self.run.workers / len(periods))
        costs = [worker.cost for worker in workers]
        first = min(range(0, len(periods), len(anchors)), key=costs.__getitem__)
        del workers  # on a large network they hold much memory
        self._take_day([routings[first]] * self.problem.periods)
        self._descend(anchors[0], share / 2)
        self._try_each(zip(periods, routings, strict=True))

    def _day_of_a_sample(self) -> list[Routing]:
        """Paths for the sampled demands alone. They light the links that the others then take."""
        sampled, kept = sample.sample_of(self.problem, self.random)
        moves = self.run.iterations and math.ceil(SAMPLE_SHARE * self.run.iterations)
        run = replace(
            self.run,
            deadline=time.monotonic() + SAMPLE_SHARE * self.run.remaining(),
            iterations=moves,
            progress=lambda message: None,
        )
        self.run.progress(f"Searching on a sample of {len(kept):,} demands")
        self.moves_spent += moves or 0
        day = []
        for hops, lengths in Search(sampled, run, self.pool).solve(None).day_routings():
            rows = np.append(kept, np.arange(len(lengths) - len(kept)) + self.problem.demands)
            day.append(
                Routing(np.zeros((rows[-1] + 1, hops.shape[1]), hops.dtype), np.zeros(rows[-1] + 1, np.int64))
            )
            day[-1].hops[rows], day[-1].lengths[rows] = hops, lengths
        return day

    def _descend(self, origin: int, share: float) -> None:
        """Each period starts from one of like load, whose routing nearly fits it."""
        width, rest = len(self.team), [t for t in self.by_load if t != origin]
        rest.sort(key=lambda t: abs(self.by_load.index(t) - self.by_load.index(origin)))
        batches = [rest[n : n + width] for n in range(0, len(rest), width)]
        for batch in batches:
            episodes = [
                Episode(batch[n % len(batch)], COPY_HEAT, origin, rethinks=self.is_fluid)
                for n in range(width)
            ]
            self._round(episodes, share / len(batches))
            origin = batch[-1]

    def _restart(self, share: float) -> None:
        """A new day from a random period: the way out when switch-ons or reroutes tie periods together."""
        leader = self.team[0]
        cost, other = leader.cost, leader.day_routings()
        origin = int(self.random.integers(self.problem.periods))
        if self.random.random() < FRESH_RESTARTS:
            self._build_day([origin], share)
        else:
            self._take_day([other[origin]] * self.problem.periods)
            self._descend(origin, share / 2)
        self._combine_with(cost, other)

    def _wander(self, patience: float, until: float = 1.0) -> None:
        """Random episodes. Where reroutes cost, ever more of them go to keeping paths still."""
        leader, problem, width = self.team[0], self.problem, len(self.team)
        best, last_gain = leader.cost, leader.moves
        restarts = RESTARTS if problem.switch_on_limit.any() else RESTARTS_WITH_NO_SWITCH_ONS
        while (done := self._progress()) < until and not self._stalled(last_gain, patience):
            self._report()
            share = self._between(ROUND_SHARE)
            stills = leader.reroutes > 0 and problem.reroute_cost > 0 and self.random.random() < done
            if stills and self.random.random() < STEADIES:
                self._steady_round(share)
            elif not stills and not (self.is_fluid or self.is_vast) and self.random.random() < restarts:
                self._restart(problem.periods * share / width)
            else:
                periods = self.random.choice(
                    problem.periods, width, width > problem.periods, leader.period_weights()
                )
                draw = self._still_episode if stills and not leader.excess else self._saving_episode
                self._round([draw(int(t)) for t in periods], share)
            if leader.cost < best - self.notable_gain:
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

    def _report(self) -> None:
        leader = self.team[0]
        if time.monotonic() - self.reported > SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            state = "still past a limit" if leader.excess else "the best so far"
            self.run.progress(f"Searching: {leader.equipment_cost:,.0f} Wh a day, {state}")

    def _each_alone(self, task: Callable[[Worker, Stint], int], share: float) -> Worker:
        """Every worker changes its whole day. Returns the one that did best."""
        stint = self._stint(share)
        self.moves_spent += max(self.pool.map(lambda worker: task(worker, stint), self.team))
        return min(self.team, key=lambda worker: worker.cost)

    def _steady_round(self, share: float) -> None:
        before, routings = self.team[0].cost, self.team[0].day_routings()
        best = self._each_alone(steady, share)
        if best.cost > before + LEAST_GAIN:
            best.adopt_day(routings)
        self._follow(best, range(self.problem.periods))

    def _cool_all(self, workers: list[Worker], episodes: list[Episode], share: float) -> list[Routing]:
        before = [worker.moves for worker in workers]
        stint = self._stint(share)
        routings = list(
            self.pool.map(lambda worker, episode: cool(worker, episode, stint), workers, episodes)
        )
        made = sum(worker.moves for worker in workers) - sum(before)
        self.moves_spent += math.ceil(made / self.run.workers)
        return routings

    def _stint(self, share: float) -> Stint:
        return self.budget.part(min(share, 1 - self._progress()))

    def _new_workers(self, count: int) -> list[Worker]:
        return [Worker(self.problem, int(self.random.integers(2**32))) for _ in range(count)]

    def _take_day(self, routings: Sequence[Routing]) -> None:
        self.team[0].take_day(routings)
        self._follow(self.team[0], range(self.problem.periods))

    def _try_each(self, routings: Iterable[tuple[int, Routing]]) -> None:
        for t, routing in routings:
            self.team[0].try_routing(t, routing)
            self._follow(self.team[0], [t])

    def _follow(self, leader: Worker, periods: Sequence[int]) -> None:
        for follower in self.team:
            for t in periods if follower is not leader else ():
                follower.adopt(t, leader.routing(t))

    def _between(self, span: tuple[float, float]) -> float:
        return float(span[0] * (span[1] / span[0]) ** self.random.random())
