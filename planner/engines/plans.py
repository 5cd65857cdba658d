"""Between the engines' arrays and the plan that users see."""

from itertools import chain

import numpy as np

from planner.engines.problem import Arcs, Floats, Problem
from planner.engines.solution import Solution, equipment_cost, woken
from planner.model.plan import Bottleneck, Path, PeriodPlan, Plan

TOLERANCE = 1e-7


def to_plan(problem: Problem, solution: Solution, engine: str) -> Plan:
    scenario, bound, energy = problem.scenario, solution.bound, _energy_wh(problem, solution)
    cost = equipment_cost(problem, solution)
    if solution.excess:
        bound = None  # it bounds plans that meet the limits
    named: dict[Arcs, Path] = {}

    def path(arcs: Arcs) -> Path:
        return named.get(arcs) or named.setdefault(
            arcs, tuple(map(arrivals.__getitem__, (arcs[0] ^ 1, *arcs)))
        )

    arrivals = [scenario.routers[head].name for head in problem.head]
    periods = [
        PeriodPlan.model_construct(
            name=period.name,
            asleep=tuple(scenario.routers[n].name for n in np.flatnonzero(~solution.awake[t])),
            cards={link.name: int(on) for link, on in zip(scenario.links, solution.cards[t], strict=True)},
            paths={d.name: path(arcs) for d, arcs in zip(scenario.demands, solution.paths[t], strict=True)},
            bypasses={scenario.links[link].name: path(arcs) for link, arcs in _bypasses(solution, t).items()},
            **problem.parts.named(solution.parts[t]),
        )
        for t, period in enumerate(scenario.periods)
    ]
    return Plan(
        engine=engine,
        energy_wh=round(energy, 6),
        lower_bound_wh=None
        if bound is None or scenario.policy.objective != "energy"
        else round(min(bound, energy), 6),
        gap_percent=None if bound is None else round(max(0.0, 100 * (1 - bound / cost)) if cost else 0.0, 4),
        periods=tuple(periods),
        bottlenecks=find_bottlenecks(problem, solution) if solution.excess else (),
        notes=solution.notes,
    )


def from_plan(problem: Problem, plan: Plan) -> Solution:
    """What still applies of an earlier plan. A path that is missing or breaks a rule is left empty."""
    scenario = problem.scenario
    by_name = {period.name: period for period in plan.periods}
    states = [
        by_name.get(one.name, plan.periods[t % len(plan.periods)]) for t, one in enumerate(scenario.periods)
    ]
    bypasses = [
        {
            index: arcs
            for index, link in enumerate(scenario.links)
            if problem.needs_bypass[index]
            and len(arcs := problem.arcs_between(link.a, link.b, state.bypasses.get(link.name, ()))) > 1
        }
        for state in states
    ]
    return Solution(
        cards=np.array(
            [[state.cards.get(link.name, 0) for link in scenario.links] for state in states], np.int64
        ),
        awake=np.array(
            [[router.name not in state.asleep for router in scenario.routers] for state in states]
        ),
        parts=np.array([problem.parts.on_in(state) for state in states]),
        paths=[problem.usable_paths(state.paths) for state in states],
        bypasses=bypasses,
    )


def find_bottlenecks(problem: Problem, solution: Solution) -> tuple[Bottleneck, ...]:
    scenario, found = problem.scenario, []
    for t, period in enumerate(scenario.periods):
        nominal, robust = _arc_loads(problem, t, solution.paths[t])
        cards = solution.cards[t]
        through = np.bincount(
            problem.tail, nominal + nominal.reshape(-1, 2)[:, ::-1].ravel(), problem.routers
        )
        spare = np.repeat(cards * problem.card_failure_room, 2) - nominal
        diverted = np.zeros(problem.links)
        for link, arcs in _bypasses(solution, t).items():
            diverted[link] = max(
                nominal[2 * link + back] - spare[arc ^ back] for arc in arcs for back in (0, 1)
            )
        for kind, equipment, excess, scale in (
            (
                "link",
                scenario.links,
                robust.reshape(-1, 2).max(axis=1) - cards * problem.card_room,
                problem.card_room,
            ),
            ("router", scenario.routers, through - problem.chassis_room, problem.chassis_room),
            ("bypass", scenario.links, diverted, problem.card_failure_room),
        ):
            for n in np.flatnonzero(excess > TOLERANCE * scale):
                fields = {
                    "period": period.name,
                    "kind": kind,
                    "name": equipment[n].name,
                    "excess_mbps": excess[n],
                }
                found.append(Bottleneck.model_validate(fields))
    return tuple(found)


def _bypasses(solution: Solution, t: int) -> dict[int, Arcs]:
    return solution.bypasses[t] if solution.bypasses else {}


def _arc_loads(problem: Problem, t: int, paths: list[Arcs]) -> tuple[Floats, Floats]:
    hops = np.fromiter(chain.from_iterable(paths), np.int32)
    by_arc = np.repeat(np.arange(len(paths)), [*map(len, paths)])[np.argsort(hops, kind="stable")]
    riders = np.split(by_arc, np.bincount(hops, minlength=len(problem.tail)).cumsum())[:-1]
    nominal, surge = np.zeros((2, len(riders)))
    for arc, demands in enumerate(riders):
        counted = np.clip(problem.gamma[t, arc // 2] - np.arange(len(demands)), 0, 1)
        nominal[arc] = problem.rate[t, demands].sum()
        surge[arc] = np.sort(problem.deviation[t, demands])[::-1] @ counted
    return nominal, nominal + surge


def _energy_wh(problem: Problem, solution: Solution) -> float:
    scenario = problem.scenario
    hours = np.array([period.hours for period in scenario.periods])
    chassis = np.array([router.power_w for router in scenario.routers])
    cables = np.array([2 * link.card_power_w for link in scenario.links])
    groups = problem.parts.power
    running = hours @ (solution.awake @ chassis + solution.cards @ cables + solution.parts @ groups)
    waking = woken(solution.awake).sum(axis=0) @ chassis + woken(solution.parts).sum(axis=0) @ groups
    return float(running + scenario.policy.wake_cost_hours * waking)
