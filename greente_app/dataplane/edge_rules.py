"""The rules that do not depend on paths: admission, counting, ARP and delivery."""

from collections.abc import Iterable, Sequence
from ipaddress import IPv4Network
from typing import NamedTuple

from greente_app.config import EdgePort, SwitchConfig
from greente_app.dataplane.pipeline import (
    ADMIT,
    COUNT,
    DELIVER,
    INGRESS,
    NORMAL,
    PREFERRED,
    Rules,
    prefix_selector,
    selector,
)
from greente_app.openflow.messages import ARP, CONTROLLER, IN_PORT, IPV4, LLDP, Actions

GATEWAY_MAC = "02:47:54:45:00:01"  # locally administered
ARP_REQUEST, ARP_REPLY = 1, 2
TO_CONTROLLER: Actions = (("output", CONTROLLER),)


class Host(NamedTuple):
    ip: str
    mac: str
    port: int


def edge_rules(dpid: int, switches: Sequence[SwitchConfig], hosts: Iterable[Host]) -> Rules:
    rules: Rules = {selector(ADMIT, NORMAL, eth_type=LLDP): TO_CONTROLLER}
    ports = {edge.port: edge for switch in switches if switch.dpid == dpid for edge in switch.edge}
    if not ports:
        return rules
    for port, edge in ports.items():
        rules[selector(ADMIT, PREFERRED, in_port=port, eth_type=IPV4)] = (("goto", COUNT),)
        rules[selector(ADMIT, PREFERRED, in_port=port, eth_type=ARP)] = TO_CONTROLLER
        rules[selector(ADMIT, PREFERRED - 1, in_port=port)] = ()  # drops outsiders' labels and LLDP
        rules.update({prefix_selector(DELIVER, prefix): TO_CONTROLLER for prefix in edge.prefixes})
    for switch in switches:
        onward: Actions = (("metadata", switch.dpid), ("goto", INGRESS))
        for prefix in (prefix for edge in switch.edge for prefix in edge.prefixes):
            rules[prefix_selector(COUNT, prefix)] = (("goto", DELIVER),) if switch.dpid == dpid else onward
    for host in hosts:
        rules.update(_host_rules(host, ports[host.port]))
    return rules


def delivery(host: Host) -> Actions:
    return ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), ("dec_ip_ttl", 0), ("output", host.port)


def hosts_in(rules: Rules) -> list[Host]:
    """The hosts that a switch's rules show it had learned."""
    matches = (dict(rule.match) for rule in rules if rule.table == ADMIT)
    return [
        Host(str(match["arp_spa"]), str(match["arp_sha"]), int(match["in_port"]))
        for match in matches
        if {"arp_spa", "arp_sha", "in_port"} <= match.keys()
    ]


def _host_rules(host: Host, edge: EdgePort) -> Rules:
    behind = edge.prefixes if edge.next_hop else (IPv4Network(host.ip),)
    rules = {prefix_selector(DELIVER, prefix): delivery(host) for prefix in behind}
    # The switch itself answers a known host, whose ARP entry thus outlives the controller.
    gateway = str(edge.address)
    asking = selector(
        ADMIT,
        PREFERRED + 1,
        in_port=host.port,
        eth_type=ARP,
        arp_op=ARP_REQUEST,
        arp_sha=host.mac,
        arp_spa=host.ip,
        arp_tpa=gateway,
    )
    rules[asking] = (
        ("eth_src", GATEWAY_MAC),
        ("eth_dst", host.mac),
        ("arp_op", ARP_REPLY),
        ("arp_sha", GATEWAY_MAC),
        ("arp_spa", gateway),
        ("arp_tha", host.mac),
        ("arp_tpa", host.ip),
        ("output", IN_PORT),
    )
    return rules
