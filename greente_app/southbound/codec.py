"""Translates between plain messages and the framework's OpenFlow 1.3 objects."""

import struct
from typing import Any

from greente_app.model import openflow as plain
from greente_app.model.openflow import Actions, Bucket, End, Group, Port, Selector
from greente_app.southbound.fields import encode_action, encode_field, plain_action
from greente_app.southbound.frames import Frames
from greente_app.southbound.framework import ofproto, parser
from greente_app.southbound.neighbours import neighbour_frame
from greente_app.southbound.packets import made_frame
from greente_app.southbound.rule_lists import use_quick_parser

use_quick_parser()

ALL_BITS = 2**64 - 1
GROUP_KINDS = {"select": ofproto.OFPGT_SELECT, "failover": ofproto.OFPGT_FF}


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
    return plain.Reply(message.xid, message.rules, more)


def greeting(datapath: Any) -> plain.Connected:
    """From the port list that the framework read during the handshake."""
    ports = dict(datapath.ports or {})
    local = ports.pop(ofproto.OFPP_LOCAL, None)
    return plain.Connected(_name(local) if local else "", frozenset(port.hw_addr for port in ports.values()))


class _Match(parser.OFPMatch):
    """Joins ready-made fields. The framework's own match takes two thirds of the time of a large update."""

    def __init__(self, selector: Selector) -> None:
        self._fields = b"".join(
            sorted(encode_field(*item) for item in selector.match)
        )  # prerequisites sort first

    def serialize(self, buffer: bytearray, offset: int) -> int:
        packed = struct.pack("!HH", ofproto.OFPMT_OXM, 4 + len(self._fields)) + self._fields
        buffer[offset:] = packed + bytes(-len(packed) % 8)
        return len(buffer) - offset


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
    applied = [encode_action(action) for action in actions if action[0] not in ("metadata", "goto")]
    instructions = [parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, applied)] if applied else []
    for verb, value in actions:
        if verb == "metadata":
            instructions.append(parser.OFPInstructionWriteMetadata(value, ALL_BITS))
        elif verb == "goto":
            instructions.append(parser.OFPInstructionGotoTable(value))
    return instructions


def _bucket(bucket: Bucket) -> Any:
    actions = [encode_action(action) for action in bucket.actions]
    if bucket.watch_port is None:
        return parser.OFPBucket(weight=1, actions=actions)
    return parser.OFPBucket(watch_port=bucket.watch_port, actions=actions)


def _packet_out(datapath: Any, actions: Actions, frame: bytes) -> Any:
    encoded = [encode_action(action) for action in actions]
    return parser.OFPPacketOut(datapath, ofproto.OFP_NO_BUFFER, ofproto.OFPP_CONTROLLER, encoded, frame)


def _port(port: Any) -> Port:
    enabled = not port.config & ofproto.OFPPC_PORT_DOWN
    stopped = port.config & (ofproto.OFPPC_NO_RECV | ofproto.OFPPC_NO_FWD | ofproto.OFPPC_NO_PACKET_IN)
    carrier = not (stopped or port.state & (ofproto.OFPPS_LINK_DOWN | ofproto.OFPPS_BLOCKED))
    return Port(port.port_no, port.hw_addr, enabled, carrier, port.curr_speed / 1000, _name(port))


def _name(port: Any) -> str:
    return str(port.name.decode(errors="replace"))


def _group(group: Any) -> Group:
    buckets = tuple(
        Bucket(
            tuple(plain_action(action) for action in bucket.actions),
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
