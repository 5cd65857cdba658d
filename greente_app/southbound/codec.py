"""Translates between plain messages and the framework's OpenFlow 1.3 objects."""

import struct
from functools import lru_cache
from ipaddress import ip_address, ip_network
from typing import Any

from greente_app.model import openflow as plain
from greente_app.model.openflow import Action, Actions, Bucket, End, Group, Port, RuleStats, Selector
from greente_app.southbound.frames import Frames
from greente_app.southbound.framework import ofproto, parser
from greente_app.southbound.layers import HEADER_BYTES
from greente_app.southbound.neighbours import neighbour_frame
from greente_app.southbound.packets import made_frame

ALL_BITS = 2**64 - 1
# Open vSwitch's check_pkt_larger, with its result in the lowest bit of NXM_NX_REG0.
CHECK_SIZE, INTO_REG0 = 49, struct.pack("!HI6x", 0, 0x00010004)
PREFIX_FIELDS = ("ipv4_dst", "ipv4_src", "ipv6_dst", "ipv6_src")
GROUP_KINDS = {"select": ofproto.OFPGT_SELECT, "failover": ofproto.OFPGT_FF}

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


def encode(datapath: Any, request: plain.Request, frames: Frames) -> Any:
    match request:
        case plain.SetRule(selector, actions, in_place):
            return _flow_mod(datapath, selector, actions, in_place)
        case plain.SetGroup(group_id, None):
            return parser.OFPGroupMod(datapath, ofproto.OFPGC_DELETE, 0, group_id)
        case plain.SetGroup(group_id, Group(kind, buckets)):
            encoded = [_bucket(bucket) for bucket in buckets]
            return parser.OFPGroupMod(datapath, ofproto.OFPGC_ADD, GROUP_KINDS[kind], group_id, encoded)
        case plain.SetPort(port, enabled):
            down = ofproto.OFPPC_PORT_DOWN
            return parser.OFPPortMod(datapath, port.number, port.mac, 0 if enabled else down, down, 0)
        case plain.SendProbe(port, size):
            frame = frames.probe(End(datapath.id, port.number), port.mac, size)
            return _packet_out(datapath, (("output", port.number),), frame)
        case plain.SendArp(number, arp):
            return _packet_out(datapath, (("output", number),), neighbour_frame(arp))
        case plain.SendFrame(actions, frame):
            return _packet_out(datapath, actions, frame if isinstance(frame, bytes) else made_frame(frame))
        case plain.ReportExpired():
            return parser.OFPSetAsync(datapath, [0b111, 0], [0b111, 0b111], [0, 0])
        case plain.Read("ports"):
            return parser.OFPPortDescStatsRequest(datapath, 0)
        case plain.Read("groups"):
            return parser.OFPGroupDescStatsRequest(datapath, 0)
        case plain.Read("buckets"):
            return parser.OFPGroupStatsRequest(datapath, 0, ofproto.OFPG_ALL)
        case plain.Read("rules", None):
            return parser.OFPFlowStatsRequest(datapath)
        case plain.Read("tagged", table):
            tagged = parser.OFPMatch(vlan_vid=(plain.TAGGED, plain.TAGGED))
            return parser.OFPFlowStatsRequest(
                datapath, table_id=table, cookie=plain.COOKIE, cookie_mask=ALL_BITS, match=tagged
            )
        case plain.Read("rules", table):
            return parser.OFPFlowStatsRequest(
                datapath, table_id=table, cookie=plain.COOKIE, cookie_mask=ALL_BITS
            )
    return parser.OFPBarrierRequest(datapath)


def decode(message: Any) -> plain.Notice:
    """Every message that the app listens for, except packet-ins."""
    if isinstance(message, parser.OFPBarrierReply):
        return plain.Reply(message.xid)
    if isinstance(message, parser.OFPErrorMsg):
        return plain.Refusal(message.xid, _error_name(message))
    if isinstance(message, parser.OFPPortStatus):
        return plain.PortChanged(_port(message.desc), message.reason == ofproto.OFPPR_DELETE)
    more = bool(message.flags & ofproto.OFPMPF_REPLY_MORE)
    if isinstance(message, parser.OFPPortDescStatsReply):
        return plain.Reply(message.xid, [_port(port) for port in message.body], more)
    if isinstance(message, parser.OFPGroupDescStatsReply):
        ours = [(item.group_id, _group(item)) for item in message.body if item.group_id in plain.GROUP_IDS]
        return plain.Reply(message.xid, ours, more)
    if isinstance(message, parser.OFPGroupStatsReply):
        return plain.Reply(message.xid, [_bucket_stats(item) for item in message.body], more)
    return plain.Reply(message.xid, [_rule(item) for item in message.body], more)


def greeting(datapath: Any) -> plain.Connected:
    """From the port list that the framework read during the handshake."""
    ports = dict(datapath.ports or {})
    local = ports.pop(ofproto.OFPP_LOCAL, None)
    return plain.Connected(_name(local) if local else "", frozenset(port.hw_addr for port in ports.values()))


class _Match(parser.OFPMatch):
    """Joins ready-made fields. The framework's own match takes two thirds of the time of a large update."""

    def __init__(self, selector: Selector) -> None:
        self._fields = b"".join(sorted(_field(*item) for item in selector.match))  # prerequisites sort first

    def serialize(self, buffer: bytearray, offset: int) -> int:
        packed = struct.pack("!HH", ofproto.OFPMT_OXM, 4 + len(self._fields)) + self._fields
        buffer[offset:] = packed + bytes(-len(packed) % 8)
        return len(buffer) - offset


@lru_cache(maxsize=4096)
def _field(name: str, value: Any) -> bytes:
    if name in PREFIX_FIELDS:
        prefix = ip_network(value)
        value = str(prefix.network_address), str(prefix.netmask)
    elif isinstance(value, str) and "/" in value:
        value = tuple(int(part) if part.isdigit() else part for part in value.split("/"))
    packed = bytearray()
    ofproto.oxm_serialize(*ofproto.oxm_from_user(name, value), packed, 0)
    return bytes(packed)


def _flow_mod(datapath: Any, selector: Selector, actions: Actions | None, in_place: bool) -> Any:
    setting = ofproto.OFPFC_MODIFY_STRICT if in_place else ofproto.OFPFC_ADD
    return parser.OFPFlowMod(
        datapath,
        cookie=plain.COOKIE,
        cookie_mask=ALL_BITS if actions is None else 0,
        table_id=selector.table,
        command=ofproto.OFPFC_DELETE_STRICT if actions is None else setting,
        priority=selector.priority,
        out_port=ofproto.OFPP_ANY,
        out_group=ofproto.OFPG_ANY,
        match=_Match(selector),
        instructions=_instructions(actions or ()),
    )


def _instructions(actions: Actions) -> list[Any]:
    applied = [_action(action) for action in actions if action[0] not in ("metadata", "goto")]
    instructions = [parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, applied)] if applied else []
    for verb, value in actions:
        if verb == "metadata":
            instructions.append(parser.OFPInstructionWriteMetadata(value, ALL_BITS))
        elif verb == "goto":
            instructions.append(parser.OFPInstructionGotoTable(value))
    return instructions


def _action(action: Action) -> Any:
    verb, value = action
    if verb == "check_size":
        return parser.NXActionUnknown(CHECK_SIZE, struct.pack("!H", int(value) + HEADER_BYTES) + INTO_REG0)
    if verb not in VERBS:
        return parser.OFPActionSetField(**{verb: value})
    if verb == "output":
        return parser.OFPActionOutput(value, ofproto.OFPCML_NO_BUFFER)
    kind, attribute = VERBS[verb]
    return kind(value) if attribute else kind()


def _bucket(bucket: Bucket) -> Any:
    actions = [_action(action) for action in bucket.actions]
    if bucket.watch_port is None:
        return parser.OFPBucket(weight=1, actions=actions)
    return parser.OFPBucket(watch_port=bucket.watch_port, actions=actions)


def _packet_out(datapath: Any, actions: Actions, frame: bytes) -> Any:
    encoded = [_action(action) for action in actions]
    return parser.OFPPacketOut(datapath, ofproto.OFP_NO_BUFFER, ofproto.OFPP_CONTROLLER, encoded, frame)


def _port(port: Any) -> Port:
    enabled = not port.config & ofproto.OFPPC_PORT_DOWN
    stopped = port.config & (ofproto.OFPPC_NO_RECV | ofproto.OFPPC_NO_FWD | ofproto.OFPPC_NO_PACKET_IN)
    carrier = not (stopped or port.state & (ofproto.OFPPS_LINK_DOWN | ofproto.OFPPS_BLOCKED))
    return Port(port.port_no, port.hw_addr, enabled, carrier, port.curr_speed / 1000, _name(port))


def _name(port: Any) -> str:
    return str(port.name.decode(errors="replace"))


def _rule(stats: Any) -> RuleStats:
    fields = {name: _plain_field(name, value) for name, value in stats.match.items()}
    actions: list[Action] = []
    for instruction in stats.instructions:
        if isinstance(instruction, parser.OFPInstructionWriteMetadata):
            actions.append(("metadata", instruction.metadata))
        elif isinstance(instruction, parser.OFPInstructionGotoTable):
            actions.append(("goto", instruction.table_id))
        else:
            actions.extend(_plain_action(action) for action in getattr(instruction, "actions", ()))
    selector = Selector(stats.table_id, stats.priority, tuple(sorted(fields.items())))
    return RuleStats(
        selector,
        tuple(actions),
        stats.byte_count,
        stats.duration_sec + stats.duration_nsec / 1e9,
        stats.cookie == plain.COOKIE,
        stats.packet_count,
    )


def _plain_field(name: str, value: Any) -> int | str:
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


def _plain_action(action: Any) -> Action:
    if isinstance(action, parser.OFPActionSetField):
        return action.key, action.value
    if isinstance(action, parser.NXActionUnknown) and action.subtype == CHECK_SIZE:
        return "check_size", int.from_bytes(action.data[:2], "big") - HEADER_BYTES
    verb, attribute = VERB_OF_CLASS.get(type(action), (type(action).__name__, None))
    return verb, getattr(action, attribute) if attribute else 0


def _group(group: Any) -> Group:
    buckets = tuple(
        Bucket(
            tuple(_plain_action(action) for action in bucket.actions),
            None if bucket.watch_port == ofproto.OFPP_ANY else bucket.watch_port,
        )
        for bucket in group.buckets
    )
    if group.type == ofproto.OFPGT_SELECT:
        return Group("select", buckets)
    return Group("failover" if group.type == ofproto.OFPGT_FF else "other", buckets)


def _bucket_stats(stats: Any) -> plain.BucketStats:
    packets = sum(bucket.packet_count for bucket in stats.bucket_stats)
    byte_counts = tuple(bucket.byte_count for bucket in stats.bucket_stats)
    return plain.BucketStats(stats.group_id, packets, byte_counts)


def _error_name(error: Any) -> str:
    if error.type == ofproto.OFPET_EXPERIMENTER:
        return f"experimenter error {error.exp_type}"
    return str(ofproto.ofp_error_code_to_str(error.type, error.code))
