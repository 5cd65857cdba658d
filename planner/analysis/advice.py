"""Which cable swaps save most, proved by planning the network before and after them.

Swaps and plans take turns: the best swaps for the cables that a plan uses, then a new plan on that cabling.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from planner.analysis.swaps import End, Pair, best_swaps, swapped
from planner.engines.milp.solver import share_of, within
from planner.engines.planning import check_options, plan_day, start_clock, usable_cores
from planner.engines.plans import from_plan
from planner.engines.problem import build_problem
from planner.engines.solution import Run, equipment_cost
from planner.errors import InputError
from planner.model.energy import DAYS_PER_YEAR, always_on_watts, percent, router_energy_wh
from planner.model.groups import Wiring
from planner.model.plan import LARGEST_SEED, Plan
from planner.model.scenario import HOURS_PER_DAY, Record, Router, Scenario

MOST_SWAPS = 10_000
MOST_DEFAULT_SECONDS = 150.0
FIRST_PLAN_SHARE, LAST_PLAN_SHARE = 0.15, 0.1  # of the time that is left
FEWEST_ROUNDS, MOST_ROUNDS, ROUNDS_BY_ITERATIONS = 5, 60, 7
SHORTEST_ROUND, PATHS_A_SECOND = 0.4, 140
GROWING_ROUNDS = 3  # the swaps are let in a few at a time, so that early plans lean towards the best ones
GUIDE_SHARE, SWAPS_SHARE = 0.25, 0.45  # of a round
MOST_SOLVER_SECONDS = 60.0
LOOSE, LOOSE_ROUTERS = 0.003, (0.15, 0.6)  # the share of their power that groups keep, and of the routers
FREE_REROUTES = "Both plans let paths move freely; set policy.reroute_cost_wh to price that."


class Plug(Record):
    """A cable's end, and where it is before the swap."""

    link: str
    cable: int  # its index in the link's `cables`
    group: str | None
    port: str | None


class Swap(Record):
    router: str
    plugs: tuple[Plug, Plug]
    kwh_per_year: float  # a router's swaps pay off together, so each has an equal part of its saving


class Advice(Record):
    """Energy is modelled. The swaps' savings add up to the difference between the two plans."""

    version: Literal[1] = 1
    swaps: tuple[Swap, ...]  # router by router, those that save most first
    energy_before_wh: float
    energy_after_wh: float
    saving_before_percent: float  # of always on
    saving_after_percent: float
    kwh_per_year: float
    notes: tuple[str, ...]
    scenario: Scenario  # after the swaps
    plan: Plan  # for that scenario


@dataclass(frozen=True)
class _Trial:
    pairs: list[Pair]
    scenario: Scenario
    plan: Plan

    @cached_property
    def rank(self) -> tuple[float, int]:
        """The cheaper is better, and then the one with fewer swaps."""
        problem = build_problem(self.scenario)
        return round(equipment_cost(problem, from_plan(problem, self.plan)), 3), len(self.pairs)

    @property
    def saving_percent(self) -> float:
        return 100 - percent(self.plan.energy_wh, HOURS_PER_DAY * always_on_watts(self.scenario))


def advise(
    scenario: Scenario,
    *,
    swaps: int = 10,
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Advice:
    """At most `swaps` exchanges of two cables' sockets at one router, and a verified plan for the result.

    `time_limit` bounds all of it, and `iterations` each plan. The rest is as for `plan_day`.
    """
    _check(scenario, swaps)
    check_options("search", time_limit, seed, iterations, workers)
    paths = len(scenario.demands) * len(scenario.periods)
    seconds = time_limit or min(MOST_DEFAULT_SECONDS, 10 + paths / 10)
    rounds = int(min(MOST_ROUNDS, max(FEWEST_ROUNDS, seconds / max(SHORTEST_ROUND, paths / PATHS_A_SECOND))))
    if iterations and time_limit is None:
        seconds, rounds = math.inf, ROUNDS_BY_ITERATIONS
    say = progress or (lambda message: None)
    run = Run(
        start_clock(seconds, say) + seconds,
        seed,
        iterations,
        workers or usable_cores(),
        say,
        should_stop or (lambda: False),
    )
    # A default price on reroutes would blur the difference between two plans' energies.
    free = scenario.policy.reroute_cost_wh is None
    priced = scenario.with_policy(  # the defaults would blur what a swap saves
        reroute_cost_wh=scenario.policy.reroute_cost_wh or 0,
        stretch_cost_percent=scenario.policy.stretch_cost_percent or 0,
    )
    adviser = _Adviser(priced, seed)
    before, best = adviser.compare(swaps, rounds, run)
    return Advice(
        swaps=_listed(before, best),
        energy_before_wh=before.plan.energy_wh,
        energy_after_wh=best.plan.energy_wh,
        saving_before_percent=before.saving_percent,
        saving_after_percent=best.saving_percent,
        kwh_per_year=(before.plan.energy_wh - best.plan.energy_wh) * DAYS_PER_YEAR / 1000,
        notes=(FREE_REROUTES,) if free else (),
        scenario=swapped(scenario, best.pairs),
        plan=best.plan,
    )


class _Adviser:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, self._problem = scenario, build_problem(scenario)
        self._random = np.random.default_rng(seed)

    def compare(self, swaps: int, rounds: int, run: Run) -> tuple[_Trial, _Trial]:
        """The best plan with no swap, and the best with some."""
        best = before = self._trial([], None, share_of(run, FIRST_PLAN_SHARE))
        run.progress(f"With no swap: {best.saving_percent:.2f}% saved")
        swapping, stuck = share_of(run, 1 - LAST_PLAN_SHARE), False
        for done in range(rounds if swaps else 0):
            if not swapping.remaining():
                break
            turn = share_of(swapping, 1 / (rounds - done))
            guide = self._loosened(best, share_of(turn, GUIDE_SHARE)) if stuck else best.plan
            on = from_plan(build_problem(best.scenario), guide).parts
            most = math.ceil(swaps * min(1, (done + 1) / GROWING_ROUNDS))
            choosing = within(share_of(turn, SWAPS_SHARE), MOST_SOLVER_SECONDS)
            found = self._trial(best_swaps(self._problem, on, most, choosing, best.pairs), guide, turn)
            stuck = found.rank >= best.rank and most == swaps
            if found.rank < best.rank:
                best = found
                run.progress(f"With {len(best.pairs)} of {swaps} swaps: {best.saving_percent:.2f}% saved")
        # What the rounds learned of routing may serve the old cabling too, and that is no credit to swaps.
        before = min(before, self._trial([], best.plan, run), key=lambda one: one.rank)
        return before, min(before, best, key=lambda one: one.rank)

    def _trial(self, pairs: list[Pair], start: Plan | None, run: Run) -> _Trial:
        scenario = swapped(self._scenario, pairs)
        return _Trial(pairs, scenario, self._plan(scenario, start, run))

    def _loosened(self, trial: _Trial, run: Run) -> Plan:
        """A plan can fit its cabling so well that no swap helps. This one ignores some routers' groups."""

        def cheapened(router: Router) -> Router:
            groups = (one.model_copy(update={"power_w": LOOSE * one.power_w}) for one in router.groups)
            return router.model_copy(update={"groups": tuple(groups)})

        share = self._random.uniform(*LOOSE_ROUTERS)
        routers = (cheapened(one) if self._random.random() < share else one for one in trial.scenario.routers)
        return self._plan(trial.scenario.model_copy(update={"routers": tuple(routers)}), trial.plan, run)

    def _plan(self, scenario: Scenario, start: Plan | None, run: Run) -> Plan:
        return plan_day(
            scenario,
            engine="search",
            time_limit=None if run.deadline == math.inf else max(0.01, run.remaining()),
            seed=int(self._random.integers(LARGEST_SEED)),
            iterations=run.iterations,
            start=_rewired(scenario, start) if start else None,
            workers=run.workers,
            should_stop=run.should_stop,
        )


def _check(scenario: Scenario, swaps: int) -> None:
    if not 0 <= swaps <= MOST_SWAPS:
        raise InputError(f"swaps: {swaps} is not between 0 and {MOST_SWAPS:,}")
    if not any(one.a_group or one.b_group for link in scenario.links for one in link.cables):
        raise InputError(
            f"no cable of {scenario.name} plugs into a power group, so no swap can save anything; "
            "give its routers a model, or groups and its links cables"
        )
    if not scenario.demands:
        raise InputError(
            f"{scenario.name} has no traffic to plan for; add it with `greente import --demands`"
        )


def _rewired(scenario: Scenario, plan: Plan) -> Plan:
    """The same paths and cables, with the groups that they need under this cabling."""
    wiring = Wiring(scenario)
    return plan.model_copy(update={"periods": tuple(wiring.powered(one, one.cables) for one in plan.periods)})


def _listed(before: _Trial, after: _Trial) -> tuple[Swap, ...]:
    """A router's part of the saving is by what the new plan would cost there without its swaps."""
    scenario = before.scenario
    routers = [getattr(scenario.links[one.link], one.side) for one, _ in after.pairs]
    without = router_energy_wh(scenario, list(_rewired(scenario, after.plan).periods))
    within = router_energy_wh(after.scenario, list(_rewired(after.scenario, after.plan).periods))
    gains = {router: max(1e-9, sum(without[router]) - sum(within[router])) for router in routers}
    kwh = (before.plan.energy_wh - after.plan.energy_wh) * DAYS_PER_YEAR / 1000
    each = {name: kwh * gains[name] / sum(gains.values()) / n for name, n in Counter(routers).items()}

    def plug(end: End) -> Plug:
        link = scenario.links[end.link]
        group, port = (getattr(link.cables[end.cable], f"{end.side}_{field}") for field in ("group", "port"))
        return Plug(link=link.name, cable=end.cable, group=group, port=port)

    swaps = (
        Swap(router=router, plugs=(plug(one), plug(other)), kwh_per_year=each[router])
        for router, (one, other) in zip(routers, after.pairs, strict=True)
    )
    return tuple(sorted(swaps, key=lambda swap: (-swap.kwh_per_year, swap.router)))
