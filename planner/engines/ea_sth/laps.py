"""Further laps: each period is solved again between its real neighbours, a neighbourhood at a time."""

import time
from dataclasses import replace
from threading import Lock

import numpy as np

from planner.engines.ea_sth.picker import Neighbourhood, Picker
from planner.engines.milp.day import replan_period, settle
from planner.engines.milp.equipment import running_cost
from planner.engines.milp.loads import routes_of
from planner.engines.milp.separation import hop_counts
from planner.engines.milp.solver import within
from planner.engines.problem import Flags, Ints
from planner.engines.search.packing import pack_period
from planner.engines.solution import Run, Solution, total_cost

SOLVE_SECONDS = 1.5
PATIENCE = 3  # tries at a period without a gain, for each link
# Shares of the time, by what a solve may change. Only the last has paths, and is the full model.
SHARES = {"everything": 0.2, "cards": 0.15, "region": 0.45, "paths": 0.2}
REGION = (0.25, 0.7)  # of the routers
LOOSE_LINKS, OTHER_LOOSE_DEMANDS = 2, 8
LEAST_GAIN = 1e-6


class Laps:
    """Threads share one day, and each works on a period of its own."""

    def __init__(self, pickers: list[Picker], day: Solution, packed_on: Ints) -> None:
        self.problem, self.pickers, self.day = pickers[0].problem, pickers, day
        self.packed_on = packed_on  # [period, link]: the day's cards that no MILP chose
        self._hops, self._lock, self._taken = hop_counts(self.problem), Lock(), set[int]()
        self._idle, self._spent = np.zeros(self.problem.periods), dict.fromkeys(SHARES, 0.0)

    def go_round(self, run: Run) -> None:
        random = np.random.default_rng(run.seed)
        while run.remaining() and (t := self._take_period(random)) is not None:
            day, began = self.day, time.monotonic()
            kind = min(SHARES, key=lambda kind: self._spent[kind] / SHARES[kind])
            found, packed_on = self._solve(
                kind, day, t, random, replace(run, seed=int(random.integers(2**31)))
            )
            with self._lock:
                self._spent[kind] += time.monotonic() - began
                self._idle[t] += 1
                if found is not day and self._accepts(t, day, found, run):
                    self.packed_on[t] = packed_on
                self._taken.remove(t)

    def _take_period(self, random: np.random.Generator) -> int | None:
        """At random, and likelier the further it is above its bound."""
        problem, day = self.problem, self.day
        costs = [running_cost(problem, t, day.cards[t], day.parts[t]) for t in range(problem.periods)]
        above = np.maximum(0, np.subtract(costs, [picker.relaxation.bound for picker in self.pickers]))
        with self._lock:
            chances = np.sqrt(above + 1e-4 * sum(costs) + 1e-9) * (self._idle < PATIENCE * problem.links)
            chances[list(self._taken)] = 0
            if not chances.any():
                return None
            self._taken.add(t := int(random.choice(problem.periods, p=chances / chances.sum())))
            return t

    def _solve(
        self, kind: str, day: Solution, t: int, random: np.random.Generator, run: Run
    ) -> tuple[Solution, Ints]:
        picker, turn = self.pickers[t], within(run, SOLVE_SECONDS)
        if kind == "paths":
            return replan_period(
                picker.relaxation, day, turn, self._loose_demands(day, t, random)
            ), self.packed_on[t]
        neighbourhood = self._neighbourhood(kind, day, random)
        if (pick := picker.pick(neighbourhood, random, turn)) is None:
            return day, self.packed_on[t]
        found = pack_period(self.problem, run, t, pick.cards, pick.parts, day)
        return found, (found.cards[t] - pick.cards + self.packed_on[t] * ~neighbourhood.links).clip(0)

    def _neighbourhood(self, kind: str, day: Solution, random: np.random.Generator) -> Neighbourhood:
        problem = self.problem
        if kind != "region":
            return Neighbourhood(
                day, np.full(problem.routers, kind == "everything"), np.ones(problem.links, np.bool_)
            )
        nearness = self._hops[random.integers(problem.routers)] + 2 * random.random(problem.routers)
        routers = nearness.argsort().argsort() < problem.routers * random.uniform(*REGION)
        return Neighbourhood(day, routers, routers[problem.tail[::2]] | routers[problem.head[::2]])

    def _loose_demands(self, day: Solution, t: int, random: np.random.Generator) -> Flags:
        links = set(random.permutation(np.flatnonzero(day.cards[t]))[:LOOSE_LINKS].tolist())
        riders = np.array([any(arc // 2 in links for arc in path) for path in day.paths[t]])
        return riders | (random.random(len(riders)) * len(riders) < OTHER_LOOSE_DEMANDS)

    def _accepts(self, t: int, day: Solution, found: Solution | None, run: Run) -> bool:
        """A day of equal cost is taken too: it has other neighbourhoods."""
        problem = self.problem
        if not found or found.excess or total_cost(problem, found) > total_cost(problem, day) + LEAST_GAIN:
            return False
        if self.day is not day:  # another thread has changed it meanwhile
            routes, cards, awake, parts = (
                routes_of(self.day),
                self.day.cards.copy(),
                self.day.awake.copy(),
                self.day.parts.copy(),
            )
            routes[t], cards[t], awake[t], parts[t] = (
                routes_of(found)[t],
                found.cards[t],
                found.awake[t],
                found.parts[t],
            )
            merged = replace(self.day, cards=cards, awake=awake, parts=parts)
            found = settle(problem, routes, within(run, SOLVE_SECONDS), merged)
        if not found or (gain := total_cost(problem, self.day) - total_cost(problem, found)) < -LEAST_GAIN:
            return False
        self.day = found
        if gain > LEAST_GAIN:
            self._idle[t] = 0
            run.progress(f"Replanned one period: {total_cost(problem, found):,.0f} Wh")
        return True
