"""Gives an imported network its traffic: from a matrix, from a trace, or by a gravity model."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import networkx as nx
import numpy as np

from planner.errors import InputError
from planner.files.documents import validated
from planner.files.short_form import spell_out
from planner.files.text import FilePath, Note
from planner.importers.dialect import Dialect
from planner.importers.names import Names, some
from planner.importers.readers.network import Flow
from planner.model.hops import Floats
from planner.model.scenario import Scenario
from planner.model.trace import Trace
from planner.model.units import parse_fraction, parse_time_of_day

Matrix = dict[tuple[str, str], float]

DEFAULT_PROFILE = "08:00=100%,18:00=70%,23:00=30%"
DEFAULT_DEVIATION_PERCENT = 10.0
MAX_GRAVITY_ROUTERS = 50
_SECONDS_PER_DAY = 86400


def parse_profile(text: str) -> dict[str, float]:
    """Each period's start and its share of the matrix, from 08:00=100%,23:00=30%, or `flat`."""
    if text.strip().lower() == "flat":
        return {"00:00": 1.0}
    try:
        steps = [step.partition("=") for step in text.split(",")]
        profile = sorted((parse_time_of_day(start), parse_fraction(share)) for start, _, share in steps)
    except ValueError as error:
        raise InputError(f"--profile: {error}; write it like {DEFAULT_PROFILE}") from None
    if len(dict(profile)) < len(profile) or not all(0 <= share <= 10 for _, share in profile):
        raise InputError("--profile: each start must differ, and each share lie between 0% and 1000%")
    return dict(profile)


def matrix_of(
    flows: Iterable[Flow],
    scenario: Scenario,
    ids: Mapping[str, str],
    source: FilePath,
    dialect: Dialect,
    note: Note,
) -> Matrix:
    """Rates by pair of routers. The flows name their ends by the `ids` given, or else by name."""
    names = Names([router.name for router in scenario.routers], dialect)
    matrix: Matrix = defaultdict(float)
    repeated, skipped = [], 0.0
    for flow in flows:
        src, dst = (ids.get(end) or names.resolve(end, str(source)) for end in flow[:2])
        if src is None or dst is None:
            skipped += flow.mbps
            continue
        if (src, dst) in matrix:
            repeated.append(f"{src}>{dst}")
        matrix[src, dst] += flow.mbps
    names.report(note)
    if skipped and not matrix:
        raise InputError(f"{source}: it holds no traffic between routers of the topology; see --rename")
    if skipped:
        share = skipped / (skipped + sum(matrix.values()))
        note(f"the routers that were left out have {share:.1%} of the traffic")
    if repeated:
        note(f"repeated demands, added up: {some(repeated)}")
    if len(matrix) > 2 and not any((dst, src) in matrix for src, dst in matrix):
        note("each pair is listed in one direction only, and its traffic was kept in that direction")
    return matrix


def gravity_matrix(
    scenario: Scenario, edge_routers: int | None, junctions: Collection[str], note: Note
) -> Matrix:
    """Traffic between the best-connected routers, in proportion to the capacity at both ends."""
    mass = dict(_graph(scenario).degree(weight="mbps"))
    ranked = sorted(
        (name for name in mass if mass[name] and name not in junctions), key=lambda name: -mass[name]
    )
    chosen = set(ranked[: edge_routers or MAX_GRAVITY_ROUTERS])
    note(
        f"made up gravity traffic between the {len(chosen)} routers with the most capacity; "
        "only the others can sleep (--edge-routers)"
    )
    component, total = _components(scenario), sum(mass.values())
    pairs = itertools.permutations((name for name in mass if name in chosen), 2)
    return {(a, b): mass[a] * mass[b] / total for a, b in pairs if component[a] == component[b]}


def peak_matrix(trace: Trace, note: Note) -> Matrix:
    note(f"the trace covers less than a day: took each pair's highest of its {len(trace.times)} rates")
    return dict(
        zip(
            trace.pairs,
            np.round(np.nan_to_num(trace.mbps).max(axis=0).astype(float), 6).tolist(),
            strict=True,
        )
    )


def covers_a_day(trace: Trace) -> bool:
    return len(trace.times) > 1 and bool(
        np.ptp(trace.times) + np.median(np.diff(trace.times)) >= _SECONDS_PER_DAY
    )


def with_matrix(
    scenario: Scenario, matrix: Matrix, profile: dict[str, float] | None, deviation_percent: float, note: Note
) -> Scenario:
    """With no profile, the scenario keeps its periods and the matrix holds in all of them."""
    idle = {pair for pair, mbps in matrix.items() if pair[0] == pair[1] or not mbps}
    if idle:
        note(f"demands of rate 0 or from a router to itself, left out: {some(map('>'.join, sorted(idle)))}")
    short = scenario.model_dump(exclude={"demands"}) | ({"periods": list(profile)} if profile else {})
    full = spell_out(short)
    pairs = [pair for pair in matrix if pair not in idle]
    shares = list(profile.values()) if profile else [1.0] * len(scenario.periods)
    rates = _rounded(np.outer([matrix[pair] for pair in pairs], shares), 9)
    deviations = _rounded(rates * deviation_percent / 100, 9)
    full["demands"] = [
        {"name": f"{src}>{dst}", "src": src, "dst": dst, "mbps": mbps, "deviation_mbps": deviation}
        for (src, dst), mbps, deviation in zip(pairs, rates.tolist(), deviations.tolist(), strict=True)
    ]
    return _without_unreachable(validated(Scenario, full, scenario.name), note)


def with_forecast(
    scenario: Scenario, trace: Trace, keep_periods: bool, time_zone: str, note: Note
) -> Scenario:
    from planner.forecast import ForecastSettings, forecast
    from planner.forecast.settings import USUAL_PERIODS

    made = forecast(
        scenario.model_copy(update={"demands": ()}),
        trace,
        now=float(trace.times[-1]),
        time_zone=time_zone,
        settings=ForecastSettings(periods=None if keep_periods else len(USUAL_PERIODS)),
    )
    note(f"rates and deviations are the forecast for the day after the trace, with periods in {time_zone}")
    for line in made.notes:
        note(line)
    return _without_unreachable(made.scenario, note)


def scaled(scenario: Scenario, factor: float) -> Scenario:
    """With every figure multiplied, to six significant digits."""
    figures = factor * np.array([(demand.mbps, demand.deviation_mbps) for demand in scenario.demands])
    digits = 5 - np.floor(np.log10(figures, out=np.zeros_like(figures), where=figures > 1e-300))
    demands = (
        demand.model_copy(update={"mbps": tuple(mbps), "deviation_mbps": tuple(deviation)})
        for demand, (mbps, deviation) in zip(
            scenario.demands, _rounded(figures, digits).tolist(), strict=True
        )
    )
    return scenario.model_copy(update={"demands": tuple(demands)})


def _rounded(figures: Floats, decimals: Floats | int) -> Floats:
    """Each figure to its own decimals. Only whole powers of ten are exact, so none is inverted."""
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    rounded: Floats = np.rint(figures * up / down) * down / up
    return rounded


def _without_unreachable(scenario: Scenario, note: Note) -> Scenario:
    component = _components(scenario)
    if apart := [
        demand.name for demand in scenario.demands if component[demand.src] != component[demand.dst]
    ]:
        note(f"demands between separate components, left out: {some(apart)}")
    kept = tuple(demand for demand in scenario.demands if component[demand.src] == component[demand.dst])
    return scenario.model_copy(update={"demands": kept})


def _graph(scenario: Scenario) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(router.name for router in scenario.routers)
    graph.add_edges_from((k.a, k.b, {"mbps": k.cards * k.card_capacity_mbps}) for k in scenario.links)
    return graph


def _components(scenario: Scenario) -> dict[str, int]:
    return {
        name: index for index, names in enumerate(nx.connected_components(_graph(scenario))) for name in names
    }
