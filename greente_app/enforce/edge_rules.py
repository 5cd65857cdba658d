"""The rules that do not depend on paths: what an edge port admits, and the answers to ARP."""

from greente_app.config import Config
from greente_app.config.routing import Routing
from greente_app.enforce.route_rules import RouteRules, Steering
from greente_app.model.addresses import GATEWAY_MAC, alone, family, ip_field
from greente_app.model.equipment import Host, Place
from greente_app.model.openflow import (
    ANY_TAG,
    ARP,
    ICMPV6,
    IN_PORT,
    IPV4,
    IPV6,
    LLDP,
    TAGGED,
    Actions,
    Selector,
)
from greente_app.model.pipeline import (
    ADMIT,
    DELIVER,
    EMIT,
    NORMAL,
    PREFERRED,
    ROUTE,
    TO_CONTROLLER,
    Rules,
    mark_rule,
    selector,
)
from greente_app.model.snapshot import Snapshot

ARP_REQUEST, ARP_REPLY, SOLICITATION, ADVERTISEMENT = 1, 2, 135, 136
GROUP_MACS = "01:00:00:00:00:00/01:00:00:00:00:00"


def edge_rules(dpid: int, seen: Snapshot, config: Config, steering: Steering) -> Rules:
    rules = {selector(ADMIT, NORMAL, eth_type=LLDP): TO_CONTROLLER}
    rules.update(mark_rule(mark) for mark in seen.marks if mark.end.dpid == dpid)
    places = map(Place, seen.edge_ports) if config.learns_edges else config.routing.edges
    for place in (own := [place for place in places if place.end.dpid == dpid]):
        rules.update(_admission(place, config))
    if not own:
        return rules
    # Answers reach us from a table of their own, so that a flood of questions is limited apart from them.
    rules[selector(EMIT, NORMAL, metadata=0)] = TO_CONTROLLER
    for host in seen.hosts:
        rules.update(
            _learned_host(dpid, host) if config.learns_edges else _configured_host(dpid, host, config.routing)
        )
    return rules | RouteRules(dpid, seen, config, steering).rules


def _admission(place: Place, config: Config) -> Rules:
    def arriving(priority: int, **match: int | str) -> Selector:
        return selector(ADMIT, priority, in_port=port, vlan_vid=_tag(place), **match)

    port, answers = place.end.port, (("goto", EMIT),)
    first: Actions = (("pop_vlan", 0), ("metadata", place.vlan)) if place.vlan else ()
    rules: Rules = {
        arriving(PREFERRED, eth_type=ARP): TO_CONTROLLER,
        arriving(PREFERRED + 1, eth_type=ARP, arp_op=ARP_REPLY): answers,
        selector(ADMIT, PREFERRED - 2, in_port=port, vlan_vid=ANY_TAG): (),  # the meter reads its counter
        selector(EMIT, NORMAL, metadata=port): (("output", port),),
        selector(EMIT, PREFERRED, metadata=port, in_port=port): (("output", IN_PORT),),
    }
    if config.learns_edges:
        first = TO_CONTROLLER  # a copy, until the sender is known
    else:
        rules[selector(ADMIT, PREFERRED - 3, in_port=port)] = ()  # drops outsiders' labels and LLDP
    for eth_type in config.routing.families:
        rules[arriving(PREFERRED, eth_type=eth_type)] = (*first, ("goto", ROUTE))
        rules[arriving(PREFERRED + 2, eth_type=eth_type, eth_dst=GROUP_MACS)] = ()
    if IPV6 in config.routing.families:
        for kind, actions in ((SOLICITATION, TO_CONTROLLER), (ADVERTISEMENT, answers)):
            rules[arriving(PREFERRED + 3, eth_type=IPV6, ip_proto=ICMPV6, icmpv6_type=kind)] = actions
    if place.vlan:  # what a configured tag carries besides IP is dropped, but not counted
        rules[arriving(PREFERRED - 1)] = ()
    return rules


def _configured_host(dpid: int, host: Host, routing: Routing) -> Rules:
    """The switch itself answers a known host, whose ARP entry thus outlives the controller."""
    edge = routing.edges.get(host.place) if host.end.dpid == dpid and family(host.ip) == IPV4 else None
    if not (gateway := edge and edge.gateway_for(host.ip)):
        return {}
    return {_asking(host, arp_tpa=gateway): (*_back_to(host), ("arp_tpa", host.ip), *_answer_as(gateway))}


def _learned_host(dpid: int, host: Host) -> Rules:
    """The switch confirms what a host has been told by ARP before, so that it outlives the controller."""
    rules: Rules = {}
    if family(host.ip) == IPV4:
        rules[selector(DELIVER, NORMAL, eth_type=ARP, arp_tpa=host.ip)] = _answer_as(host.ip)
    if host.end.dpid == dpid:
        if family(host.ip) == IPV4:
            rules[_asking(host, eth_dst=GATEWAY_MAC)] = (*_back_to(host), ("goto", DELIVER))
        sender = {"eth_src": host.mac, ip_field("src", host.ip): str(alone(host.ip))}
        known = selector(
            ADMIT, PREFERRED + 1, in_port=host.end.port, vlan_vid=0, eth_type=family(host.ip), **sender
        )
        rules[known] = (("goto", ROUTE),)
    return rules


def _tag(place: Place) -> int:
    return TAGGED | place.vlan if place.vlan else 0


def _asking(host: Host, **match: str) -> Selector:
    sender: dict[str, int | str] = {"in_port": host.end.port, "arp_sha": host.mac, "arp_spa": host.ip}
    return selector(
        ADMIT, PREFERRED + 1, vlan_vid=_tag(host.place), eth_type=ARP, arp_op=ARP_REQUEST, **sender, **match
    )


def _back_to(host: Host) -> Actions:
    return ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), ("arp_tha", host.mac)


def _answer_as(address: str) -> Actions:
    return ("arp_op", ARP_REPLY), ("arp_sha", GATEWAY_MAC), ("arp_spa", address), ("output", IN_PORT)
