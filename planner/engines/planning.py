"""Plans a day with any engine, and hands out only what the verifier has passed."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np

from planner.engines import impossible, search, switch_ons
from planner.engines.auto import quick_bound, solve_auto
from planner.engines.bound import lower_bound
from planner.engines.ea_sth import solve_ea_sth
from planner.engines.exact import solve_exact
from planner.engines.milp.solver import share_of
from planner.engines.milp.steps import as_in_the_paper
from planner.engines.plans import find_bottlenecks, from_plan, to_plan
from planner.engines.problem import Problem, build_problem
from planner.engines.solution import Run, Solution, equipment_cost
from planner.errors import GreenTEError, InputError, NoPlanError
from planner.model.plan import LARGEST_SEED, Engine, LiveState, Plan
from planner.model.scenario import Scenario
from planner.verifier import verify

ENGINES = get_args(Engine)
MILP_SECONDS = 120.0  # the default limit of the paper's engines
PREPARATION_SHARE = 0.15
MOST_LOADING_SECONDS, MOST_LOADING_SHARE = 1.0, 0.1  # that count against the time limit
EXACT_START_MOVES_PER_PATH = 1500
SHORTENING_SECONDS = 1.0  # at most; the paper's engines take no network that needs a tenth of it
PROOF_SECONDS = 1.0  # after a failed search, to tell "impossible" from "not found"
FINISHING_SECONDS_PER_PATH = 8e-6  # kept back for verifying and writing the plan


def warm_up() -> None:
    """Compiles the search's kernels, or loads them from the cache, so that the next plan need not."""
    search.warm_up(lambda message: None)


def start_clock(time_limit: float, progress: Callable[[str], None]) -> float:
    """Warms up, and returns the time that a limit counts from.

    Compiling the kernels would outlast most limits, and even loading them would starve a short one.
    """
    began = time.monotonic()
    search.warm_up(progress)
    return max(began, time.monotonic() - min(MOST_LOADING_SECONDS, MOST_LOADING_SHARE * time_limit))


def plan_day(
    scenario: Scenario,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    start: Plan | None = None,
    live: LiveState | None = None,
    best_effort: bool = False,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """The best verified plan found.

    `time_limit` bounds the whole solve in seconds; by default it grows with the scenario. `iterations`
    limits the search's moves per worker instead, which makes a run repeatable for a given `seed` and
    `workers`. `start` is an earlier plan to improve, and `live` the state that the network is in. Given
    both, `start` is kept unless the new plan saves more than the policy's `replan_threshold_percent`.

    Raises `NoPlanError` if no plan meets the limits. With `best_effort` it returns the plan that exceeds
    them least instead, with its `bottlenecks`.
    """
    check_options(engine, time_limit, seed, iterations, workers)
    progress = progress or (lambda message: None)
    paths = len(scenario.demands) * len(scenario.periods)
    if time_limit is None:
        time_limit = _default_seconds(engine, paths, iterations)
    began = start_clock(time_limit, progress)
    run = Run(
        deadline=began + max(time_limit / 2, time_limit - FINISHING_SECONDS_PER_PATH * paths),
        seed=seed,
        iterations=iterations,
        workers=workers or usable_cores(),
        progress=progress,
        should_stop=should_stop or (lambda: False),
    )
    problem = build_problem(scenario, live)
    impossible.refuse_if_unreachable(problem)
    if not best_effort:
        impossible.refuse_if_plainly_too_much(problem)
    earlier = from_plan(problem, start) if start is not None and start.periods else None
    solution, engine = _solve(problem, engine, run, earlier, best_effort)
    if solution.excess and not best_effort:
        raise _explain_failure(problem, solution, run)
    if start and earlier and live and (kept := _unchanged(problem, earlier, solution, start.engine)):
        return kept
    plan = to_plan(problem, solution, engine)
    verdict = verify(scenario, plan, accept_bottlenecks=best_effort)
    if not verdict.valid:
        raise GreenTEError(f"bug: the verifier refused the {engine} engine's plan: {verdict.faults[0]}")
    return plan


def check_options(
    engine: str, time_limit: float | None, seed: int, iterations: int | None, workers: int | None
) -> None:
    if engine not in ENGINES:
        raise InputError(f"engine: {engine!r} is not one of {', '.join(ENGINES)}")
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"time limit: {time_limit:g} is not a positive number of seconds")
    for name, value, least, most in (
        ("seed", seed, 0, LARGEST_SEED),
        ("iterations", iterations, 1, 10**12),
        ("workers", workers, 1, 256),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{name}: {value} is not between {least} and {most:,}")


def _default_seconds(engine: str, paths: int, iterations: int | None) -> float:
    if engine in ("ea-sth", "exact"):
        return MILP_SECONDS
    return math.inf if iterations is not None else min(120.0, 5 + paths / 100)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solve(
    posed: Problem, engine: str, run: Run, start: Solution | None, best_effort: bool
) -> tuple[Solution, str]:
    problem = switch_ons.release_what_traffic_needs(posed, share_of(run, PREPARATION_SHARE), start)
    if engine == "auto":
        solution = solve_auto(problem, run, start)
    elif engine == "search":
        bound = quick_bound(problem)
        solution = replace(search.solve_search(problem, run, start), bound=bound)
    else:
        solution, engine = _solve_by_milp(problem, engine, run, start, best_effort)
    if solution.excess and (held_back := switch_ons.held_back(problem)).any():
        # A bottleneck must be fully awake, whatever its switch-ons.
        at_cap = (solution.cards == problem.max_cards).any(axis=0)
        woken = search.greedy_solution(switch_ons.release(problem, held_back & at_cap), Run(0.0), solution)
        solution = replace(woken, notes=solution.notes)
    return replace(solution, notes=solution.notes + switch_ons.override_notes(posed, solution)), engine


def _solve_by_milp(
    problem: Problem, engine: str, run: Run, start: Solution | None, best_effort: bool
) -> tuple[Solution, str]:
    preparation = share_of(run, PREPARATION_SHARE)
    greedy = search.greedy_solution(problem, preparation, start)
    if engine == "exact":  # the solver is quicker to prove an optimum than to find it
        moves = EXACT_START_MOVES_PER_PATH * max(1, problem.demands * problem.periods)
        greedy = search.solve_search(
            as_in_the_paper(problem)[0], replace(preparation, iterations=moves), greedy
        )
    try:
        solution = (solve_exact if engine == "exact" else solve_ea_sth)(problem, run, greedy)
    except NoPlanError as error:
        if not best_effort:
            raise impossible.past_limits(find_bottlenecks(problem, greedy), error.proved) from error
        note = f"The {engine} engine has no best-effort mode, so this plan is the search's."
        return replace(search.solve_search(problem, run, greedy), notes=(note,)), "search"
    shortening = replace(run, deadline=time.monotonic() + SHORTENING_SECONDS)
    priced_alike = replace(as_in_the_paper(problem)[0], stretch_cost=problem.stretch_cost)
    solution = search.shortened(priced_alike, shortening, solution)
    return replace(solution, bound=quick_bound(problem) if solution.bound is None else solution.bound), engine


def _explain_failure(problem: Problem, attempt: Solution, run: Run) -> NoPlanError:
    if problem.live is not None:
        problem = switch_ons.release(problem, np.ones(problem.links, dtype=np.bool_))
    proof = replace(run, deadline=time.monotonic() + PROOF_SECONDS)
    proved = (attempt.bound == math.inf and problem.live is None) or lower_bound(
        problem, proof, None
    ) == math.inf
    return impossible.past_limits(find_bottlenecks(problem, attempt), proved)


def _unchanged(problem: Problem, earlier: Solution, found: Solution, engine: str) -> Plan | None:
    """The plan in force, if it still holds and the new one is not enough better to move traffic for."""
    threshold = problem.scenario.policy.replan_threshold_percent
    cost = equipment_cost(problem, earlier)
    saving = 100 * (1 - equipment_cost(problem, found) / cost) if cost else 0.0
    out_of_service = [link.maintenance for link in problem.scenario.links]
    if saving > threshold or earlier.cards[:, out_of_service].any() or not all(map(all, earlier.paths)):
        return None
    excess = sum(one.excess_mbps for one in find_bottlenecks(problem, earlier))
    left = sum(one.excess_mbps for one in find_bottlenecks(problem, found)) if found.excess else 0.0
    if excess * (1 - threshold / 100) > left:
        return None
    note = f"The plan in force is kept: a new one saves {max(0.0, saving):.2f}%, not over {threshold:g}%."
    kept = to_plan(problem, replace(earlier, excess=excess, bound=found.bound, notes=(note,)), engine)
    return kept if verify(problem.scenario, kept, accept_bottlenecks=bool(found.excess)).valid else None
