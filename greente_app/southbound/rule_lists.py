"""Reads a switch's list of rules. The framework takes seconds over 10,000, and probes wait behind them.

Rules share most of their fields and instructions, so each is parsed once.
"""

import struct
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

from greente_app.model.openflow import COOKIE, Action, Actions, RuleStats, Selector
from greente_app.southbound.fields import plain_action, plain_field
from greente_app.southbound.framework import ofproto, parser

ENTRY = struct.Struct("!HBxIIH10xQQQ2xH")  # up to the length of its match
_usual_parser = parser._MSG_PARSERS[ofproto.OFPT_MULTIPART_REPLY]


class OFPFlowStatsReply(parser.OFPFlowStatsReply):
    """The framework finds a message's event by the name of its class."""

    def __init__(self, *header: Any) -> None:
        parser.MsgBase.__init__(self, header[0])
        self.set_headers(*header[1:-1])
        self.set_buf(header[-1])
        self._header = header
        self.type, self.flags = struct.unpack_from("!HH", self.buf, ofproto.OFP_HEADER_SIZE)
        self.rules = list(_rules(bytes(self.buf[ofproto.OFP_MULTIPART_REPLY_SIZE : self.msg_len])))

    @cached_property
    def body(self) -> list[Any]:
        """For the apps beside us."""
        return list(_usual_parser(*self._header).body)


def use_quick_parser() -> None:
    def parse(*header: Any) -> Any:
        (kind,) = struct.unpack_from("!H", header[-1], ofproto.OFP_HEADER_SIZE)
        return OFPFlowStatsReply(*header) if kind == ofproto.OFPMP_FLOW else _usual_parser(*header)

    parser._MSG_PARSERS[ofproto.OFPT_MULTIPART_REPLY] = parse


def _rules(entries: bytes) -> Iterator[RuleStats]:
    start = 0
    while start < len(entries):
        length, table, seconds, nanoseconds, priority, cookie, packets, byte_count, match_length = (
            ENTRY.unpack_from(entries, start)
        )
        entry = entries[start + ENTRY.size - 4 : start + length]
        rule = Selector(table, priority, _match(entry[4:match_length]))
        actions = _actions(entry[match_length + -match_length % 8 :])
        yield RuleStats(rule, actions, byte_count, seconds + nanoseconds / 1e9, cookie == COOKIE, packets)
        start += max(length, ENTRY.size)


@lru_cache(maxsize=2**17)
def _match(fields: bytes) -> Actions:
    found, start = [], 0
    while start < len(fields):
        end = start + 4 + fields[start + 3]
        found.append(_field(fields[start:end]))
        start = end
    return tuple(sorted(found))


@lru_cache(maxsize=4096)
def _field(field: bytes) -> tuple[str, int | str]:
    name, value = ofproto.oxm_to_user(*ofproto.oxm_parse(field, 0)[:3])
    return name, plain_field(name, value)


@lru_cache(maxsize=2**16)
def _actions(instructions: bytes) -> Actions:
    actions: list[Action] = []
    start = 0
    while start < len(instructions):
        instruction = parser.OFPInstruction.parser(instructions, start)
        start += max(instruction.len, 8)
        if isinstance(instruction, parser.OFPInstructionWriteMetadata):
            actions.append(("metadata", instruction.metadata))
        elif isinstance(instruction, parser.OFPInstructionGotoTable):
            actions.append(("goto", instruction.table_id))
        else:
            actions.extend(plain_action(action) for action in getattr(instruction, "actions", ()))
    return tuple(actions)
