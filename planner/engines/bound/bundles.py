"""Demands in bundles, each between two neighbourhoods, and the cheapest paths under their tolls."""

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph
from scipy.spatial.distance import squareform

from planner.engines.milp.separation import hop_counts
from planner.engines.problem import Flags, Floats, Problem

NEIGHBOURHOODS = 18  # more make each step slower, and prove little more


class Bundles:
    """A demand and its opposite share a bundle, so each runs from its `first` end to its `last`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        ends = np.union1d(problem.source, problem.target)
        hops = np.minimum(hop_counts(problem)[np.ix_(ends, ends)], problem.routers)
        area = np.zeros(problem.routers, np.int64)
        area[ends] = hierarchy.fcluster(hierarchy.ward(squareform(hops)), NEIGHBOURHOODS, "maxclust")
        rank = area * problem.routers + np.arange(problem.routers)
        turned = rank[problem.source] > rank[problem.target]
        self.first = first = np.where(turned, problem.target, problem.source)
        self.last = last = np.where(turned, problem.source, problem.target)
        # Within one neighbourhood, what one router sends would cancel what it receives.
        names = np.where(area[first] == area[last], -1 - first, area[first] * problem.routers + area[last])
        self.of = np.unique(names, return_inverse=True)[1]  # [demand]
        self.count = int(self.of.max()) + 1
        self._members = np.split(np.argsort(self.of, kind="stable"), np.bincount(self.of).cumsum()[:-1])
        self._arc = np.full((problem.routers,) * 2, -1)
        self._arc[problem.tail, problem.head] = np.arange(len(problem.tail))

    def supply(self, rates: Floats) -> Floats:
        """[bundle, router]: the share of the bundle that starts there, less the share that ends there."""
        supply, shares = (
            np.zeros((self.count, self.problem.routers)),
            rates / np.bincount(self.of, rates)[self.of],
        )
        np.add.at(supply, (self.of, self.first), shares)
        np.add.at(supply, (self.of, self.last), -shares)
        return supply

    def cheapest(self, link_tolls: Floats, router_tolls: Floats) -> tuple[Floats, Flags]:
        """What each demand pays at the least, and [bundle, arc] the arcs that it takes to do so."""
        problem = self.problem
        paid, taken = np.zeros(problem.demands), np.zeros((self.count, len(problem.tail)), np.bool_)
        graph = sparse.csr_array(self._arc + 1)
        arcs = graph.data - 1
        for bundle, demands in enumerate(self._members):
            graph.data = link_tolls[arcs // 2] + router_tolls[bundle, graph.indices]
            sources, row = np.unique(self.first[demands], return_inverse=True)
            distance, before = csgraph.dijkstra(graph, indices=sources, return_predecessors=True)
            here = self.last[demands]
            paid[demands] = distance[row, here]
            while (walking := before[row, here] >= 0).any():
                row, here = row[walking], here[walking]
                taken[bundle, self._arc[before[row, here], here]] = True
                here = before[row, here]
        return paid, taken
