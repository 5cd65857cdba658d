"""How likely a plan is to break the utilisation limit when traffic strays: the paper's %Inf.

One sample is a whole day. In each period each demand is drawn, independently of all others, from the
uniform distribution on its nominal rate plus or minus its deviation.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from planner.errors import InputError
from planner.model.groups import Wiring
from planner.model.plan import PeriodPlan, Plan
from planner.model.scenario import Link, Record, Scenario

DEFAULT_SAMPLES = 10_000
MAX_SAMPLES = 10_000_000

_Z_95 = 1.959964
_TOLERANCE = 1e-6  # a load exactly at the limit meets it
_DRAWS_PER_BATCH = 2_000_000


class PartRisk(Record):
    """The share of days on which one link, or some link in one period, passes the limit."""

    name: str
    infeasible_percent: float
    interval_percent: tuple[float, float]


class Risk(Record):
    version: Literal[1] = 1
    samples: int
    infeasible_percent: float  # days on which some link passes the utilisation limit
    interval_percent: tuple[float, float]  # 95% confidence; (0, 0) only where no draw can pass the limit
    overloaded_percent: float  # days on which some link passes 100% of its awake cards
    periods: tuple[PartRisk, ...]
    links: tuple[PartRisk, ...]  # all of them, the riskiest first


@dataclass(frozen=True)
class _Exposure:
    """The arcs that can pass the limit in one period, and the demands that cross them."""

    links: list[str]  # by arc
    crossing: NDArray[np.float32]  # [demand, arc]
    deviation: NDArray[np.float32]  # by demand
    floor: NDArray[np.float32]  # by demand: no rate falls below zero
    to_limit: NDArray[np.float64]  # by arc: what the nominal load leaves free
    to_capacity: NDArray[np.float64]


def assess_risk(scenario: Scenario, plan: Plan, *, samples: int = DEFAULT_SAMPLES, seed: int = 0) -> Risk:
    """The plan may have been made for other rates or another gamma, but its names must be the scenario's."""
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples: {samples} is not between 1 and {MAX_SAMPLES:,}")
    if [period.name for period in plan.periods] != [period.name for period in scenario.periods]:
        raise InputError("the plan is not for this scenario: their periods differ")
    wiring = Wiring(scenario)
    exposures = [
        _exposure(scenario, index, _as_powered(wiring, period)) for index, period in enumerate(plan.periods)
    ]
    exposed = {name: n for n, name in enumerate(dict.fromkeys(k for each in exposures for k in each.links))}
    random = np.random.default_rng(abs(seed))
    batch = max(1, _DRAWS_PER_BATCH // max(1, len(exposed), *(len(each.deviation) for each in exposures)))
    by_period, by_link = np.zeros(len(exposures), int), np.zeros(len(exposed), int)
    infeasible = overloaded = 0
    for done in range(0, samples, batch):
        days = min(batch, samples - done)
        failed, full = np.zeros((len(exposed), days), bool), np.zeros(days, bool)
        for index, each in enumerate(exposures):
            draws = 2 * random.random((days, len(each.deviation)), np.float32) - 1
            extra = np.maximum(draws * each.deviation, each.floor) @ each.crossing
            over = extra > each.to_limit
            for arc, link in enumerate(each.links):
                failed[exposed[link]] |= over[:, arc]
            by_period[index] += over.any(axis=1).sum()
            full |= (extra > each.to_capacity).any(axis=1)
        by_link += failed.sum(axis=1)
        infeasible += int(failed.any(axis=0).sum())
        overloaded += int(full.sum())

    def part(name: str, count: int, possible: bool) -> PartRisk:
        interval = _wilson_percent(int(count), samples) if possible else (0.0, 0.0)
        return PartRisk(name=name, infeasible_percent=100 * int(count) / samples, interval_percent=interval)

    failures = dict(zip(exposed, by_link, strict=True))
    links = [part(link.name, failures.get(link.name, 0), link.name in exposed) for link in scenario.links]
    day = part("day", infeasible, bool(exposed))
    return Risk(
        samples=samples,
        infeasible_percent=day.infeasible_percent,
        interval_percent=day.interval_percent,
        overloaded_percent=100 * overloaded / samples,
        periods=tuple(
            part(p.name, by_period[n], bool(exposures[n].links)) for n, p in enumerate(plan.periods)
        ),
        links=tuple(sorted(links, key=lambda link: (-link.infeasible_percent, -link.interval_percent[1]))),
    )


def _as_powered(wiring: Wiring, period: PeriodPlan) -> PeriodPlan:
    """A cable in a sleeping group carries nothing, whatever the plan's count of cards."""
    powered = {name: len(on) for name, on in wiring.cables_on(period).items() if name in period.cards}
    return period.model_copy(update={"cards": period.cards | powered})


def _exposure(scenario: Scenario, index: int, period: PeriodPlan) -> _Exposure:
    nominal = np.array([demand.mbps[index] for demand in scenario.demands])
    deviation = np.array([demand.deviation_mbps[index] for demand in scenario.demands])
    arcs = []
    for link, demands in _demands_by_arc(scenario, period):
        capacity = min(link.cards, period.cards[link.name]) * link.card_capacity_mbps * (1 + _TOLERANCE)
        load = nominal[demands].sum()
        to_limit = scenario.policy.max_utilization * capacity - load
        if deviation[demands].sum() > to_limit:
            arcs.append((link.name, demands, to_limit, capacity - load))
    involved = np.array(sorted({demand for arc in arcs for demand in arc[1]}), int)
    crossing = np.zeros((len(involved), len(arcs)), np.float32)
    for column, arc in enumerate(arcs):
        np.add.at(crossing[:, column], np.searchsorted(involved, arc[1]), 1)
    return _Exposure(
        links=[arc[0] for arc in arcs],
        crossing=crossing,
        deviation=deviation[involved].astype(np.float32),
        floor=-nominal[involved].astype(np.float32),
        to_limit=np.array([arc[2] for arc in arcs]),
        to_capacity=np.array([arc[3] for arc in arcs]),
    )


def _demands_by_arc(scenario: Scenario, period: PeriodPlan) -> list[tuple[Link, list[int]]]:
    awake = (link for link in scenario.links if period.cards.get(link.name, 0) > 0)
    links = {arc: link for link in awake for arc in ((link.a, link.b), (link.b, link.a))}
    carried = defaultdict(list)
    mismatch = f"the plan is not for this scenario: in period {period.name!r},"
    for index, demand in enumerate(scenario.demands):
        path = period.paths.get(demand.name)
        if not path or (path[0], path[-1]) != (demand.src, demand.dst):
            raise InputError(f"{mismatch} {demand.name} has no path between its ends")
        for arc in pairwise(path):
            if arc not in links:
                raise InputError(f"{mismatch} {demand.name} crosses {'-'.join(arc)}, which is absent or off")
            carried[arc].append(index)
    return [(links[arc], demands) for arc, demands in carried.items()]


def _wilson_percent(count: int, samples: int) -> tuple[float, float]:
    """Wilson's score interval, which stays sound at counts near zero."""
    centre = count + _Z_95**2 / 2
    spread = _Z_95 * math.sqrt(count * (samples - count) / samples + _Z_95**2 / 4)
    low, high = (round(100 * bound / (samples + _Z_95**2), 6) for bound in (centre - spread, centre + spread))
    return max(0.0, low), min(100.0, high)
