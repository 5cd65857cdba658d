"""The rules that do not depend on paths: admission, counting, ARP and delivery."""

from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network

from greente_app.config import Config
from greente_app.model.equipment import Host
from greente_app.model.openflow import ANY_ADDRESS, ARP, CONTROLLER, IN_PORT, IPV4, LLDP, Actions, Selector
from greente_app.model.pipeline import (
    ADMIT,
    COUNT,
    DELIVER,
    EMIT,
    GATEWAY_MAC,
    INGRESS,
    NORMAL,
    PREFERRED,
    Rules,
    addressed_to,
    mark_rule,
    prefix_selector,
    selector,
)
from greente_app.model.snapshot import Snapshot

ARP_REQUEST, ARP_REPLY = 1, 2
TO_CONTROLLER: Actions = (("output", CONTROLLER),)
PROBES: Rules = {selector(ADMIT, NORMAL, eth_type=LLDP): TO_CONTROLLER}
EVERYWHERE = IPv4Network("0.0.0.0/0")
# This network, loopback, link-local, and multicast and above. Only a prefix within one of them is routed.
UNROUTED = tuple(map(IPv4Network, ("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")))
GROUP_MACS = "01:00:00:00:00:00/01:00:00:00:00:00"


def edge_rules(dpid: int, seen: Snapshot, config: Config) -> Rules:
    rules = PROBES | dict(mark_rule(mark) for mark in seen.marks if mark.end.dpid == dpid)
    ports = [end.port for end in seen.edge_ports if end.dpid == dpid]
    if not ports:
        return rules
    rules.update({prefix_selector(COUNT, prefix): () for prefix in UNROUTED})
    muted = {address for place, address in seen.muted if place == dpid}
    punt = () if ANY_ADDRESS in muted else TO_CONTROLLER
    for table in (COUNT, DELIVER) if config.learns_edges else (DELIVER,):
        rules.update({prefix_selector(table, _alone(address)): () for address in muted - {ANY_ADDRESS}})
    for port in ports:
        rules.update(_port_rules(port, TO_CONTROLLER if config.learns_edges else ()))
    if config.learns_edges:
        return rules | _learned_rules(dpid, seen.hosts, punt)
    return rules | _configured_rules(dpid, config, seen.hosts, punt)


def _port_rules(port: int, first: Actions) -> Rules:
    return {
        selector(ADMIT, PREFERRED, in_port=port, eth_type=IPV4): (*first, ("goto", COUNT)),
        selector(ADMIT, PREFERRED, in_port=port, eth_type=ARP): TO_CONTROLLER,
        selector(ADMIT, PREFERRED + 2, in_port=port, eth_type=IPV4, eth_dst=GROUP_MACS): (),
        selector(EMIT, NORMAL, metadata=port): (("output", port),),
        selector(EMIT, PREFERRED, metadata=port, in_port=port): (("output", IN_PORT),),
    }


def _configured_rules(dpid: int, config: Config, hosts: Iterable[Host], punt: Actions) -> Rules:
    """Traffic is routed by the config's prefixes."""
    rules: Rules = {}
    for end, edge in config.edge_ports.items():
        rules.update({prefix_selector(COUNT, prefix): _towards(end.dpid, dpid) for prefix in edge.prefixes})
        if end.dpid == dpid:
            rules[selector(ADMIT, PREFERRED - 1, in_port=end.port)] = ()  # drops outsiders' labels and LLDP
            rules.update({prefix_selector(DELIVER, prefix): punt for prefix in edge.prefixes})
    for host in hosts:
        if host.end.dpid == dpid and (its_port := config.edge_ports.get(host.end)):
            behind, gateway = (
                its_port.prefixes if its_port.next_hop else (_alone(host.ip),),
                str(its_port.address),
            )
            rules.update({prefix_selector(DELIVER, prefix): _delivery(host) for prefix in behind})
            # The switch itself answers a known host, whose ARP entry thus outlives the controller.
            rules[_asking(host, arp_tpa=gateway)] = (
                *_back_to(host),
                ("arp_tpa", host.ip),
                *_answer_as(gateway),
            )
    return rules


def _learned_rules(dpid: int, hosts: Iterable[Host], punt: Actions) -> Rules:
    """Traffic is routed by host. The controller hears of each unknown sender and receiver."""
    rules = {prefix_selector(table, EVERYWHERE): punt for table in (COUNT, DELIVER)}
    for host in hosts:
        rules[prefix_selector(COUNT, _alone(host.ip))] = _towards(host.end.dpid, dpid)
        rules[selector(DELIVER, NORMAL, eth_type=ARP, arp_tpa=host.ip)] = _answer_as(host.ip)
        if host.end.dpid == dpid:
            # The switch confirms what a host has been told before, so that it outlives the controller.
            rules[_asking(host, eth_dst=GATEWAY_MAC)] = (*_back_to(host), ("goto", DELIVER))
            known = selector(
                ADMIT, PREFERRED + 1, in_port=host.end.port, eth_type=IPV4, eth_src=host.mac, ipv4_src=host.ip
            )
            rules[known] = (("goto", COUNT),)
            rules[prefix_selector(DELIVER, _alone(host.ip))] = _delivery(host)
    return rules


@lru_cache(maxsize=65_536)
def _alone(address: str) -> IPv4Network:
    return IPv4Network(address)


def _towards(destination: int, here: int) -> Actions:
    return (("goto", DELIVER),) if destination == here else (("metadata", destination), ("goto", INGRESS))


def _delivery(host: Host) -> Actions:
    return *addressed_to(host), ("metadata", host.end.port), ("goto", EMIT)


def _asking(host: Host, **match: str) -> Selector:
    sender: dict[str, int | str] = {"in_port": host.end.port, "arp_sha": host.mac, "arp_spa": host.ip}
    return selector(ADMIT, PREFERRED + 1, eth_type=ARP, arp_op=ARP_REQUEST, **sender, **match)


def _back_to(host: Host) -> Actions:
    return ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), ("arp_tha", host.mac)


def _answer_as(address: str) -> Actions:
    return ("arp_op", ARP_REPLY), ("arp_sha", GATEWAY_MAC), ("arp_spa", address), ("output", IN_PORT)
