"""The `ea-sth` engine: the paper's Energy-Aware Single Time-period Heuristic.

It solves one period at a time, with the earlier ones fixed, from every starting period, and keeps the
best day. A period that is still to come counts as fully on. That is the paper's rule that a card with
no switch-on left stays on, and it closes the day's cycle within the limit too. Once a whole day is
known that caution is not needed, so further laps solve each period again between its real neighbours.
"""

import dataclasses
import functools
import itertools
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from planner.engines.ea_sth.laps import Laps
from planner.engines.ea_sth.picker import Picker
from planner.engines.milp import steps
from planner.engines.milp.day import UNPLANNED, DayModel, settle
from planner.engines.milp.equipment import running_cost
from planner.engines.milp.loads import Routes, cards_needed, routes_of
from planner.engines.milp.period import path_variables, solve_alone
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of, within
from planner.engines.problem import Problem
from planner.engines.search.packing import pack_period
from planner.engines.solution import Run, Solution, total_cost
from planner.errors import NoPlanError

# A shorter solve gains nothing, so with little time fewer starting periods are tried.
LEAST_SECONDS_A_PERIOD = 1.0
SHARE_FOR_WARM_STARTS, MOST_SECONDS_A_WARM_START = 0.3, 5.0
SHARE_FOR_FIRST_LAPS = 0.2  # of the rest


def solve_ea_sth(problem: Problem, run: Run, start: Solution | None) -> Solution:
    steps.refuse_if_too_large(problem, "ea-sth", 1)
    problem, notes = steps.as_in_the_paper(problem)
    start = steps.cheapest(problem, [start])
    relaxations = steps.tightened_periods(problem, run)
    heuristic = _Heuristic(problem, relaxations or [], start, run.seed)
    days, laps = heuristic.from_every_period(run) if relaxations else ([], None)
    if (best := laps.day if laps else start) is None:
        _refuse_if_a_period_is_impossible(relaxations or [], run)
        raise NoPlanError("the ea-sth engine found no plan in time; one may still exist")
    if len(days) < problem.periods:
        notes += (f"{len(days)} of {problem.periods} starting periods led to a plan within the limits.",)
    return dataclasses.replace(best, bound=None, notes=(*notes, _credit(problem, start, days, laps)))


def _credit(problem: Problem, start: Solution | None, days: list[Solution], laps: Laps | None) -> str:
    """What the MILP added to its start, and how much of the plan is its own."""
    if laps is None or (start and total_cost(problem, laps.day) >= total_cost(problem, start)):
        return "The MILP did not improve on the plan that it started from."
    stages = {
        "at the start": start,
        "after the first laps": steps.cheapest(problem, days),
        "at the end": laps.day,
    }
    costs = ", ".join(f"{total_cost(problem, day):,.0f} Wh {when}" for when, day in stages.items() if day)
    cards = int(laps.day.cards.sum())
    chosen = cards - int(np.minimum(laps.packed_on, laps.day.cards).sum())
    return (
        f"The day cost {costs}. Of the {cards:,} cards on over its periods, "
        f"the MILP chose at least {chosen:,}; the rest were added to fit single paths."
    )


def _refuse_if_a_period_is_impossible(relaxations: list[Relaxation], run: Run) -> None:
    for relaxation in relaxations:
        if run.remaining():
            relaxation.bound = solve_alone(relaxation, run, None, price_cards=False)[1].bound
            steps.refuse_if_impossible(relaxation)


class _Heuristic:
    def __init__(
        self, problem: Problem, relaxations: list[Relaxation], start: Solution | None, seed: int
    ) -> None:
        self.problem, self.relaxations, self.start = problem, relaxations, start
        self.warm_starts = [[routes] for routes in routes_of(start)] if start else [[] for _ in relaxations]
        self.pickers = [Picker(relaxation, seed) for relaxation in relaxations]
        self.first_picks = np.zeros_like(problem.max_cards)

    def from_every_period(self, run: Run) -> tuple[list[Solution], Laps | None]:
        """The days of the first laps, and what further laps made of the best."""
        problem, abandoned = self.problem, Event()
        # The live period comes first, and then the busiest, after which cards need only be turned off.
        now = problem.live.period if problem.live else None
        firsts = sorted(range(problem.periods), key=lambda t: (t != now, -problem.rate[t].sum()))
        fit_in_memory = steps.MOST_PATH_VARIABLES // max(1, path_variables(problem))
        workers = max(1, min(run.workers, problem.periods, fit_in_memory))
        shared = dataclasses.replace(run, should_stop=lambda: abandoned.is_set() or run.should_stop())
        with ThreadPoolExecutor(workers) as pool:
            try:
                turns = [firsts[n::workers] for n in range(workers)]
                picking = share_of(shared, SHARE_FOR_WARM_STARTS)
                list(pool.map(functools.partial(self._add_warm_starts, run=picking), turns))
                days = [*itertools.chain(*pool.map(functools.partial(self._first_laps, run=shared), turns))]
                if (best := steps.cheapest(problem, [*days, self.start])) is None:
                    return days, None
                laps = Laps(
                    self.pickers, best, (best.cards - self.first_picks * (best is not self.start)).clip(0)
                )
                runs = [dataclasses.replace(shared, seed=run.seed + n) for n in range(workers)]
                list(pool.map(laps.go_round, runs if problem.demands else []))
                return days, laps
            finally:
                abandoned.set()

    def _add_warm_starts(self, periods: list[int], run: Run) -> None:
        """Quiet periods go first, and leave their spare time to the busy ones."""
        for done, period in enumerate(reversed(periods) if self.problem.demands else []):
            turn = within(share_of(run, 1 / (len(periods) - done)), MOST_SECONDS_A_WARM_START)
            if pick := self.pickers[period].pick(None, np.random.default_rng([run.seed, period]), turn):
                packed = pack_period(self.problem, run, period, pick.cards, pick.parts, None)
                self.warm_starts[period].append(routes_of(packed)[period])
                self.first_picks[period] = pick.cards

    def _first_laps(self, firsts: list[int], run: Run) -> list[Solution]:
        days: list[Solution] = []
        least_seconds = LEAST_SECONDS_A_PERIOD * self.problem.periods
        pace = share_of(run, SHARE_FOR_FIRST_LAPS)
        for done, first in enumerate(firsts):
            if days and pace.remaining() < least_seconds / 2:
                break
            known = [routes_of(day) for day in days]
            turn = within(share_of(run, 0.9), max(least_seconds, pace.remaining() / (len(firsts) - done)))
            if day := self._from_period(first, known, turn, run):
                name, cost = self.problem.scenario.periods[first].name, total_cost(self.problem, day)
                run.progress(f"Starting from period {name}: {cost:,.0f} Wh")
                days.append(day)
        return days

    def _from_period(self, first: int, known: list[list[Routes]], turn: Run, run: Run) -> Solution | None:
        periods, day = self.problem.periods, None
        for step in range(periods):
            if not run.remaining():
                return None
            period = (first + step) % periods
            candidates = [*itertools.chain(*self.warm_starts), *(routes[period] for routes in known)]
            candidates += routes_of(day) if day else []
            planned = [(first + earlier) % periods for earlier in range(step)]
            seconds = turn.remaining() / (periods - step + 0.5)
            if not (day := self._next_period(period, planned, day, candidates, seconds, run)):
                return None
        assert day is not None
        return steps.cheapest(
            self.problem, [settle(self.problem, routes_of(day), share_of(run, 0.2), day), day]
        )

    def _next_period(
        self,
        period: int,
        planned: list[int],
        day: Solution | None,
        candidates: list[Routes],
        seconds: float,
        run: Run,
    ) -> Solution | None:
        solve_run, warm = within(run, seconds), None
        for fitting in self._those_that_fit(period, candidates):
            if warm := self._model(period, fitting, planned, day).solve(run):  # within the switch-on limit
                break
        if not solve_run.remaining():
            return warm
        model = self._model(period, self.relaxations[period], planned, day)
        if warm is None:  # nothing to fall back on, so it may take the later periods' time
            return model.solve(solve_run) or model.solve(share_of(run, 0.5))
        model.suggest(warm)
        return model.solve(solve_run) or warm

    def _model(
        self, period: int, way: Relaxation | Routes, planned: list[int], day: Solution | None
    ) -> DayModel:
        problem = self.problem
        periods: list[Relaxation | Routes] = [*routes_of(day)] if day else [UNPLANNED] * problem.periods
        periods[period] = way
        to_come = np.ones(problem.periods, dtype=np.bool_)
        to_come[[*planned, period]] = False
        periods = [UNPLANNED if later else given for later, given in zip(to_come, periods, strict=True)]
        priced = ~to_come[:, None]
        model = DayModel(
            dataclasses.replace(
                problem,
                card_cost=problem.card_cost * priced,
                chassis_cost=problem.chassis_cost * priced,
                wake_cost=problem.wake_cost * priced,
                part_cost=problem.part_cost * priced,
                part_wake_cost=problem.part_wake_cost * priced,
            ),
            periods,
        )
        for later in np.flatnonzero(to_come).tolist():
            model.hold_cards(later, problem.max_cards[later] * (problem.switch_on_limit > 0))
        for earlier in planned:
            assert day is not None
            model.fix(earlier, day)
        return model

    def _those_that_fit(self, period: int, candidates: list[Routes]) -> list[Routes]:
        """The cheapest first."""
        priced = []
        for routes in candidates:
            if len(routes.paths) == self.problem.demands:
                cards = cards_needed(self.problem, period, routes)
                if cards is not None:
                    priced.append((running_cost(self.problem, period, cards), routes))
        return [routes for _, routes in sorted(priced, key=lambda pair: pair[0])]
