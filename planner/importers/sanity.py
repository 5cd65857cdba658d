"""Signs that traffic was read in the wrong unit, or is not what it was taken for."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from planner.errors import InputError
from planner.forecast.history import impossible_rows
from planner.importers.readers.trace_builder import ONLY_RISE
from planner.model.loads import Arc
from planner.model.scenario import Scenario
from planner.model.trace import Trace

_NEXT_TO_NOTHING = 1e-4  # of the links' capacity


def check_usable(scenario: Scenario, trace: Trace, source: str) -> None:
    """Refuses a trace that the forecaster would mostly ignore: a saving worked out from it means nothing."""
    if not (trace.mbps > 0).any():
        raise InputError(f"{source}: every rate is 0 or missing")
    impossible = impossible_rows(scenario, trace.pairs, trace.mbps)
    if 2 * impossible.sum() > (trace.mbps > 0).any(axis=1).sum():
        highest = float(f"{np.nanmax(trace.mbps[impossible][0]):.6g}")
        raise InputError(
            f"{source}: {impossible.sum():,} of {len(impossible):,} rows have far more traffic than the "
            f"links could carry, such as {highest:,.0f} Mbit/s for one pair. Give the traffic's --unit, such "
            "as bit/s, or the links' --capacity-unit or --speed"
            + f". Also, {ONLY_RISE}"
            * (ONLY_RISE in trace.notes)
        )


def with_doubts(scenario: Scenario, trace: Trace) -> Trace:
    peak = float(np.max([np.nansum(row) for row in trace.mbps]))
    return replace(trace, notes=(*trace.notes, *doubts(scenario, trace.pairs, peak)))


def doubts(scenario: Scenario, pairs: Collection[Arc], peak_mbps: float) -> Iterator[str]:
    arcs = {arc for link in scenario.links for arc in ((link.a, link.b), (link.b, link.a))}
    routers = len(scenario.routers)
    links_listed = {frozenset(pair) for pair in pairs}
    if (
        set(pairs) <= arcs
        and len(links_listed) >= max(2, 0.8 * len(scenario.links))
        and len(arcs) < routers * (routers - 1)
    ):
        yield (
            "every pair is the two ends of a link, so these may be link loads. Taken as demands, they keep "
            "every router awake; if they are loads, give --link-loads"
        )
    capacity = sum(link.cards * link.card_capacity_mbps for link in scenario.links)
    if 0 < peak_mbps < _NEXT_TO_NOTHING * capacity:
        yield (
            f"the traffic peaks at {peak_mbps:.3g} Mbit/s in all, on links of {capacity:,.0f} Mbit/s: "
            "check --unit and --capacity-unit"
        )
