"""One thread's copy of the day, with the kernels as methods."""

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from planner.engines.problem import Arcs, Flags, Problem
from planner.engines.search import anneal, steady
from planner.engines.search.build import build_day
from planner.engines.search.state import EXCURSION, HOP, Table
from planner.engines.solution import Run, Solution
from planner.errors import NoPlanError

SHORTENING_PASSES = 4
SHORTENED_AT_ONCE = 2000  # demands, between looks at the clock


class Routing(NamedTuple):
    """One period's paths, bypasses and cables."""

    hops: Table
    lengths: Table


def pack(problem: Problem, paths: list[Arcs], bypasses: dict[int, Arcs], on: Flags | None = None) -> Routing:
    routes = [*paths, *(bypasses.get(link, ()) for link in range(problem.links))]
    if on is not None and len(on):
        cables = (on[problem.parts.cables_of(link)] for link in range(problem.links))
        routes += [tuple(np.flatnonzero(flags).tolist()) for flags in cables]
    lengths = np.fromiter(map(len, routes), np.int64)
    hops = np.zeros((len(routes), lengths.max(initial=1)), HOP)
    hops[np.arange(hops.shape[1]) < lengths[:, None]] = np.fromiter(chain.from_iterable(routes), HOP)
    return Routing(hops, lengths)


def routings_of(problem: Problem, solution: Solution) -> list[Routing]:
    bypasses = (
        solution.bypasses if solution.bypasses and problem.needs_bypass.any() else [{}] * problem.periods
    )
    return [pack(problem, *routes) for routes in zip(solution.paths, bypasses, solution.parts, strict=True)]


class Worker:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.day = build_day(problem, seed)
        self.random = np.random.default_rng(seed)
        self.cost = math.inf
        self.favour_stillness(False)
        self._nothing = Routing(np.zeros((0, 1), HOP), np.zeros(0, np.int64))
        if problem.live is not None:
            self.adopt(problem.periods, pack(problem, problem.live.paths, {}))
            self.day.search["reroutes"] = sum(map(bool, problem.live.paths))  # none is laid yet

    @property
    def moves(self) -> int:
        return int(self.day.search["moves"][0])

    @property
    def equipment_cost(self) -> float:
        return float(self.day.search["equipment"][0])

    @property
    def reroutes(self) -> int:
        return int(self.day.search["reroutes"][0])

    @property
    def excess(self) -> float:
        return float(self.day.periods["excess"].sum() + self.day.search["broken_limits"][0])

    def favour_stillness(self, favoured: bool) -> None:
        """Otherwise moves favour lightly loaded links, which leads to savings but stirs the paths."""
        self.day.search["usage_weight"], self.day.search["stillness"] = (
            (0.0, 0.95) if favoured else (0.2, 0.7)
        )

    def anneal(self, t: int, temperature: float, work: int, moves: int, best: float) -> float:
        return self._perform(anneal.ANNEAL, t, temperature=temperature, work=work, moves=moves, best=best)

    def steady(self, temperature: float, moves: int) -> None:
        """Reroutes across periods. Afterwards no journal can roll back."""
        self.relay(temperature, moves, np.zeros(0, np.int64))
        self.settle()

    def shorten(self, run: Run) -> None:
        """Gives each demand the shortest paths that the awake cards have room for. Call `settle` next."""
        search, paths = self.day.search, self.day.routes[:-1, : self.problem.demands]
        for _ in range(SHORTENING_PASSES if self.problem.stretch_cost else 0):
            before, stretch = search["stretch"][0], paths["delay"].max(axis=0) / self.problem.shortest
            worst_first = np.argsort(-stretch, kind="stable")[: np.count_nonzero(stretch > 1 + 1e-9)]
            for first in range(0, len(worst_first), SHORTENED_AT_ONCE):
                self.relay(0.0, 0, worst_first[first : first + SHORTENED_AT_ONCE])
                if not run.remaining():
                    return
            if search["stretch"][0] >= before:
                return

    def settle(self) -> None:
        for t in range(self.problem.periods):
            self.adopt(t, self._nothing)

    def complete(self, t: int) -> bool:
        return self._change(anneal.COMPLETE, t)

    def kick(self, t: int) -> bool:
        return self._change(anneal.KICK, t)

    def adopt(self, t: int, routing: Routing) -> None:
        self.cost = self._perform(anneal.ADOPT, t, routing=routing)

    def mark(self, journal: int) -> None:
        self.cost = self._perform(anneal.MARK, 0, journal)

    def roll_back(self, t: int, journal: int) -> None:
        self.cost = self._perform(anneal.ROLL_BACK, t, journal)

    def routing(self, t: int) -> Routing:
        lengths = self.day.routes["length"][t].copy()
        return Routing(self.day.hops[t, :, : lengths.max(initial=1)].copy(), lengths)

    def route_period(self, t: int) -> None:
        if not self.complete(t):
            name = self.problem.scenario.periods[t].name
            raise NoPlanError(f"no plan found: some demand or bypass has no way in period {name!r}")

    def adopt_day(self, routings: Sequence[Routing]) -> None:
        for t, routing in enumerate(routings):
            self.adopt(t, routing)

    def take_day(self, routings: Sequence[Routing]) -> None:
        """Adopts the routings, and routes whatever they leave out. Paths past a limit may move."""
        self.adopt_day(routings)
        for t in range(self.problem.periods):
            self.route_period(t)

    def try_routing(self, t: int, routing: Routing) -> None:
        """Adopts a routing unless it makes the day worse."""
        self.mark(EXCURSION)
        before = self.cost
        self.adopt(t, routing)
        if not self.complete(t) or self.cost > before + 1e-7:
            self.roll_back(t, EXCURSION)

    def day_routings(self) -> list[Routing]:
        return [self.routing(t) for t in range(self.problem.periods)]

    def links_in_use(self) -> Flags:
        """[period, link]"""
        return self.day.loads["demands"].reshape(self.problem.periods, -1, 2).sum(axis=2) > 0

    def periods_with_excess(self) -> list[int]:
        if self.day.search["broken_limits"][0]:
            return list(range(self.problem.periods))
        return np.flatnonzero(self.day.periods["excess"]).tolist()

    def period_weights(self) -> Table:
        """How much attention each period deserves: more if it is long, and more still if past a limit."""
        weights = np.sqrt(self.day.periods["card_cost"]) * np.where(self.day.periods["excess"] > 0, 4, 1)
        return weights / weights.sum()

    def solution(self) -> Solution:
        demands, links, periods = self.problem.demands, self.problem.links, []
        # Periods share most of their paths, and paths their numbers: a large day then takes little memory.
        numbers = np.arange(max(2 * links, len(self.problem.parts))).astype(object)
        every = np.where(self.day.routes["length"] > 0, self.day.routes["fingerprint"], 0)[:-1]
        routes: list[Arcs] = [()] * self.day.routes.shape[1]
        for t, fingerprints in enumerate(every):
            rows = np.flatnonzero(fingerprints != (every[t - 1] if t else 0))
            lengths, routes = self.day.routes["length"][t, rows], routes.copy()
            arcs = numbers[
                self.day.hops[t, rows][np.arange(self.day.hops.shape[2]) < lengths[:, None]]
            ].tolist()
            ends = np.cumsum(lengths).tolist()
            for row, (first, end) in zip(rows.tolist(), pairwise([0, *ends]), strict=True):
                routes[row] = tuple(arcs[first:end])
            periods.append(routes)
        return Solution(
            cards=self.day.link_periods["cards"].copy(),
            awake=self.day.router_periods["awake"].astype(bool),
            parts=self.day.part_periods["cards"].astype(bool),
            paths=[routes[:demands] for routes in periods],
            bypasses=[
                {link: way for link, way in enumerate(routes[demands : demands + links]) if way}
                for routes in periods
            ],
            excess=self.excess,
        )

    def relay(self, temperature: float, moves: int, to_shorten: Table) -> None:
        """Lays demands again over the whole day. Call `settle` next."""
        lifted = np.zeros(steady.MOST_LIFTED, np.int64)
        kept = np.zeros((len(lifted), self.problem.periods, self.problem.routers + 1), HOP)
        steady.steady(self.day, temperature, moves, to_shorten, lifted, kept)

    def _change(self, action: int, t: int) -> bool:
        cost = self._perform(action, t)
        if cost < math.inf:
            self.cost = cost
        return cost < math.inf

    def _perform(
        self,
        action: int,
        t: int,
        journal: int = 0,
        temperature: float = 0.0,
        work: int = 0,
        moves: int = 0,
        best: float = 0.0,
        routing: Routing | None = None,
    ) -> float:
        hops, lengths = routing or self._nothing
        return anneal.perform(
            self.day,
            action,
            int(t),
            journal,
            float(temperature),
            int(work),
            int(moves),
            float(best),
            hops,
            lengths,
        )
