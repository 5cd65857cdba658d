"""Which cable swaps save most, proved by planning the network before and after them.

Swaps and plans take turns: the best swaps for the cables that a plan uses, then a new plan on that cabling.
"""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from planner.analysis.swaps import End, Pair, best_swaps, swapped
from planner.engines.milp.solver import share_of
from planner.engines.planning import check_options, plan_day, start_clock
from planner.engines.plans import from_plan
from planner.engines.problem import build_problem
from planner.engines.solution import Run, equipment_cost
from planner.errors import InputError
from planner.model.energy import DAYS_PER_YEAR, always_on_watts, percent, router_energy_wh
from planner.model.groups import Wiring
from planner.model.plan import Plan
from planner.model.scenario import HOURS_PER_DAY, Record, Scenario

MOST_SWAPS = 10_000
MOST_DEFAULT_SECONDS = 150.0
# The share of the swaps that each round may use. Early plans lean towards the best ones and so find more.
ROUNDS = (1 / 3, 2 / 3, 1, 1, 1)
FIRST_PLAN_SHARE = 0.15  # of the time
LAST_PLAN_SHARE = 0.1
SWAPS_SHARE = 0.45  # of a round
SOLVER_SECONDS = 60.0  # a round, for a run with no deadline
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

    @property
    def cost(self) -> float:
        problem = build_problem(self.scenario)
        return equipment_cost(problem, from_plan(problem, self.plan))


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
    say, stop = progress or (lambda message: None), should_stop or (lambda: False)
    if time_limit is None:
        by_size = min(MOST_DEFAULT_SECONDS, 10 + len(scenario.demands) * len(scenario.periods) / 10)
        time_limit = math.inf if iterations else by_size
    deadline = start_clock(time_limit, say) + time_limit
    # A default price on reroutes would blur the difference between two plans' energies.
    free = scenario.policy.reroute_cost_wh is None
    given = scenario.with_policy(reroute_cost_wh=0) if free else scenario
    problem, full_wh = build_problem(given), HOURS_PER_DAY * always_on_watts(given)

    def trial(pairs: list[Pair], seconds: float, start: _Trial | None, turn: int) -> _Trial:
        cabled = swapped(given, pairs)
        plan = plan_day(
            cabled,
            engine="search",
            time_limit=None if seconds == math.inf else max(0.01, seconds),
            seed=(seed + turn) % 2**30,
            iterations=iterations,
            start=_rewired(cabled, start.plan) if start else None,
            workers=workers,
            should_stop=stop,
        )
        say(f"With {len(pairs)} of {swaps} swaps: {100 - percent(plan.energy_wh, full_wh):.2f}% saved")
        return _Trial(pairs, cabled, plan)

    best = before = trial([], FIRST_PLAN_SHARE * time_limit, None, 0)
    rounds = Run(deadline - min(LAST_PLAN_SHARE * time_limit, 1e9), seed, should_stop=stop)
    for done, share in enumerate(ROUNDS):
        turn = share_of(rounds, 1 / (len(ROUNDS) - done))
        if not (swaps and turn.remaining()):
            break
        choosing = time.monotonic() + min(SWAPS_SHARE * turn.remaining(), SOLVER_SECONDS)
        on = from_plan(build_problem(best.scenario), best.plan).parts
        pairs = best_swaps(
            problem, on, math.ceil(share * swaps), Run(choosing, seed, should_stop=stop), best.pairs
        )
        found = trial(pairs, turn.remaining(), best, 1 + done)
        if (round(found.cost, 3), len(found.pairs)) < (round(best.cost, 3), len(best.pairs)):
            best = found
    # What the rounds learned of routing may serve the old cabling too, and that is no credit to the swaps.
    again = trial([], deadline - time.monotonic(), best, 1 + len(ROUNDS))
    before = min(before, again, key=lambda one: one.cost)
    if best.cost >= before.cost * (1 - 1e-9):
        best = before
    return Advice(
        swaps=_listed(before, best),
        energy_before_wh=before.plan.energy_wh,
        energy_after_wh=best.plan.energy_wh,
        saving_before_percent=100 - percent(before.plan.energy_wh, full_wh),
        saving_after_percent=100 - percent(best.plan.energy_wh, full_wh),
        kwh_per_year=(before.plan.energy_wh - best.plan.energy_wh) * DAYS_PER_YEAR / 1000,
        notes=(FREE_REROUTES,) if free else (),
        scenario=swapped(scenario, best.pairs),
        plan=best.plan,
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
