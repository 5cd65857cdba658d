"""The model of a whole day, in which some periods are routed by the solver and the rest are given."""

import itertools
from collections.abc import Sequence

import numpy as np

from planner.engines.milp import transitions
from planner.engines.milp.equipment import add_equipment, cost_floor, period_costs
from planner.engines.milp.loads import Routes, cards_needed, routes_of
from planner.engines.milp.period import add_period, tighten
from planner.engines.milp.program import Program
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of, solve
from planner.engines.problem import Flags, Floats, Ints, Problem
from planner.engines.solution import Run, Solution, total_cost

UNPLANNED = Routes([])


class DayModel:
    """Each period is a `Relaxation` to route it here, `Routes` to keep, or `UNPLANNED` to leave it empty."""

    def __init__(self, problem: Problem, periods: Sequence[Relaxation | Routes]) -> None:
        self.problem, self.program = problem, Program()
        self.offset = 0.0  # a constant that the objective leaves out
        self._equipment = [
            add_equipment(self.program, problem, t, whole_cables=True) for t in range(problem.periods)
        ]
        self._cards = np.array([equipment.cards for equipment in self._equipment])
        self._awake = np.array([equipment.awake for equipment in self._equipment])
        self._parts = np.array([equipment.parts for equipment in self._equipment])
        self._given = {t: period for t, period in enumerate(periods) if isinstance(period, Routes)}
        self._routed = {
            t: add_period(self.program, self._equipment[t], period)
            for t, period in enumerate(periods)
            if isinstance(period, Relaxation)
        }
        for t, routes in self._given.items():
            if routes is not UNPLANNED:
                needed = cards_needed(problem, t, routes)
                self.hold_cards(t, problem.max_cards[t] + 1 if needed is None else needed)
        transitions.join_periods(self.program, problem, self._cards, self._awake, self._parts)
        if problem.reroute_cost:
            self._price_reroutes()
        for t, model in self._routed.items():
            weight = problem.stretch_cost * problem.stretch_weight[t]
            self.program.cost[model.routing.takes] += weight[:, None] * problem.delay.repeat(2)
            self.offset -= float(weight @ problem.shortest)

    def hold_cards(self, period: int, cards: Ints) -> None:
        """Keep at least this many on."""
        self.program.lower[self._cards[period]] = np.maximum(cards, self.problem.min_cards)

    def fix(self, period: int, day: Solution) -> None:
        """Keep the cards, cables and groups that `day` has in this period."""
        for variables, values in ((self._cards, day.cards), (self._parts, day.parts)):
            self.program.lower[variables[period]] = self.program.upper[variables[period]] = values[period]

    def apply_proofs(self, relaxation: Relaxation) -> None:
        """Add a period's cuts and floors. The chassis floor stops it trading wake energy for cards."""
        period = relaxation.period
        if period not in self._routed:
            tighten(self.program, self._equipment[period], relaxation)
        chassis, awake = self.problem.chassis_cost[period], self._awake[period]
        variables = np.concatenate([self._cards[period], awake, self._parts[period]])
        cost_floor(self.program, period_costs(self.problem)[period], variables, relaxation.bound)
        cost_floor(self.program, chassis, awake, relaxation.chassis_bound)

    def suggest(self, solution: Solution) -> None:
        for t, routes in enumerate(routes_of(solution)):
            self._equipment[t].suggest(self.program, solution.cards[t], solution.awake[t], solution.parts[t])
            if t in self._routed:
                self._routed[t].suggest(self.program, routes)

    def keep_suggested_paths(self, period: int, demands: Flags) -> None:
        takes, program = self._routed[period].routing.takes[demands], self.program
        program.lower[takes] = program.upper[takes] = program.start[takes]

    def read(self, values: Floats | None) -> Solution | None:
        """The solver's plan, unless it has none or its tolerances hide an overload."""
        if values is None:
            return None
        cards = values[self._cards].round().astype(np.int64)
        found = {t: model.read(values) for t, model in self._routed.items()}
        for t, routes in found.items():
            needed = cards_needed(self.problem, t, routes)
            if needed is None or (needed > cards[t]).any():
                return None
        day = [found.get(t) or self._given[t] for t in range(self.problem.periods)]
        paths, bypasses = [routes.paths for routes in day], [routes.bypasses for routes in day]
        return Solution(cards, values[self._awake] > 0.5, values[self._parts] > 0.5, paths, bypasses)

    def solve(self, run: Run) -> Solution | None:
        return self.read(solve(self.program, run).values)

    def _price_reroutes(self) -> None:
        program, problem, live = self.program, self.problem, self.problem.live
        for t, model in self._routed.items():
            before, after = (t - 1) % problem.periods, (t + 1) % problem.periods
            takes = model.routing.takes
            if before in self._routed:
                transitions.reroutes_between(program, problem, self._routed[before].routing.takes, takes)
            neighbours = [self._given[other].paths for other in (before, after) if other in self._given]
            if live is not None and live.period == t:
                neighbours.append(live.paths)
            for paths in filter(None, neighbours):
                transitions.reroutes_from(program, problem, paths, takes)


def replan_period(relaxation: Relaxation, plan: Solution, run: Run, free: Flags | None = None) -> Solution:
    """The plan with a period's demands, or those `free`, routed anew if that is cheaper; else the plan."""
    problem = relaxation.problem
    model = DayModel(
        problem,
        [relaxation if t == relaxation.period else routes for t, routes in enumerate(routes_of(plan))],
    )
    model.apply_proofs(relaxation)
    model.suggest(plan)
    if free is not None:
        model.keep_suggested_paths(relaxation.period, ~free)
    found = model.solve(run)
    return found if found and total_cost(problem, found) < total_cost(problem, plan) * (1 - 1e-9) else plan


def further_laps(relaxations: list[Relaxation], plan: Solution, run: Run) -> Solution:
    """Replan period after period until none gains, starting where a needless card costs most."""
    periods, unchanged = len(relaxations), 0
    order = np.argsort(-relaxations[0].problem.card_cost.sum(axis=1), kind="stable")
    for step, period in enumerate(itertools.cycle(order)):
        if unchanged == periods or not run.remaining():
            break
        found = replan_period(relaxations[period], plan, share_of(run, 1 / max(2, periods - step)))
        if found is not plan:
            run.progress(f"Replanned one period: {total_cost(relaxations[0].problem, found):,.0f} Wh")
        plan, unchanged = found, unchanged + 1 if found is plan else 1
    return plan


def settle(
    problem: Problem, day: Sequence[Routes], run: Run, start: Solution | None = None
) -> Solution | None:
    """The cheapest equipment for these routes over the repeating day, if the limits allow any."""
    model = DayModel(problem, day)
    if start is not None and len(problem.parts):  # without parts it is solved at once
        model.suggest(start)
    return model.solve(run)
