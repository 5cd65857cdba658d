"""Match fields and actions, to the framework's forms and back."""

import struct
from functools import lru_cache
from ipaddress import ip_address, ip_network
from typing import Any

from greente_app.model.openflow import Action
from greente_app.southbound.framework import ofproto, parser
from greente_app.southbound.layers import HEADER_BYTES

# Open vSwitch's check_pkt_larger, with its result in the lowest bit of NXM_NX_REG0.
CHECK_SIZE, INTO_REG0 = 49, struct.pack("!HI6x", 0, 0x00010004)
PREFIX_FIELDS = ("ipv4_dst", "ipv4_src", "ipv6_dst", "ipv6_src")

# Each verb's class, and the attribute that holds its argument.
VERBS = {
    "output": (parser.OFPActionOutput, "port"),
    "group": (parser.OFPActionGroup, "group_id"),
    "push_mpls": (parser.OFPActionPushMpls, "ethertype"),
    "pop_mpls": (parser.OFPActionPopMpls, "ethertype"),
    "push_vlan": (parser.OFPActionPushVlan, "ethertype"),
    "pop_vlan": (parser.OFPActionPopVlan, None),
    "set_mpls_ttl": (parser.OFPActionSetMplsTtl, "mpls_ttl"),
    "dec_mpls_ttl": (parser.OFPActionDecMplsTtl, None),
    "dec_ip_ttl": (parser.OFPActionDecNwTtl, None),
}
VERB_OF_CLASS = {kind: (verb, attribute) for verb, (kind, attribute) in VERBS.items()}


@lru_cache(maxsize=65_536)
def encode_field(name: str, value: Any) -> bytes:
    if name in PREFIX_FIELDS:
        prefix = ip_network(value)
        value = str(prefix.network_address), str(prefix.netmask)
    elif isinstance(value, str) and "/" in value:
        value = tuple(int(part) if part.isdigit() else part for part in value.split("/"))
    packed = bytearray()
    ofproto.oxm_serialize(*ofproto.oxm_from_user(name, value), packed, 0)
    return bytes(packed)


def encode_action(action: Action) -> Any:
    verb, value = action
    if verb == "check_size":
        return parser.NXActionUnknown(CHECK_SIZE, struct.pack("!H", int(value) + HEADER_BYTES) + INTO_REG0)
    if verb not in VERBS:
        return parser.OFPActionSetField(**{verb: value})
    if verb == "output":
        return parser.OFPActionOutput(value, ofproto.OFPCML_NO_BUFFER)
    kind, attribute = VERBS[verb]
    return kind(value) if attribute else kind()


def plain_field(name: str, value: Any) -> int | str:
    """A masked value is written VALUE/MASK, and an IP address as a prefix."""
    text = "/".join(map(str, value)) if isinstance(value, tuple) else value
    if name in PREFIX_FIELDS:
        address, mask = value if isinstance(value, tuple) else (value, None)
        prefix = ip_network(
            f"{address}/{int(ip_address(mask)).bit_count()}" if mask else address, strict=False
        )
        if not mask or prefix.netmask == ip_address(mask):  # someone else's mask may have gaps
            return str(prefix)
    return text if isinstance(text, int) else str(text)


def plain_action(action: Any) -> Action:
    if isinstance(action, parser.OFPActionSetField):
        return action.key, action.value
    if isinstance(action, parser.NXActionUnknown) and action.subtype == CHECK_SIZE:
        return "check_size", int.from_bytes(action.data[:2], "big") - HEADER_BYTES
    verb, attribute = VERB_OF_CLASS.get(type(action), (type(action).__name__, None))
    return verb, getattr(action, attribute) if attribute else 0
