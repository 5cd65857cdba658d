"""One replan, from history to a verified plan. It runs in the worker process."""

import itertools
import time
from collections.abc import Callable
from itertools import pairwise, permutations

import networkx as nx

from greente_app.model.plans import Source
from greente_app.replan.estimates import estimated_demands
from greente_app.replan.history import as_trace
from greente_app.replan.solver import Failed, Problem, Solved
from planner.analysis.summary import summarize
from planner.engines.planning import plan_day
from planner.errors import InputError, NoPlanError
from planner.forecast import forecast
from planner.guard import has_slow_equipment, with_reserve
from planner.model.delay import delay_graph
from planner.model.plan import LARGEST_SEED, LiveState, NetworkState, Plan
from planner.model.scenario import Link, Scenario

FIRST_ROUND_SECONDS, PATHS_PER_SECOND, GROWTH = 1.0, 400, 4
PROVED_PERCENT = 0.01


def solve(problem: Problem, progress: Callable[[str], None]) -> Solved | Failed:
    try:
        if not problem.edges:
            return Failed("input", "no switch with an edge port has connected yet")
        if len(problem.edges) < 2 and not problem.learns_edges:
            return Failed("input", "the config names fewer than two switches with edge ports")
        progress("Forecasting")
        scenario, sources, notes = _expected(problem)
        if all(source == "none" for source in sources.values()):
            if not problem.learns_edges:
                return Failed(
                    "input", "no traffic has been measured or configured yet, so everything stays on"
                )
            notes = (*notes, "No traffic has been measured, so the plan only keeps the hosts joined.")
        scenario = _without_outages(scenario, problem)
        if len(problem.edges) > 1 and not scenario.demands:
            return Failed("input", "no two edge routers are connected")
        plan = _plan(problem, scenario, progress)
        return Solved(
            scenario, plan, summarize(scenario, plan), sources, notes, _reserved(problem, scenario, plan)
        )
    except InputError as error:
        return Failed("input", str(error))
    except NoPlanError as error:
        return Failed("no_plan", str(error))


def _plan(problem: Problem, scenario: Scenario, progress: Callable[[str], None]) -> Plan:
    """Searches in ever longer rounds, and stops after one that proves its plan or cannot better it."""
    settings, plan = problem.planning, _start(problem, scenario)
    deadline = time.monotonic() + settings.time_limit
    seconds = max(FIRST_ROUND_SECONDS, len(scenario.demands) * len(scenario.periods) / PATHS_PER_SECOND)
    in_rounds = settings.engine in ("auto", "search") and settings.iterations is None
    for round_ in itertools.count():
        left = deadline - time.monotonic()
        is_last = not in_rounds or left < GROWTH * seconds
        before, plan = (
            plan,
            plan_day(
                scenario,
                engine=settings.engine,
                time_limit=max(left, settings.time_limit / 100) if is_last else seconds,
                seed=(settings.seed + round_) % LARGEST_SEED if round_ else settings.seed,
                iterations=settings.iterations,
                workers=settings.workers,
                best_effort=settings.best_effort or not is_last,
                start=plan,
                live=_live(problem.live, scenario),
                progress=progress,
            ),
        )
        proved = plan.gap_percent is not None and plan.gap_percent <= PROVED_PERCENT
        stalled = round_ > 0 and before is not None and plan.periods == before.periods
        if is_last or ((proved or stalled) and (settings.best_effort or not plan.bottlenecks)):
            break
        seconds *= GROWTH
    assert plan is not None
    return plan


def _reserved(problem: Problem, scenario: Scenario, plan: Plan) -> tuple[NetworkState, ...]:
    if not has_slow_equipment(scenario, problem.guard):
        return ()
    states = with_reserve(scenario, plan.periods, problem.guard, problem.live if problem.previous else None)
    return tuple(NetworkState(**state.model_dump(exclude={"name"})) for state in states)


def _expected(problem: Problem) -> tuple[Scenario, dict[str, Source], tuple[str, ...]]:
    trace = as_trace(problem.history)
    expected = forecast(
        problem.network,
        trace,
        now=max(problem.now, trace.times[-1]) if trace else problem.now,
        time_zone=problem.timezone,
        settings=problem.forecast,
        pairs=permutations(problem.edges, 2),
        previous=problem.previous.scenario.periods if problem.previous else (),
    )
    given = estimated_demands(expected.scenario, problem.orders)
    demands = tuple(
        given.get(demand.name, demand)
        for demand in expected.scenario.demands
        if demand.src in problem.edges and demand.dst in problem.edges
    )
    sources: dict[str, Source] = {
        demand.name: "operator" if demand.name in given else expected.sources[demand.name]
        for demand in demands
    }
    # A router with hosts stays on even if it is the only one, and so has no demand.
    lone = problem.edges if len(problem.edges) == 1 else ()
    routers = tuple(
        one.model_copy(update={"always_on": True}) if one.name in lone else one
        for one in expected.scenario.routers
    )
    scenario = expected.scenario.model_copy(update={"demands": demands, "routers": routers})
    return (
        scenario if problem.gamma is None else scenario.with_policy(gamma=problem.gamma),
        sources,
        expected.notes,
    )


def _without_outages(scenario: Scenario, problem: Problem) -> Scenario:
    """Plans for the cards that work, and the pairs that they still join."""

    def working(link: Link) -> Link:
        cards = link.cards - problem.outages.get(link.name, 0)
        cables = tuple(one for n, one in enumerate(link.cables) if n not in problem.broken.get(link.name, ()))
        return link.model_copy(
            update={"cards": cards, "cables": cables} if cards else {"maintenance": True, "always_on": False}
        )

    scenario = scenario.model_copy(update={"links": tuple(working(link) for link in scenario.links)})
    parts = nx.connected_components(delay_graph(scenario))
    part_of = {router: index for index, part in enumerate(parts) for router in part}
    joined = tuple(demand for demand in scenario.demands if part_of[demand.src] == part_of[demand.dst])
    return scenario.model_copy(update={"demands": joined})


def _start(problem: Problem, scenario: Scenario) -> Plan | None:
    """The plan in force, if it is about the same things."""

    def outline(one: Scenario) -> object:
        links = {(link.name, link.a, link.b, link.cards, link.cables, link.maintenance) for link in one.links}
        return (
            one.periods,
            links,
            {(router.name, *(group.name for group in router.groups)) for router in one.routers},
            {demand.name for demand in one.demands},
        )

    previous = problem.previous
    return previous.plan if previous and outline(previous.scenario) == outline(scenario) else None


def _live(live: LiveState, scenario: Scenario) -> LiveState:
    graph = delay_graph(scenario)
    paths = {
        demand.name: path
        for demand in scenario.demands
        if (path := live.paths.get(demand.name)) and all(graph.has_edge(*hop) for hop in pairwise(path))
    }
    return live.model_copy(update={"paths": paths})
