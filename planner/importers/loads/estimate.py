"""Estimates the traffic between routers from the loads on links.

Many matrices give the same loads. This takes the one nearest to a gravity model, and can give others.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from planner.errors import InputError
from planner.importers.loads.meters import Loads, arcs_of
from planner.importers.loads.routing import shares
from planner.importers.loads.tomography import Rates, fitted, misfit
from planner.importers.names import some
from planner.importers.readers.series import ANYWHERE
from planner.importers.readers.trace_builder import check_size
from planner.importers.sanity import doubts
from planner.model.delay import link_delays_ms
from planner.model.loads import Arc
from planner.model.trace import Trace

POOR_FIT_PERCENT = 5.0
# Each link on its path multiplies a pair's guess by this: mostly neighbours' traffic, or mostly distant.
OTHER_GUESSES = (0.1, 4.0)
_TRANSIT_BALANCE = 0.002  # of a router's traffic
_SAMPLE_ROWS = 48


@dataclass(frozen=True, eq=False)
class Estimate:
    trace: Trace
    routing: str  # what the IGP's weights were taken to be
    misfit_percent: float  # between its loads and the measured ones, as a share of those, on average
    _shares: sparse.csr_array
    _loads: Rates
    _guess: Rates

    def alternatives(self, rows: int) -> Iterator[Trace]:
        """Very different traffic that gives the same loads, for the first `rows`."""
        hops = self._shares.sum(axis=0)
        for factor in OTHER_GUESSES:
            mbps = fitted(self._shares, self._loads[:rows], self._guess * factor ** np.minimum(hops, 10))
            yield Trace(self.trace.times[:rows], self.trace.pairs, mbps)


def estimate_traffic(loads: Loads) -> Estimate:
    notes, arcs = list(loads.notes), arcs_of(loads.scenario)
    if not (loads.mbps > 0).any():
        raise InputError(f"{loads.source}: every load is 0 or missing")
    rows = np.isnan(loads.mbps).mean(axis=1) <= max(0.5, np.isnan(loads.mbps).mean(axis=1).min())
    if not rows.all():
        notes.append(f"left out {np.count_nonzero(~rows):,} times at which most loads are missing")
    meters, measured = list(loads.meters), loads.mbps[rows]
    if unseen := [arc for arc in arcs if arc not in meters]:
        notes.append(
            f"link directions with no measured load, whose traffic is a guess: {some(map('>'.join, unseen))}"
        )
    mbps = _filled(measured, notes)
    usual = dict(zip(meters, _usual(mbps).tolist(), strict=True))
    pairs = _pairs(loads, mbps, usual, notes)
    check_size(loads.source, len(mbps), len(mbps) * len(pairs))
    guess = _gravity(pairs, usual, arcs)
    routing, matrix = _likeliest_routing(loads, pairs, mbps, guess)
    rates = fitted(matrix, mbps, guess)
    errors = np.where(np.isnan(measured), 0, misfit(matrix, mbps, rates))
    off = errors / np.maximum(mbps.sum(axis=1, keepdims=True), 1e-9)
    percent = round(100 * float(off.sum(axis=1).mean()), 2)
    totals = sum(ANYWHERE in meter for meter in meters)
    notes.append(
        f"the traffic matrix is estimated, from the loads on {len(meters) - totals} link directions"
        + f" and {totals} edge totals" * bool(totals)
        + f", with shortest paths by {routing}. It misses the measured loads by {percent:.2g}% on average. "
        "Other matrices fit as well, so a single pair's rate may be far off"
    )
    if percent > POOR_FIT_PERCENT:
        notes.append(
            f"the estimate fits poorly, worst on {'>'.join(meters[off.sum(axis=0).argmax()])}: check that "
            "link's load, and give the IGP's weights in a weight column of the link list"
        )
    notes += doubts(loads.scenario, (), float(rates.sum(axis=1).max()))
    return Estimate(
        Trace(loads.times[rows], tuple(pairs), rates, tuple(notes)), routing, percent, matrix, mbps, guess
    )


def _usual(mbps: Rates) -> NDArray[np.float64]:
    """Each meter's mean, without the wildest rows."""
    totals = mbps.sum(axis=1)
    return mbps[totals <= np.quantile(totals, 0.99, method="higher")].mean(axis=0, dtype=np.float64)


def _filled(mbps: Rates, notes: list[str]) -> Rates:
    """A missing load is the link's usual one, scaled as the other links are at that time."""
    if not (missing := np.isnan(mbps)).any():
        return mbps
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a link seen only in rows that were left out
        usual = np.nan_to_num(np.nanmedian(mbps, axis=0))
    level = np.nansum(mbps, axis=1) / np.maximum(~missing @ usual, 1e-9)
    notes.append(
        f"filled in {missing.sum():,} missing loads ({missing.mean():.1%}) from the links' usual shares"
    )
    return np.where(missing, level[:, None] * usual, mbps).astype(np.float32)


def _pairs(loads: Loads, mbps: Rates, usual: dict[Arc, float], notes: list[str]) -> list[Arc]:
    """Every pair that may have traffic. A router with none of its own can sleep, so that needs evidence."""
    graph = nx.Graph((link.a, link.b) for link in loads.scenario.links if not link.maintenance)
    junctions = loads.equipment.junctions if loads.equipment else frozenset()
    column = {meter: index for index, meter in enumerate(loads.meters)}
    stated, balanced = [], []
    for router in sorted(set(graph) - junctions):
        totals = [usual[m] for m in ((router, ANYWHERE), (ANYWHERE, router)) if m in usual]
        arcs = [(router, peer) for peer in graph[router]]
        if totals:
            stated += [router] * (not any(totals))
        elif all(arc in column and arc[::-1] in column for arc in arcs):
            sent, received = (mbps[:, [column[arc[::way]] for arc in arcs]] for way in (1, -1))
            balanced += [router] * _only_forwards(sent, received)
    if stated:
        notes.append(f"routers whose edge totals are 0, and which may sleep: {some(stated)}")
    if balanced:
        notes.append(
            "routers that send on all that they receive, taken to have no traffic of their own, so "
            f"that they may sleep: {some(balanced)}. Edge totals (A>* and *>A) would settle it"
        )
    edge = set(graph) - junctions - {*stated, *balanced}
    pairs = sorted(pair for part in nx.connected_components(graph) for pair in permutations(edge & part, 2))
    if not pairs:
        raise InputError(f"{loads.source}: by these loads, no two routers have traffic of their own")
    return pairs


def _only_forwards(sent: Rates, received: Rates) -> bool:
    """From [time, link]. Traffic that is alike both ways balances at every router, so proves nothing."""
    through = sent.sum(axis=1) + received.sum(axis=1)
    if not through.any():
        return True
    gained = np.abs(sent.sum(axis=1) - received.sum(axis=1))[through > 0] / through[through > 0]
    lopsided = np.abs(sent - received).sum(axis=1)[through > 0] / through[through > 0]
    level = float(np.quantile(gained, 0.9))
    return len(gained) > 5 and level < _TRANSIT_BALANCE and float(np.median(lopsided)) > 20 * level + 1e-3


def _gravity(pairs: list[Arc], usual: dict[Arc, float], arcs: list[Arc]) -> Rates:
    """In proportion to what the source sends and the destination receives, at the edge or else on links."""
    mean = float(np.mean(list(usual.values())))
    sends: dict[str, float] = {}
    receives: dict[str, float] = {}
    for a, b in arcs:
        load = usual.get((a, b), usual.get((b, a), mean)) + 1e-6 * mean
        sends[a], receives[b] = sends.get(a, 0) + load, receives.get(b, 0) + load
    sends |= {a: load + 1e-6 * mean for (a, b), load in usual.items() if b == ANYWHERE}
    receives |= {b: load + 1e-6 * mean for (a, b), load in usual.items() if a == ANYWHERE}
    return np.array([sends[a] / mean * receives[b] / mean for a, b in pairs], np.float32)


def _likeliest_routing(
    loads: Loads, pairs: list[Arc], mbps: Rates, guess: Rates
) -> tuple[str, sparse.csr_array]:
    """By the IGP's weights. Without them, by the usual default, unless another rule fits clearly better."""
    links = {arc: k for k in loads.scenario.links if not k.maintenance for arc in ((k.a, k.b), (k.b, k.a))}
    weights, delays = _igp_weights(loads), link_delays_ms(loads.scenario)
    rules = {
        "inverse capacity": {arc: 1 / (k.cards * k.card_capacity_mbps) for arc, k in links.items()},
        "hop count": dict.fromkeys(links, 1.0),
        "delay": {arc: delays[link.name] for arc, link in links.items()},
    }
    if weights:
        rest = float(np.median(list(weights.values())))
        missing = sum(arc not in weights for arc in links)
        name = "the IGP's weights" + f" (their median for {missing} directions with none)" * bool(missing)
        rules = {name: {arc: weights.get(arc, rest) for arc in links}}
    idle = {
        meter for meter, is_used in zip(loads.meters, np.ravel(mbps.any(axis=0)), strict=True) if not is_used
    }
    sample = mbps[:: max(1, len(mbps) // _SAMPLE_ROWS)]
    scale = np.maximum(sample.sum(axis=1), 1e-9)
    tried = []
    for rank, (name, costs) in enumerate(rules.items()):
        detour = sum(costs.values())  # a direction that never carries anything is on no shortest path
        matrix = shares(
            {arc: cost + detour * (arc in idle) for arc, cost in costs.items()}, pairs, loads.meters
        )
        error = np.median(misfit(matrix, sample, fitted(matrix, sample, guess)).sum(axis=1) / scale)
        tried.append((error + 0.002 * rank, name, matrix))
    return min(tried, key=lambda entry: entry[0])[1:]


def _igp_weights(loads: Loads) -> dict[Arc, float]:
    """A weight holds both ways unless the way back has its own."""
    cables = sorted(
        (c for c in (loads.equipment.arcs if loads.equipment else ()) if c.weight),
        key=lambda c: -(c.weight or 0),
    )
    stated = {(cable.a, cable.b): cable.weight or 0 for cable in cables}  # the least of parallel cables'
    return {(b, a): weight for (a, b), weight in stated.items()} | stated
