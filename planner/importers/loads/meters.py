"""Reads what was measured on each link direction, and at each router's edge."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.equipment import Equipment
from planner.importers.loads import ports
from planner.importers.names import some
from planner.importers.readers.measured import Measured
from planner.importers.readers.prometheus_server import Prometheus
from planner.importers.readers.series import ANYWHERE, Series
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.sources import read_matrix
from planner.importers.trace import Traffic, read_measured
from planner.importers.units import MBPS
from planner.model.loads import Arc
from planner.model.scenario import Scenario

_BALANCE = 0.05  # of a router's traffic: by how much what goes in may differ from what comes out


@dataclass(frozen=True, eq=False)
class Loads:
    source: str
    scenario: Scenario
    equipment: Equipment | None
    times: NDArray[np.float64]
    meters: list[Arc]  # link directions, and edge totals with ANYWHERE at one end
    mbps: NDArray[np.float32]  # [time, meter]; NaN where nothing was measured
    notes: list[str]


def arcs_of(scenario: Scenario) -> list[Arc]:
    return [arc for link in scenario.links for arc in ((link.a, link.b), (link.b, link.a))]


def read_loads(source: Traffic, scenario: Scenario, equipment: Equipment | None, dialect: Dialect) -> Loads:
    measured = _read(source, [router.name for router in scenario.routers], dialect)
    note, arcs = measured.notes.append, set(arcs_of(scenario))
    polled = [one for one in measured.series if None in one[:2] and "" not in one[:2]]
    peers = ports.peers(polled, scenario, equipment.arcs if equipment else (), note)
    peers |= ports.facing(measured, peers, scenario, note)

    def meter(series: Series) -> Arc | None:
        peer = peers.get(ports.port_of(series), "")
        ends = [peer if end is None else end for end in series[:2]]
        return (ends[0], ends[1]) if all(ends) and ends[0] != ends[1] else None

    placed = list(map(meter, measured.series))
    if strays := sorted({">".join(arc) for arc in placed if arc and arc not in arcs and ANYWHERE not in arc}):
        if not dialect.skip_unknown:
            raise InputError(
                f"{source}: no link joins these pairs: {some(strays)}. If the figures are traffic between "
                "routers, leave out --link-loads; to leave out these pairs, give --skip-unknown"
            )
        note(f"left out the loads of pairs that no link joins: {some(strays)}")
    placed = [arc if arc and (arc in arcs or ANYWHERE in arc) else None for arc in placed]
    if not arcs.intersection(placed):
        examples = some(dict.fromkeys(" ".join(ports.port_of(one)) for one in polled))
        raise InputError(
            f"{source}: no load belongs to a link of the topology."
            + f" For --link-loads to place its interfaces, {examples}, give the link list the columns "
            "a_interface and b_interface, or the counters a column of neighbours or descriptions, "
            "or poll both ends of each link" * bool(polled)
        )
    placed = _with_edge_ports(measured, placed, arcs)
    meters, mbps = measured.by_pair(placed)
    kept = ~np.isnan(mbps).all(axis=0)
    meters = [arc for arc, is_kept in zip(meters, np.ravel(kept), strict=True) if is_kept]
    return Loads(str(source), scenario, equipment, measured.times, meters, mbps[:, kept], measured.notes)


def _read(source: Traffic, routers: list[str], dialect: Dialect) -> Measured:
    if isinstance(source, Prometheus) or not (matrix := read_matrix(source, dialect, routers)):
        return read_measured(source, routers, dialect, link_loads=True)
    builder, place = TraceBuilder(source, routers, dialect, link_loads=True), str(source)
    builder.notes += matrix.notes
    loads: dict[int, float] = defaultdict(float)
    is_square = len(matrix.flows) == len(routers) * (len(routers) - 1)  # so its zeros may be no links
    for flow in matrix.flows:
        if flow.mbps or not is_square:
            loads[builder.series(Series(flow.src, flow.dst), MBPS, place)] += flow.mbps
    builder.add(builder.stamp("2000-01-01", place), list(loads), list(loads.values()))  # any one time will do
    return builder.build()


def _with_edge_ports(measured: Measured, placed: list[Arc | None], arcs: set[Arc]) -> list[Arc | None]:
    """A router's other interfaces give its edge totals, if they account for what its links gain and lose."""
    others: dict[str, list[int]] = defaultdict(list)
    for column, (series, arc) in enumerate(zip(measured.series, placed, strict=True)):
        if arc is None and None in series[:2] and "" not in series[:2]:
            others[ports.port_of(series)[0]].append(column)
    meters, mbps = measured.by_pair(placed)
    placed, edges, unplaced = list(placed), [], []
    for router, columns in others.items():
        own = [arc for arc in arcs if router in arc]
        sides = [[n for n in columns if measured.series[n].is_inbound == way] for way in (True, False)]
        if all(sides) and set(own) <= set(meters) and (router, ANYWHERE) not in meters:
            sent, received = (
                mbps[:, [meters.index(a) for a in own if a[end] == router]].sum(1) for end in (0, 1)
            )
            enters, leaves = (measured.mbps[:, side].sum(axis=1) for side in sides)
            error = np.abs(enters + received - leaves - sent) + (enters - sent).clip(min=0)
            scale = np.minimum(enters + leaves, sent + received)
            if np.nansum(error) < _BALANCE * np.nansum(scale):
                for column in columns:
                    placed[column] = (router, ANYWHERE) if column in sides[0] else (ANYWHERE, router)
                edges.append(router)
                continue
        unplaced += [" ".join(ports.port_of(measured.series[column])) for column in columns]
    if edges:
        measured.notes.append(
            f"routers whose other interfaces balance their links, and were taken as their edge: {some(edges)}"
        )
    if unplaced:
        measured.notes.append(
            f"left out interfaces that are on no link of the topology: {some(dict.fromkeys(unplaced))}"
        )
    return placed
