"""The steps of an import: read, settle the equipment, add traffic, and check that it fits."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from planner.errors import InputError
from planner.files.documents import no_collection
from planner.files.text import FilePath, Note
from planner.importers import sanity, traffic
from planner.importers.dialect import Dialect
from planner.importers.equipment import DEFAULT_MBPS, Equipment, gather_equipment
from planner.importers.fit import link_loads as quick_loads
from planner.importers.loads.meters import read_loads
from planner.importers.modular import with_router_model
from planner.importers.names import some
from planner.importers.readers.network import Network
from planner.importers.readers.prometheus_server import Prometheus
from planner.importers.sources import read_matrix, read_topology
from planner.importers.trace import Traffic, read_trace
from planner.model.power import DEFAULT_POWER_PROFILE, with_power_profile
from planner.model.power import power_profile as named_power_profile
from planner.model.scenario import Scenario

DEFAULT_LOAD_PERCENT = 80.0
_STANDARD_MBPS = (100, 400, 1_000, 2_500, 10_000, 40_000, 100_000, 400_000)


@dataclass(frozen=True)
class Imported:
    scenario: Scenario
    notes: tuple[str, ...]  # everything that was assumed or left out
    load_percent: float | None = None  # of the utilisation limit, on the busiest link of a quick routing


@dataclass(frozen=True)
class Topology:
    scenario: Scenario
    network: Network | None = None  # these two are None for a file that was a scenario already
    equipment: Equipment | None = None
    notes: tuple[str, ...] = ()

    def powered(self, profile: str | None, model: str | None, source: FilePath, note: Note) -> Scenario:
        if profile and model:
            raise InputError("give --power-profile or --router-model, not both")
        scenario = with_power_profile(self.scenario, profile)
        if model:
            scenario = with_router_model(scenario, self.equipment, model, source, note)
        return self.equipment.unpowered(scenario) if self.equipment else scenario


def load_topology(
    source: FilePath,
    *,
    cards: int | None = None,
    dialect: Dialect | None = None,
    speed_mbps: float | None = None,
    power_profile: str | None = None,
    router_model: str | None = None,
) -> Topology:
    """A scenario as it stands, or the routers and links in any other format, with two cards to a cable.

    `cards` splits each cable's capacity, or that of each of a scenario's links, evenly over that many.
    """
    notes: list[str] = []
    topology = _read(source, dialect or Dialect(), cards, 2, speed_mbps, notes.append, router_model)
    if topology.equipment:
        speed = speed_mbps or topology.equipment.usual_mbps() or DEFAULT_MBPS
        _note_speed(topology.equipment, speed, " (--speed)", notes.append)
    scenario = topology.powered(power_profile, router_model, source, notes.append)
    return replace(topology, scenario=scenario, notes=tuple(notes))


@no_collection()
def import_scenario(
    source: FilePath,
    *,
    demands: Traffic | None = None,
    gravity: bool = False,
    edge_routers: int | None = None,
    load_percent: float | None = None,
    speed_mbps: float | None = None,
    cards: int | None = None,
    profile: str | None = None,
    deviation_percent: float | None = None,
    power_profile: str | None = None,
    dialect: Dialect | None = None,
    link_loads: bool = False,
    router_model: str | None = None,
) -> Imported:
    """A scenario from a topology file or a topohub name. Each option is the flag of `greente import`."""
    gravity = gravity or edge_routers is not None
    if gravity and demands is not None:
        raise InputError("give --demands or --gravity, not both")
    if link_loads and demands is None:
        raise InputError("--link-loads says what the traffic is: give --demands FILE or --prometheus URL too")
    _check_range("--edge-routers", edge_routers, 2, 1000)
    _check_range("--load", load_percent, 0.001, 1000)
    _check_range("--deviation", deviation_percent, 0, 1000)
    power = named_power_profile(power_profile or DEFAULT_POWER_PROFILE)
    dialect = dialect or Dialect()
    notes: list[str] = []
    note = notes.append
    topology = _read(source, dialect, cards, 1, speed_mbps, note)
    scenario = topology.scenario
    day = _Day(profile, deviation_percent, topology.network is None, note)
    if gravity:
        junctions = topology.equipment.junctions if topology.equipment else ()
        scenario = day.spread(scenario, traffic.gravity_matrix(scenario, edge_routers, junctions, note))
        load_percent = load_percent or DEFAULT_LOAD_PERCENT
    elif demands is not None:
        is_unsized = topology.equipment and topology.equipment.unknown_speeds() and speed_mbps is None
        will_fit = bool(is_unsized or load_percent)
        scenario = _with_demands(topology, demands, link_loads, will_fit, day, dialect, note)
    elif topology.network and topology.equipment:
        flows = traffic.matrix_of(
            topology.network.flows, scenario, topology.equipment.names, source, dialect, note
        )
        scenario = day.spread(scenario, flows)
    elif profile or deviation_percent is not None:
        raise InputError("--profile and --deviation shape new traffic: give --demands or --gravity too")
    if topology.equipment:
        scenario = _with_speeds(
            scenario, topology.equipment, speed_mbps, cards or 1, load_percent is None, note
        )
        if not router_model:
            figures = f"{power.chassis_w:g} W a chassis, {power.card_w:g} W a card"
            note(f"power is modelled: {figures} ({power.source}). For line cards, give --router-model")
        note("each chassis can carry all its cards at full rate, and the policy is the default one")
    scenario = replace(topology, scenario=scenario).powered(power_profile, router_model, source, note)
    scenario, load = _fitted(scenario, load_percent, note)
    return Imported(scenario, tuple(dict.fromkeys(notes)), load)


@dataclass(frozen=True)
class _Day:
    """How one matrix is spread over the day."""

    profile: str | None
    deviation_percent: float | None
    has_periods: bool  # the topology is a scenario, with periods of its own
    note: Note

    def spread(self, scenario: Scenario, matrix: traffic.Matrix) -> Scenario:
        profile = self.profile or (None if self.has_periods else traffic.DEFAULT_PROFILE)
        deviation = (
            traffic.DEFAULT_DEVIATION_PERCENT if self.deviation_percent is None else self.deviation_percent
        )
        if matrix and self.profile is None:
            self.note(f"one matrix gives no daily pattern: assumed {profile or 'a flat one'} (--profile)")
        if matrix and self.deviation_percent is None:
            self.note(f"assumed that each demand strays by up to {deviation:g}% (--deviation)")
        shares = traffic.parse_profile(profile) if profile else None
        return traffic.with_matrix(scenario, matrix, shares, deviation, self.note)


def _check_range(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option}: {value:g} is not between {least:g} and {most:g}")


def _read(
    source: FilePath,
    dialect: Dialect,
    cards: int | None,
    usual_cards: int,
    speed_mbps: float | None,
    note: Note,
    router_model: str | None = None,
) -> Topology:
    _check_range("--cards", cards, 1, 1024)
    _check_range("--speed", speed_mbps, 0.001, 1e9)
    found = read_topology(source, dialect)
    if isinstance(found, Scenario):
        if speed_mbps is not None:
            raise InputError(f"{source}: --speed is for links with no speed, and a scenario has none")
        if cards and any(link.cables for link in found.links):
            raise InputError(f"{source}: its links list their cables, so --cards cannot split them")
        return Topology(_with_cards(found, cards) if cards else found)
    for line in found.notes:
        note(line)
    equipment = gather_equipment(found, source, dialect, note, keep_empty=speed_mbps is not None)
    name = found.name or Path(Path(source).name.removesuffix(".gz")).stem
    speed = speed_mbps or equipment.usual_mbps() or DEFAULT_MBPS
    if router_model and any(cable.a_interface or cable.b_interface for cable in found.cables):
        usual_cards = 1  # each cable is known to be one port
    return Topology(
        equipment.scenario(name, missing_mbps=speed, cards_per_cable=cards or usual_cards), found, equipment
    )


def _with_cards(scenario: Scenario, cards: int) -> Scenario:
    links = (
        link.model_copy(
            update={"cards": cards, "card_capacity_mbps": link.card_capacity_mbps * link.cards / cards}
        )
        for link in scenario.links
    )
    return scenario.model_copy(update={"links": tuple(links)})


def _with_demands(
    topology: Topology,
    path: Traffic,
    link_loads: bool,
    will_fit: bool,
    day: _Day,
    dialect: Dialect,
    note: Note,
) -> Scenario:
    """`will_fit`: a later step scales the traffic to the links, or the links to the traffic."""
    scenario = topology.scenario
    routers = [router.name for router in scenario.routers]
    if link_loads:
        from planner.importers.loads.estimate import estimate_traffic  # SciPy is slow to import

        trace = estimate_traffic(read_loads(path, scenario, topology.equipment, dialect)).trace
    elif not isinstance(path, Prometheus) and (matrix := read_matrix(path, dialect, routers)):
        for line in matrix.notes:
            note(line)
        ids = {str(n): name for n, name in enumerate(routers)} if matrix.by_position else {}
        rates = traffic.matrix_of(matrix.flows, scenario, ids, path, dialect, note)
        for line in sanity.doubts(scenario, list(rates), sum(rates.values())):
            note(line)
        return day.spread(scenario, rates)
    else:
        trace = sanity.with_doubts(scenario, read_trace(path, routers=routers, dialect=dialect))
    for line in trace.notes:
        note(line)
    if not traffic.covers_a_day(trace):
        if not will_fit:
            sanity.check_usable(scenario, trace, str(path))
        return day.spread(scenario, traffic.peak_matrix(trace, note))
    if day.profile or day.deviation_percent is not None:
        raise InputError(f"{path}: a trace gives its own daily pattern; leave out --profile and --deviation")
    sanity.check_usable(scenario, trace, str(path))
    return traffic.with_forecast(scenario, trace, day.has_periods, dialect.time_zone or "UTC", note)


def _with_speeds(
    scenario: Scenario, equipment: Equipment, given: float | None, cards: int, fit_traffic: bool, note: Note
) -> Scenario:
    """Settles the speed of cables that have none: the usual one, or more if the traffic needs it."""
    usual, unknown = equipment.usual_mbps(), equipment.unknown_speeds()
    speed, why = given or usual or DEFAULT_MBPS, ""
    if unknown and given is None and fit_traffic and scenario.demands:
        loads = quick_loads(scenario)
        needed = speed * max(loads.get(name, 0) for name in unknown) * 100 / DEFAULT_LOAD_PERCENT
        if usual is None or needed > usual:
            top = _STANDARD_MBPS[-1]
            speed = next((mbps for mbps in _STANDARD_MBPS if mbps >= needed), top * math.ceil(needed / top))
            why = ", enough for the traffic"
            sized = equipment.scenario(scenario.name, missing_mbps=speed, cards_per_cable=cards)
            scenario = scenario.model_copy(update={"routers": sized.routers, "links": sized.links})
    _note_speed(equipment, speed, f"{why} (--speed)", note)
    return scenario


def _note_speed(equipment: Equipment, mbps: float, more: str, note: Note) -> None:
    if unknown := equipment.unknown_speeds():
        why = ", the median of the others" if mbps == equipment.usual_mbps() else ""
        note(f"links with no speed: {some(unknown)}; assumed {mbps:,.10g} Mbit/s a cable{why}{more}")


def _fitted(scenario: Scenario, load_percent: float | None, note: Note) -> tuple[Scenario, float | None]:
    """Scales the traffic if asked to, and says so if it does not fit."""
    link, share = max(quick_loads(scenario).items(), key=lambda entry: entry[1], default=("", 0.0))
    if not share:
        note("there is no traffic, so a plan would put everything to sleep; give --demands or --gravity")
        return scenario, None
    load = 100 * share
    if load_percent is not None:
        note(f"scaled the traffic by {load_percent / load:.4g}, to {load_percent:g}% of what fits (--load)")
        scenario, load = traffic.scaled(scenario, load_percent / load), load_percent
    if load > 100:
        share, limit = load / 100, scenario.policy.max_utilization
        note(
            f"the traffic may not fit: with everything awake, a quick routing loads {link} to "
            f"{share * limit:,.0%}, and the limit is {limit:.0%}. "
            "Check --unit, scale it with --load 80%, or plan with --best-effort"
        )
    return scenario, round(load, 2)
