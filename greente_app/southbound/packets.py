"""Reads IP packets that a switch could not forward, and makes the ICMP answers and the fragments."""

from ipaddress import ip_address
from typing import Any, Literal

from greente_app.model.openflow import (
    ICMP,
    ICMPV6,
    IPV4,
    IPV6,
    UDP,
    Fragment,
    Icmp,
    Undelivered,
    fragment_bytes,
)
from greente_app.southbound.framework import ethernet, icmp, icmpv6, ipv4, ipv6
from greente_app.southbound.layers import serialized

DONT_FRAGMENT, MORE_FRAGMENTS = 2, 1
ICMP_ERRORS = (3, 4, 5, 11, 12)
FIRST_ICMPV6_QUERY = 128
QUOTED_BYTES = {IPV4: 548, IPV6: 1232}  # so that an error fits the smallest MTU of its family
# Type and code.
ERRORS = {
    IPV4: {"no_port": (3, 3), "too_big": (3, 4), "expired": (11, 0)},
    IPV6: {"no_port": (1, 4), "too_big": (2, 0), "expired": (3, 0)},
}


def read_packet(frame: bytes, port: int, vlan: int) -> Undelivered:
    header, kind, payload = ethernet.ethernet.parser(frame)
    body, _, rest = kind.parser(payload)
    if kind is ipv4.ipv4:
        ttl, size, protocol, is_later_part = body.ttl, body.total_length, body.proto, body.offset
        is_whole, may_fragment = (
            not body.flags & MORE_FRAGMENTS,
            not body.flags & DONT_FRAGMENT and not body.option,
        )
    else:
        ttl, size, protocol = body.hop_limit, body.payload_length + 40, [body, *body.ext_hdrs][-1].nxt
        parts = [one for one in body.ext_hdrs if isinstance(one, ipv6.fragment)]
        is_later_part, is_whole, may_fragment = any(part.offset for part in parts), not parts, False
    what: Literal["echo", "udp", "other", "unanswerable"] = "udp" if protocol == UDP else "other"
    if is_later_part:
        what = "unanswerable"
    elif protocol == (ICMP if kind is ipv4.ipv4 else ICMPV6):
        message = (icmp.icmp if protocol == ICMP else icmpv6.icmpv6).parser(rest)[0]
        number = message.type if protocol == ICMP else message.type_
        if number in ICMP_ERRORS if protocol == ICMP else number < FIRST_ICMPV6_QUERY:
            what = "unanswerable"
        elif is_whole and number == (
            icmp.ICMP_ECHO_REQUEST if protocol == ICMP else icmpv6.ICMPV6_ECHO_REQUEST
        ):
            what = "echo"
    destination, source = str(ip_address(body.dst)), str(ip_address(body.src))
    return Undelivered(destination, frame, port, source, header.src, vlan, ttl, size, what, may_fragment)


def made_frame(what: Icmp | Fragment) -> bytes:
    """The actions that send it give it its Ethernet addresses."""
    header, kind, payload = ethernet.ethernet.parser(what.about if isinstance(what, Icmp) else what.frame)
    body, inner, rest = kind.parser(payload)
    if isinstance(what, Fragment):
        return serialized(header, *_fragment(body, rest, what))
    quoted = payload[: QUOTED_BYTES[header.ethertype]]
    if kind is ipv4.ipv4:
        outer = ipv4.ipv4(proto=ICMP, ttl=65, src=what.source, dst=body.src)
        if what.kind == "echo":
            return serialized(header, outer, icmp.icmp(icmp.ICMP_ECHO_REPLY, data=inner.parser(rest)[0].data))
        data = (
            icmp.TimeExceeded(data=quoted)
            if what.kind == "expired"
            else icmp.dest_unreach(mtu=what.mtu, data=quoted)
        )
        return serialized(header, outer, icmp.icmp(*ERRORS[IPV4][what.kind], data=data))
    outer = ipv6.ipv6(nxt=ICMPV6, hop_limit=65, src=what.source, dst=body.src)
    if what.kind == "echo":
        return serialized(
            header, outer, icmpv6.icmpv6(icmpv6.ICMPV6_ECHO_REPLY, data=inner.parser(rest)[0].data)
        )
    return serialized(
        header, outer, icmpv6.icmpv6(*ERRORS[IPV6][what.kind], data=what.mtu.to_bytes(4, "big") + quoted)
    )


def _fragment(header: Any, payload: bytes, what: Fragment) -> tuple[Any, bytes]:
    length = fragment_bytes(what.mtu)
    start = what.number * length
    header.total_length, header.offset = 0, header.offset + start // 8
    header.flags |= MORE_FRAGMENTS if start + length < len(payload) else 0
    return header, payload[start : start + length]
