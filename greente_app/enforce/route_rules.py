"""One edge switch's rules for addresses: which switch each leaves by, and to which host."""

import math
from typing import NamedTuple

from greente_app.config import Config
from greente_app.config.routing import Homes
from greente_app.model.addresses import EVERYWHERE, LINK_LOCAL, UNROUTED, alone, family, ip_field, is_routable
from greente_app.model.decision import Exits
from greente_app.model.equipment import Host, Place
from greente_app.model.openflow import ANY_ADDRESS, Actions
from greente_app.model.pipeline import (
    DELIVER,
    EMIT,
    INGRESS,
    OVERRIDING,
    ROUTE,
    TO_CONTROLLER,
    TOO_BIG,
    Rules,
    addressed_to,
    argument,
    prefix_selector,
    selector,
)
from greente_app.model.snapshot import Snapshot


class Steering(NamedTuple):
    """The part of a decision that these rules follow."""

    exits: Exits
    largest_packet: float = math.inf


def size_limit(dpid: int, place: Place, seen: Snapshot, largest_packet: float) -> float:
    """The largest packet that gets from a switch to a place."""
    return min(seen.edge_sizes.get(place, math.inf), math.inf if place.end.dpid == dpid else largest_packet)


def largest_arriving(dpid: int, seen: Snapshot, config: Config) -> int:
    sizes = (size for place, size in seen.edge_sizes.items() if place.end.dpid == dpid)
    return max(sizes, default=config.forwarding.mtu)


class RouteRules:
    def __init__(self, dpid: int, seen: Snapshot, config: Config, steering: Steering) -> None:
        self._dpid, self._seen, self._routing, self._steering = dpid, seen, config.routing, steering
        self._largest = 0 if dpid in seen.refusing_size_checks else largest_arriving(dpid, seen, config)
        self._ways: dict[Place, Actions] = {}
        families = config.routing.families
        muted = {address for place, address in seen.muted if place == dpid}
        self._punt = () if ANY_ADDRESS in muted else TO_CONTROLLER
        self.rules: Rules = {prefix_selector(ROUTE, one): () for one in UNROUTED if family(one) in families}
        for prefix in (one for one in LINK_LOCAL if family(one) in families):
            source = {ip_field("src", prefix): str(prefix)}
            self.rules[selector(INGRESS, OVERRIDING + 1, eth_type=family(prefix), **source)] = ()
        if config.learns_edges:
            self._route_by_host()
        else:
            self._route_by_prefix()
        for table in (ROUTE, DELIVER) if config.learns_edges else (DELIVER,):
            for rule in (prefix_selector(table, alone(address)) for address in muted - {ANY_ADDRESS}):
                if self.rules.get(rule, TO_CONTROLLER) == TO_CONTROLLER:
                    self.rules[rule] = ()
        if any(argument(way, "check_size") for way in self._ways.values()):
            self.rules.update(dict.fromkeys(TOO_BIG, TO_CONTROLLER))

    def _route_by_host(self) -> None:
        """The controller hears of each unknown receiver."""
        for everywhere in EVERYWHERE.values():
            self.rules.update({prefix_selector(table, everywhere): self._punt for table in (ROUTE, DELIVER)})
        for host in self._seen.hosts:
            self.rules[prefix_selector(ROUTE, alone(host.ip))] = self._towards(host.place)
            if host.end.dpid == self._dpid:
                self.rules[prefix_selector(DELIVER, alone(host.ip))] = _delivery(host)

    def _route_by_prefix(self) -> None:
        routing, rules = self._routing, self.rules
        hosts = {(host.ip, host.place): host for host in self._seen.hosts}
        for address in routing.gateways:
            if family(address) in routing.families:
                rules[prefix_selector(ROUTE, alone(address))] = TO_CONTROLLER
        for prefix, homes in routing.homes.items():
            places = self._ranked(homes)
            rules[prefix_selector(ROUTE, prefix)] = self._towards(places[0])
            if own := next((place for place in places if place.end.dpid == self._dpid), None):
                router = hosts.get((routing.edges[own].next_hop_for(prefix) or "", own))
                rules[prefix_selector(DELIVER, prefix)] = _delivery(router) if router else self._punt
        for address in {ip for ip, place in hosts if routing.shared or place.end.dpid == self._dpid}:
            # A host in a subnet that several places share may be at any of them, or at all.
            homes = routing.homes_of(address)
            found = [host for place in self._ranked(homes) if (host := hosts.get((address, place)))]
            found.sort(
                key=lambda host: (
                    host.place in self._seen.dead_places or (host.ip, host.place) in self._seen.silent
                )
            )
            if found and len(homes) > 1 and found[0].place not in self._seen.dead_places:
                rules[prefix_selector(ROUTE, alone(address))] = self._towards(found[0].place)
            here = (host for host in found if host.end.dpid == self._dpid)
            if (host := next(here, None)) and (len(homes) == 1 or host.place not in self._seen.dead_places):
                rules[prefix_selector(DELIVER, alone(address))] = _delivery(host)
        for hop, place in routing.next_hops:
            # No packet gets to it, but a restart finds its next hop there.
            if place.end.dpid == self._dpid and not is_routable(hop) and (host := hosts.get((hop, place))):
                rules[prefix_selector(DELIVER, alone(hop))] = _delivery(host)

    def _ranked(self, homes: Homes) -> Homes:
        return self._steering.exits.get((self._dpid, homes), homes) if len(homes) > 1 else homes

    def _towards(self, place: Place) -> Actions:
        if place not in self._ways:
            limit = size_limit(self._dpid, place, self._seen, self._steering.largest_packet)
            check: Actions = (("check_size", int(limit)),) if limit < self._largest else ()
            remote = ("metadata", place.end.dpid), ("goto", INGRESS)
            self._ways[place] = (
                (*check, ("goto", DELIVER)) if place.end.dpid == self._dpid else (*check, *remote)
            )
        return self._ways[place]


def _delivery(host: Host) -> Actions:
    return *addressed_to(host), ("metadata", host.end.port), ("goto", EMIT)
