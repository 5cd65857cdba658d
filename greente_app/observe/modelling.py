"""Joins what was discovered with the config's figures and the pins."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import permutations

from greente_app.config import Config, SwitchConfig
from greente_app.model.equipment import Cable, Equipment, Identity
from greente_app.model.network import NetworkModel, link_names
from greente_app.model.orders import Pins
from greente_app.observe.placing import Places, doubted_groups, place
from planner.forecast import forecast
from planner.forecast.settings import USUAL_PERIODS
from planner.model.groups import GroupKey
from planner.model.scenario import Link, Router, Scenario

UNKNOWN_SPEED_MBPS = 1000.0  # a guess, which raises a fault


def build_model(config: Config, pins: Pins, equipment: Equipment) -> NetworkModel:
    given, all_pins = config.scenario, (config.pins, pins)
    switches = {switch.dpid: switch for switch in config.switches}
    own_names = {} if config.switches else _own_names(equipment.identities)
    for dpid in filter(config.accepts, sorted(equipment.chassis)):
        switches.setdefault(dpid, SwitchConfig(name=own_names.get(dpid, f"{dpid:016x}"), dpid=dpid))
    names = {dpid: switch.name for dpid, switch in switches.items()}
    at_edge = {end.dpid for end in config.edge_ports or equipment.edge_ports}
    edges = tuple(name for dpid, name in names.items() if dpid in at_edge)
    places: dict[str, Places | None] = {}
    links = {_pinned(link, all_pins): one for link, one in _links(config, names, equipment.cables, places)}
    doubts = doubted_groups(given, list(links), places) if given else {}
    # Before the first switch connects there may be no router at all.
    configured = (Scenario if names else Scenario.model_construct)(
        name=given.name if given else "network",
        policy=config.policy,
        routers=tuple(_routers(config, switches.values(), all_pins, doubts)),
        links=tuple(links),
        periods=given.periods if given else USUAL_PERIODS,
        demands=given.demands if given else (),
        sites=given.sites if given else (),
    )
    bundles = {link.name: bundle for link, bundle in links.items()}
    records = {(names.get(group.dpid), group.name): group for group in equipment.groups}
    groups = {(r.name, one.name): records[r.name, one.name] for r in configured.routers for one in r.groups}
    if len(edges) < 2:
        return NetworkModel(configured, names, edges, bundles, configured, {}, groups, doubts)
    seeded = forecast(configured, None, now=0.0, pairs=permutations(edges, 2))
    return NetworkModel(configured, names, edges, bundles, seeded.scenario, seeded.sources, groups, doubts)


def _routers(
    config: Config, switches: Iterable[SwitchConfig], all_pins: Sequence[Pins], doubts: Collection[GroupKey]
) -> Iterator[Router]:
    given = {router.name: router for router in config.scenario.routers} if config.scenario else {}
    defaults = config.defaults
    for switch in switches:
        router = given.get(switch.name) or Router(
            name=switch.name, power_w=defaults.router_power_w, capacity_mbps=defaults.router_capacity_mbps
        )
        position = switch.model_dump(include={"latitude", "longitude"}, exclude_none=True)
        pinned = router.always_on or any(switch.name in pins.routers for pins in all_pins)
        kept = {name for pins in all_pins for name in pins.groups.get(switch.name, ())}
        groups = tuple(
            one.model_copy(update={"always_on": True})
            if one.name in kept or (switch.name, one.name) in doubts
            else one
            for one in router.groups
        )
        yield router.model_copy(update={**position, "always_on": pinned, "groups": groups})


def _links(
    config: Config, names: Mapping[int, str], cables: Iterable[Cable], places: dict[str, Places | None]
) -> Iterable[tuple[Link, tuple[Cable, ...]]]:
    """Fills in `places`."""
    bundles: defaultdict[frozenset[str], tuple[Cable, ...]] = defaultdict(tuple)
    for cable in sorted(cables, key=lambda cable: cable.ends):
        if cable.a.dpid in names and cable.b.dpid in names:
            bundles[frozenset(names[end.dpid] for end in cable.ends)] += (cable,)
    links = {}
    for link in config.scenario.links if config.scenario else ():
        if bundle := bundles.pop(frozenset((link.a, link.b)), None):
            capacity = min(link.card_capacity_mbps, _slowed(config, bundle))
            placed = places[link.name] = place(config, link, bundle) if link.cables else {}
            listed = tuple(link.cables[index] for index in placed or ())
            changes = {"cards": len(bundle), "card_capacity_mbps": capacity, "cables": listed}
            links[link.name] = link.model_copy(update=changes), tuple(placed.values()) if placed else bundle
    for ends, bundle in bundles.items():
        a, b = sorted(ends)
        name = f"{a}-{b}"
        while name in links:  # A-B to C, and A to B-C
            name += "'"
        speed = min((cable.speed_mbps for cable in bundle if cable.speed_mbps), default=UNKNOWN_SPEED_MBPS)
        capacity = min(
            config.defaults.card_capacity_mbps or speed * config.measurement.scale, _slowed(config, bundle)
        )
        power = config.defaults.card_power_w
        link = Link(name=name, a=a, b=b, cards=len(bundle), card_capacity_mbps=capacity, card_power_w=power)
        links[name] = link, bundle
    return links.values()


def _slowed(config: Config, bundle: Iterable[Cable]) -> float:
    """A speed that has dropped overrules the config. One that was always lower may be an emulation's."""
    speeds = (cable.speed_mbps for cable in bundle if cable.speed_mbps < cable.top_speed_mbps)
    return min(speeds, default=math.inf) * config.measurement.scale


def _pinned(link: Link, all_pins: Sequence[Pins]) -> Link:
    names = link_names(link)
    maintenance = link.maintenance or any(names & set(pins.maintenance) for pins in all_pins)
    pinned = link.always_on or any(names & set(pins.links) for pins in all_pins)
    return link.model_copy(update={"maintenance": maintenance, "always_on": pinned and not maintenance})


def _own_names(identities: Mapping[int, Identity]) -> dict[int, str]:
    """What switches call themselves, where that is plain and tells them apart."""
    counts = Counter(identity.name for identity in identities.values())
    return {
        dpid: identity.name
        for dpid, identity in identities.items()
        if counts[identity.name] == 1 and re.fullmatch(r"[A-Za-z][\w.-]{0,14}", identity.name, re.ASCII)
    }
