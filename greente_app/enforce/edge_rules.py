"""The rules that do not depend on paths: admission, counting, ARP and delivery."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from ipaddress import IPv4Network

from greente_app.config import EdgePort, SwitchConfig
from greente_app.model.equipment import Host
from greente_app.model.openflow import ARP, CONTROLLER, IN_PORT, IPV4, LLDP, Actions, End, Selector
from greente_app.model.pipeline import (
    ADMIT,
    COUNT,
    DELIVER,
    GATEWAY_MAC,
    INGRESS,
    NORMAL,
    PREFERRED,
    Rules,
    delivery,
    prefix_selector,
    selector,
)

ARP_REQUEST, ARP_REPLY = 1, 2
TO_CONTROLLER: Actions = (("output", CONTROLLER),)
PROBES: Rules = {selector(ADMIT, NORMAL, eth_type=LLDP): TO_CONTROLLER}
EVERYWHERE = IPv4Network("0.0.0.0/0")


def configured_rules(dpid: int, switches: Sequence[SwitchConfig], hosts: Iterable[Host]) -> Rules:
    """Traffic is routed by the config's prefixes."""
    rules = dict(PROBES)
    ports = {edge.port: edge for switch in switches if switch.dpid == dpid for edge in switch.edge}
    if not ports:
        return rules
    for port, edge in ports.items():
        rules.update(_admission(port, ()))
        rules[selector(ADMIT, PREFERRED - 1, in_port=port)] = ()  # drops outsiders' labels and LLDP
        rules.update({prefix_selector(DELIVER, prefix): TO_CONTROLLER for prefix in edge.prefixes})
    for switch in switches:
        for prefix in (prefix for edge in switch.edge for prefix in edge.prefixes):
            rules[prefix_selector(COUNT, prefix)] = _towards(switch.dpid, dpid)
    for host in hosts:
        if host.end.dpid == dpid:
            rules.update(_gateway_rules(host, ports[host.end.port]))
    return rules


def learned_rules(dpid: int, edges: Collection[End], hosts: Iterable[Host]) -> Rules:
    """Traffic is routed by host. The controller hears of each unknown sender and receiver."""
    rules = dict(PROBES)
    ports = [end.port for end in edges if end.dpid == dpid]
    if not ports:
        return rules
    for port in ports:
        rules.update(_admission(port, TO_CONTROLLER))
    rules.update({prefix_selector(table, EVERYWHERE): TO_CONTROLLER for table in (COUNT, DELIVER)})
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
            rules[prefix_selector(DELIVER, _alone(host.ip))] = delivery(host)
    return rules


@lru_cache(maxsize=65_536)
def _alone(address: str) -> IPv4Network:
    return IPv4Network(address)


def _admission(port: int, first: Actions) -> Rules:
    return {
        selector(ADMIT, PREFERRED, in_port=port, eth_type=IPV4): (*first, ("goto", COUNT)),
        selector(ADMIT, PREFERRED, in_port=port, eth_type=ARP): TO_CONTROLLER,
    }


def _towards(destination: int, here: int) -> Actions:
    return (("goto", DELIVER),) if destination == here else (("metadata", destination), ("goto", INGRESS))


def _gateway_rules(host: Host, edge: EdgePort) -> Rules:
    behind = edge.prefixes if edge.next_hop else (_alone(host.ip),)
    rules = {prefix_selector(DELIVER, prefix): delivery(host) for prefix in behind}
    # The switch itself answers a known host, whose ARP entry thus outlives the controller.
    gateway = str(edge.address)
    rules[_asking(host, arp_tpa=gateway)] = (*_back_to(host), ("arp_tpa", host.ip), *_answer_as(gateway))
    return rules


def _asking(host: Host, **match: str) -> Selector:
    sender: dict[str, int | str] = {"in_port": host.end.port, "arp_sha": host.mac, "arp_spa": host.ip}
    return selector(ADMIT, PREFERRED + 1, eth_type=ARP, arp_op=ARP_REQUEST, **sender, **match)


def _back_to(host: Host) -> Actions:
    return ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), ("arp_tha", host.mac)


def _answer_as(address: str) -> Actions:
    return ("arp_op", ARP_REPLY), ("arp_sha", GATEWAY_MAC), ("arp_spa", address), ("output", IN_PORT)
