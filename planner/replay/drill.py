"""The failure drill: cut a link at its busiest, let the guard react, and count what is lost meanwhile."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from planner.guard import Guard, Outages
from planner.model.loads import arc_loads
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Link, Scenario
from planner.replay.result import Cut
from planner.replay.waking import Waking

DUST_MBPS = 1e-6


@dataclass(frozen=True)
class Moment:
    time: float
    state: NetworkState
    rates: Mapping[str, float]


def cut_link(scenario: Scenario, guard: Guard, link: Link, moment: Moment) -> Cut:
    before, rates = moment.state, moment.rates
    after = guard.react(before, now=0.0, rates=rates, outages=Outages(cards={link.name: link.cards})).state
    waking = Waking(scenario, before)
    waking.order(0.0, after)
    bypass = before.bypasses.get(link.name)
    meanwhile = {name: _bypassed(path, bypass) if bypass else path for name, path in before.paths.items()}
    times = waking.moments(0.0)
    lost = [_lost_mbps(scenario, waking.cards(time), after.paths, meanwhile, rates) for time in times]
    phases = [
        (start, end, mbps - lost[-1])
        for (start, end), mbps in zip(pairwise(times), lost, strict=False)
        if mbps > lost[-1] + DUST_MBPS
    ]
    loads = arc_loads(before.paths, rates)
    return Cut(
        time=moment.time,
        carried_mbps=loads[link.a, link.b] + loads[link.b, link.a],
        lost_mbps=lost[0],
        seconds=max((end for _, end, _ in phases), default=0.0),
        lost_gbit=sum((end - start) * mbps for start, end, mbps in phases) / 1000,
        lasting_mbps=lost[-1],
    )


def _bypassed(path: Path, bypass: Path) -> Path:
    ways = {(way[0], way[-1]): way for way in (bypass, bypass[::-1])}
    return (path[0], *(router for hop in pairwise(path) for router in ways.get(hop, hop)[1:]))


def _lost_mbps(
    scenario: Scenario,
    cards: Mapping[str, int],
    wanted: Mapping[str, Path],
    meanwhile: Mapping[str, Path],
    rates: Mapping[str, float],
) -> float:
    """A demand moves once its new path is lit, and loses the share by which its fullest link is overfull."""
    capacity = {
        arc: cards[link.name] * link.card_capacity_mbps
        for link in scenario.links
        for arc in ((link.a, link.b), (link.b, link.a))
    }
    paths = {
        name: path
        for choice in (meanwhile, wanted)
        for name, path in choice.items()
        if all(capacity[arc] for arc in pairwise(path))
    }
    loads = arc_loads(paths, rates)
    carried = {
        name: min(capacity[arc] / max(loads[arc], capacity[arc]) for arc in pairwise(path))
        for name, path in paths.items()
    }
    return math.fsum(rate * (1 - carried.get(name, 0.0)) for name, rate in rates.items())
