"""Says why there is no plan: by a quick proof where one exists, else by the best attempt's bottlenecks."""

import networkx as nx
import numpy as np

from planner.engines.problem import Problem
from planner.errors import NoPlanError
from planner.model.delay import delay_graph
from planner.model.plan import Bottleneck

NAMES_SHOWN = 8
SLACK = 1 + 1e-6


def refuse_if_unreachable(problem: Problem) -> None:
    """Not even a best-effort plan exists for a demand that has no path within its delay limit."""
    shortest, demands = problem.shortest, problem.scenario.demands
    cut_off = [demands[n].name for n in np.flatnonzero(shortest == np.inf)]
    if cut_off:
        raise _proved(f"no links in service join the ends of {_listed(cut_off)}", demands=cut_off)
    late = np.flatnonzero(shortest > problem.max_delay * (1 + 1e-9))
    slow = {demands[n].name: f"{demands[n].name} ({shortest[n]:g} ms)" for n in late}
    if slow:
        raise _proved(
            f"even the shortest path is past the delay limit for {_listed([*slow.values()])}", demands=[*slow]
        )


def refuse_if_plainly_too_much(problem: Problem) -> None:
    """Raises if one demand fits no path, or one router's own traffic fits neither its links nor itself."""
    _refuse_wide_demands(problem)
    scenario = problem.scenario
    room = np.array([link.cards * (not link.maintenance) for link in scenario.links]) * problem.card_room
    router_room = np.bincount(problem.tail, room.repeat(2), problem.routers)
    for period, rate in zip(scenario.periods, problem.rate, strict=True):
        sent, received = (np.bincount(end, rate, problem.routers) for end in (problem.source, problem.target))
        for n in np.flatnonzero(np.maximum(sent, received) > router_room * SLACK):
            name = scenario.routers[n].name
            links = [link.name for link in scenario.links if name in (link.a, link.b)]
            raise _proved(
                f"in period {period.name!r}, router {name} has {max(sent[n], received[n]):,.1f} Mbit/s "
                f"of its own traffic, and {_listed(links)} may carry {router_room[n]:,.1f}",
                links=links,
            )
        for n in np.flatnonzero(sent + received > problem.chassis_room * SLACK):
            router = scenario.routers[n]
            raise _proved(
                f"in period {period.name!r}, router {router.name} has {sent[n] + received[n]:,.1f} Mbit/s "
                f"of its own traffic, and a capacity of {router.capacity_mbps:,.1f}",
                demands=[
                    demand.name for demand in scenario.demands if router.name in (demand.src, demand.dst)
                ],
            )


def past_limits(bottlenecks: tuple[Bottleneck, ...], proved: bool) -> NoPlanError:
    worst: dict[tuple[str, str], Bottleneck] = {}
    for one in sorted(bottlenecks, key=lambda one: -one.excess_mbps):
        worst.setdefault((one.kind, one.name), one)
    verdict = "no plan exists (proved)" if proved else "no plan was found in time, though one may exist"
    faults = [
        f"{one.kind} {one.name} by {one.excess_mbps:,.1f} Mbit/s in {one.period!r}" for one in worst.values()
    ]
    links = list(dict.fromkeys(name for kind, name in worst if kind != "router"))
    return NoPlanError(
        f"{verdict}: the best attempt exceeds {_listed(faults) or 'the switch-on limit'}", proved, links
    )


def _refuse_wide_demands(problem: Problem) -> None:
    scenario, graph = problem.scenario, delay_graph(problem.scenario)
    room = {
        link.name: link.cards * each for link, each in zip(scenario.links, problem.card_room, strict=True)
    }
    least_gamma = np.minimum(1, problem.gamma.min(axis=1, initial=1))[:, None]
    alone = (problem.rate + least_gamma * problem.deviation).max(axis=0)
    suspects = np.flatnonzero(alone > min(room.values(), default=0) * SLACK)
    if not len(suspects):
        return
    for *_, edge in graph.edges(data=True):
        edge["weight"] = room[edge["link"]]
    widest = nx.maximum_spanning_tree(graph)  # holds a widest path for every pair
    faults, links = {}, {}
    for n in suspects:
        demand = scenario.demands[n]
        way = nx.utils.pairwise(nx.shortest_path(widest, demand.src, demand.dst))
        narrowest = min((widest.edges[hop]["link"] for hop in way), key=room.__getitem__)
        if alone[n] > room[narrowest] * SLACK:
            faults[demand.name] = (
                f"{demand.name} ({alone[n]:,.1f} Mbit/s; {narrowest} may carry {room[narrowest]:,.1f})"
            )
            links[narrowest] = True
    if faults:
        raise _proved(f"no path is wide enough for {_listed([*faults.values()])}", [*links], [*faults])


def _proved(reason: str, links: list[str] | None = None, demands: list[str] | None = None) -> NoPlanError:
    return NoPlanError(f"no plan exists (proved): {reason}", True, links or (), demands or ())


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
