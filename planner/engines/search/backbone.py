"""Chooses a period's awake routers on the fluid model, and routes over them: a start for large networks."""

import math
from collections.abc import Callable

import numpy as np

from planner.engines.problem import Arcs, Flags, Problem
from planner.engines.search.fluid import NODE, PIPE, Fluid, flow_cost
from planner.engines.search.state import Table

KNEE = 0.9  # of a link's room: past it, load gets dearer
PRICE_WHEN_FULL = 6.0  # times the usual: about what a new way through other routers would cost
FIRST_HEAT, FINAL_HEAT = 0.25, 0.03  # in routers
ROUNDING_CARDS = 0.5  # lost, on average, on the link that each awake router adds
SWEEPS = 5
LEAST_DEMANDS = 500  # with fewer, traffic is too lumpy to pass for a fluid
LEAST_OPTIONAL_ROUTERS = 8
MOST_WOKEN_AT_ONCE = 4
NEARBY_STEPS = 12
FINAL_SWEEPS = 30


def suits(problem: Problem) -> bool:
    """The fluid model knows nothing of bypasses or delay."""
    return bool(
        problem.demands >= LEAST_DEMANDS
        and np.count_nonzero(~problem.must_be_awake) >= LEAST_OPTIONAL_ROUTERS
        and not problem.needs_bypass.any()
        and not np.isfinite(problem.max_delay).any()
    )


class Backbone:
    def __init__(self, problem: Problem, t: int, random: np.random.Generator) -> None:
        self.problem, self.t, self.random = problem, t, random
        by_tail = np.argsort(problem.tail, kind="stable")
        self.arcs = by_tail[problem.max_cards[t, by_tail // 2] > 0]
        self.fluid = self._fluid()
        heads, spans = self.fluid.pipes["head"], self.fluid.nodes[["first_out", "end_out"]].tolist()
        self.neighbours = [heads[first:end].tolist() for first, end in spans]

    def anneal(self, awake: Flags, progress: Callable[[int], float]) -> Flags:
        """The best set of routers seen until `progress`, given the number of sets tried, reaches 1."""
        problem, fluid, tried = self.problem, self.fluid, 0
        router_cost = problem.chassis_cost[self.t] + ROUNDING_CARDS * problem.card_cost[self.t].mean()
        optional = np.flatnonzero(~problem.must_be_awake)
        flows, load, cost = self._flows(awake, 2 * SWEEPS)
        best, least = awake, (cost := cost + router_cost @ awake)
        while (done := progress(tried)) < 1:
            tried += 1
            candidate = self._neighbour(awake, int(optional[self.random.integers(len(optional))]))
            temperature = router_cost.mean() * FIRST_HEAT * (FINAL_HEAT / FIRST_HEAT) ** done
            too_dear = cost + temperature * self.random.exponential() - router_cost @ candidate
            if (candidate == awake).all():
                continue
            new_flows, new_load = flows.copy(), load.copy()
            if flow_cost(fluid, candidate, new_flows, new_load, SWEEPS, too_dear) < too_dear:
                awake, flows, load = candidate, new_flows, new_load
                cost = flow_cost(fluid, awake, flows, load, 2, math.inf) + router_cost @ awake
                if cost < least:
                    best, least = awake, cost
        return best

    def paths(self, awake: Flags) -> list[Arcs]:
        """Walks each demand back from its target along the most flow still unclaimed; none if that loops."""
        problem, arcs, tails = self.problem, self.arcs.tolist(), self.fluid.pipes["tail"].tolist()
        unclaimed = dict(
            zip(self.fluid.sources.tolist(), self._flows(awake, FINAL_SWEEPS)[0].tolist(), strict=True)
        )
        into: list[list[int]] = [[] for _ in range(problem.routers)]
        for pipe, head in enumerate(self.fluid.pipes["head"].tolist()):
            into[head].append(pipe)
        paths: list[Arcs] = [()] * problem.demands
        for demand in np.argsort(-problem.rate[self.t], kind="stable").tolist():
            source, here = int(problem.source[demand]), int(problem.target[demand])
            flow, way, seen = unclaimed[source], [], {here}
            while here != source and (ways := [p for p in into[here] if flow[p] and tails[p] not in seen]):
                way.append(max(ways, key=flow.__getitem__))
                seen.add(here := tails[way[-1]])
            if here == source:
                rate = float(problem.rate[self.t, demand])
                for pipe in way:
                    flow[pipe] -= rate
                paths[demand] = tuple(arcs[pipe] for pipe in reversed(way))
        return paths

    def _flows(self, awake: Flags, sweeps: int) -> tuple[Table, Table, float]:
        flows, load = np.zeros((len(self.fluid.sources), len(self.arcs))), np.zeros(len(self.arcs))
        return flows, load, flow_cost(self.fluid, awake, flows, load, sweeps, math.inf)

    def _neighbour(self, awake: Flags, router: int) -> Flags:
        """Sleeps or wakes a router, perhaps does the opposite nearby, and sleeps any dead end."""
        candidate, fixed = awake.copy(), self.problem.must_be_awake
        changed = self._toggle(candidate, router)
        here = router
        for _ in range(NEARBY_STEPS if self.random.random() < (0.8 if candidate[router] else 0.3) else 0):
            here = self._any(self.neighbours[here] or [here])
            if not fixed[here] and here not in changed and awake[here] != awake[router]:
                changed += self._toggle(candidate, here)
                break
        suspects = [near for one in changed for near in (one, *self.neighbours[one])]
        while suspects:
            here = suspects.pop()
            if not fixed[here] and self._is_dead_end(candidate, here):
                candidate[here] = False
                suspects += self.neighbours[here]
        return candidate

    def _toggle(self, awake: Flags, router: int) -> list[int]:
        """Waking goes on from a dead end, to make a way through."""
        awake[router], changed = not awake[router], [router]
        while len(changed) < MOST_WOKEN_AT_ONCE and self._is_dead_end(awake, changed[-1]):
            asleep = [near for near in self.neighbours[changed[-1]] if not awake[near]]
            if not asleep:
                break
            changed.append(self._any(asleep))
            awake[changed[-1]] = True
        return changed

    def _is_dead_end(self, awake: Flags, router: int) -> bool:
        return bool(awake[router] and np.count_nonzero(awake[self.neighbours[router]]) < 2)

    def _any(self, routers: list[int]) -> int:
        return routers[self.random.integers(len(routers))]

    def _fluid(self) -> Fluid:
        problem, t, links = self.problem, self.t, self.arcs // 2
        rate = problem.rate[t] + 1e-3  # a demand of rate zero needs a path too
        room = problem.max_cards[t, links] * problem.card_room[links]
        room -= np.minimum(problem.gamma[t, links] * (rate @ problem.deviation[t]) / rate.sum(), 0.2 * room)
        card_cost = np.maximum(problem.card_cost[t, links], 0.02 * problem.chassis_cost[t].mean() + 1e-9)
        pipes = np.zeros(len(links), PIPE)
        pipes["tail"], pipes["head"] = problem.tail[self.arcs], problem.head[self.arcs]
        pipes["unit_cost"] = card_cost / problem.card_room[links] / 2  # a card serves both directions
        pipes["knee"] = KNEE * room
        pipes["steepness"] = PRICE_WHEN_FULL * pipes["unit_cost"] / (room - pipes["knee"])
        nodes = np.zeros(problem.routers, NODE)
        degree = np.bincount(pipes["tail"], minlength=problem.routers)
        nodes["first_out"], nodes["end_out"] = np.cumsum(degree) - degree, np.cumsum(degree)
        sources, rows = np.unique(problem.source, return_inverse=True)
        traffic = np.zeros((len(sources), problem.routers))
        np.add.at(traffic, (rows, problem.target), rate)
        return Fluid(pipes, nodes, sources, traffic, np.zeros(problem.routers, np.int64))
