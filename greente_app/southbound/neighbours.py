"""ARP and neighbour discovery, which the rest of the controller takes as one."""

from ipaddress import IPv6Address
from typing import Any

from greente_app.model.addresses import family
from greente_app.model.openflow import ARP, ICMPV6, IPV6, NO_MAC, VLAN, Arp
from greente_app.southbound.framework import arp, ethernet, icmpv6, ipv6, vlan
from greente_app.southbound.layers import HEADER_BYTES, serialized

BROADCAST = "ff:ff:ff:ff:ff:ff"
ON_LINK = 255  # the hop limit that shows that no router passed it on
ROUTER, SOLICITED, OVERRIDE = 4, 2, 1
SOLICITED_NODE = int(IPv6Address("ff02::1:ff00:0"))


def neighbour_frame(message: Arp) -> bytes:
    to_all, eth_type = message.target_mac == NO_MAC, IPV6 if family(message.target_ip) == IPV6 else ARP
    if eth_type == ARP:
        opcode = arp.ARP_REQUEST if message.is_request else arp.ARP_REPLY
        destination, layers = BROADCAST if to_all else message.target_mac, [arp.arp_ip(opcode, *message[1:5])]
    else:
        group = IPv6Address(SOLICITED_NODE | int(IPv6Address(message.target_ip)) & 0xFFFFFF)
        destination = f"33:33:{group.packed[-4:].hex(':')}" if to_all else message.target_mac
        receiver = str(group) if to_all else message.target_ip
        layers = [
            ipv6.ipv6(nxt=ICMPV6, hop_limit=ON_LINK, src=message.sender_ip, dst=receiver),
            _discovery(message),
        ]
    tag = [vlan.vlan(vid=message.vlan, ethertype=eth_type)] if message.vlan else []
    frame = serialized(
        ethernet.ethernet(destination, message.sender_mac, VLAN if tag else eth_type), *tag, *layers
    )
    return frame.ljust(HEADER_BYTES + 4 * len(tag) + message.size, b"\0")


def read_neighbour(header: Any, kind: Any, payload: bytes, tag: int) -> Arp | None:
    body, inner, rest = kind.parser(payload)
    if kind is arp.arp:
        return Arp(body.opcode == arp.ARP_REQUEST, body.src_mac, body.src_ip, body.dst_mac, body.dst_ip, tag)
    if inner is not icmpv6.icmpv6 or kind is not ipv6.ipv6:
        return None
    message = inner.parser(rest)[0]
    if message.type_ not in (icmpv6.ND_NEIGHBOR_SOLICIT, icmpv6.ND_NEIGHBOR_ADVERT):
        return None
    if body.hop_limit != ON_LINK or message.code:
        raise ValueError("it did not come from this link")
    source, about = str(IPv6Address(body.src)), str(IPv6Address(message.data.dst))
    if message.type_ == icmpv6.ND_NEIGHBOR_SOLICIT:
        return Arp(True, header.src, source, NO_MAC, about, tag)
    mac = message.data.option.hw_src if isinstance(message.data.option, icmpv6.nd_option_tla) else header.src
    return Arp(False, mac, about, header.dst, body.dst, tag)


def _discovery(message: Arp) -> Any:
    if message.is_request:
        question = icmpv6.nd_neighbor(0, message.target_ip, icmpv6.nd_option_sla(hw_src=message.sender_mac))
        return icmpv6.icmpv6(icmpv6.ND_NEIGHBOR_SOLICIT, data=question)
    own = icmpv6.nd_option_tla(hw_src=message.sender_mac)
    return icmpv6.icmpv6(
        icmpv6.ND_NEIGHBOR_ADVERT,
        data=icmpv6.nd_neighbor(ROUTER | SOLICITED | OVERRIDE, message.sender_ip, own),
    )
