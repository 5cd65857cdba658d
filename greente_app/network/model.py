"""The discovered network in the planner's terms, with the config's figures and all pins applied."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import permutations

from greente_app.config import Config, Pins, SwitchConfig
from greente_app.dataplane.pipeline import Pair, Route
from greente_app.openflow.messages import End
from greente_app.store.records import Cable, Equipment, Identity
from planner.forecast import forecast
from planner.forecast.settings import USUAL_PERIODS
from planner.model.plan import Path
from planner.model.scenario import Link, Router, Scenario

UNKNOWN_SPEED_MBPS = 1000.0


class NetworkModel:
    def __init__(self, config: Config, pins: Pins, equipment: Equipment) -> None:
        self._config = config
        self._pins = (config.pins, pins)
        switches = {switch.dpid: switch for switch in config.switches}
        own_names = {} if config.switches else _own_names(equipment.identities)
        for dpid in filter(config.accepts, sorted(equipment.chassis)):
            switches.setdefault(dpid, SwitchConfig(name=own_names.get(dpid, f"{dpid:016x}"), dpid=dpid))
        self.names = {dpid: switch.name for dpid, switch in switches.items()}
        self.dpids = {name: dpid for dpid, name in self.names.items()}
        at_edge = {end.dpid for end in config.edge_ports or equipment.edge_ports}
        self.edges = tuple(name for dpid, name in self.names.items() if dpid in at_edge)
        given = {router.name: router for router in config.scenario.routers} if config.scenario else {}
        self.routers = {
            dpid: self._router(switch, given.get(switch.name)) for dpid, switch in switches.items()
        }
        self.links: dict[str, Link] = {}
        self.bundles: dict[str, tuple[Cable, ...]] = {}
        self._add_links(one for one in equipment.cables if one.a.dpid in switches and one.b.dpid in switches)
        self.link_of = {cable: self.links[name] for name, bundle in self.bundles.items() for cable in bundle}
        self.between = {hop: link for link in self.links.values() for hop in permutations((link.a, link.b))}
        self.peers = {near: far for cable in self.link_of for near, far in permutations(cable.ends)}
        self.pairs: dict[str, Pair] = {
            f"{a}>{b}": (self.dpids[a], self.dpids[b]) for a, b in permutations(self.edges, 2)
        }
        self.configured = self._scenario()
        seeded = (
            forecast(self.configured, None, now=0.0, pairs=permutations(self.edges, 2))
            if self.pairs
            else None
        )
        self.scenario = seeded.scenario if seeded else self.configured  # has a demand for every pair
        self.sources = seeded.sources if seeded else {}
        self.digest = hashlib.sha256(self.scenario.model_dump_json().encode()).hexdigest()

    def end_at(self, cable: Cable, router: str) -> End:
        return cable.a if cable.a.dpid == self.dpids[router] else cable.b

    def path_of(self, route: Route) -> Path:
        return self.names[route[0][0].dpid], *(self.names[self.peers[end].dpid] for end in route[0])

    def _scenario(self) -> Scenario:
        given = self._config.scenario
        # Before the first switch connects there may be no router at all.
        build = Scenario if self.routers else Scenario.model_construct
        return build(
            name=given.name if given else "network",
            policy=self._config.policy,
            routers=tuple(self.routers.values()),
            links=tuple(self.links.values()),
            periods=given.periods if given else USUAL_PERIODS,
            demands=given.demands if given else (),
            sites=given.sites if given else (),
        )

    def _router(self, switch: SwitchConfig, given: Router | None) -> Router:
        defaults = self._config.defaults
        router = given or Router(
            name=switch.name, power_w=defaults.router_power_w, capacity_mbps=defaults.router_capacity_mbps
        )
        place = {
            name: value for name in ("latitude", "longitude") if (value := getattr(switch, name)) is not None
        }
        pinned = router.always_on or any(switch.name in pins.routers for pins in self._pins)
        return router.model_copy(update={**place, "always_on": pinned})

    def _add_links(self, cables: Iterable[Cable]) -> None:
        bundles: defaultdict[frozenset[str], list[Cable]] = defaultdict(list)
        for cable in sorted(cables, key=lambda cable: cable.ends):
            bundles[frozenset(self.names[end.dpid] for end in cable.ends)].append(cable)
        for link in self._config.scenario.links if self._config.scenario else ():
            if bundle := bundles.pop(frozenset((link.a, link.b)), None):
                self._add_link(link, bundle)
        for ends, bundle in bundles.items():
            self._add_link(self._unlisted_link(min(ends), max(ends), bundle), bundle)

    def _unlisted_link(self, a: str, b: str, bundle: list[Cable]) -> Link:
        name = f"{a}-{b}"
        while name in self.links:  # A-B to C, and A to B-C
            name += "'"
        speed = min(cable.speed_mbps for cable in bundle) or UNKNOWN_SPEED_MBPS
        defaults = self._config.defaults
        capacity = defaults.card_capacity_mbps or speed * self._config.measurement.scale
        return Link(
            name=name, a=a, b=b, cards=1, card_capacity_mbps=capacity, card_power_w=defaults.card_power_w
        )

    def _add_link(self, link: Link, bundle: list[Cable]) -> None:
        names = link_names(link)
        maintenance = link.maintenance or any(names & set(pins.maintenance) for pins in self._pins)
        pinned = link.always_on or any(names & set(pins.links) for pins in self._pins)
        changes = {"cards": len(bundle), "maintenance": maintenance, "always_on": pinned and not maintenance}
        self.links[link.name] = link.model_copy(update=changes)
        self.bundles[link.name] = tuple(bundle)


def _own_names(identities: Mapping[int, Identity]) -> dict[int, str]:
    """What switches call themselves, where that is plain and tells them apart."""
    counts = Counter(identity.name for identity in identities.values())
    return {
        dpid: identity.name
        for dpid, identity in identities.items()
        if counts[identity.name] == 1 and re.fullmatch(r"[A-Za-z][\w.-]{0,14}", identity.name, re.ASCII)
    }


def link_names(link: Link) -> set[str]:
    """What a pin may call a link."""
    return {link.name, f"{link.a}-{link.b}", f"{link.b}-{link.a}"}
