"""Rules survive the trip to the wire and back, or a restart would rewrite them."""

import struct
from types import SimpleNamespace

import pytest

from greente_app.model.openflow import End, ProbeHeard, SetRule
from greente_app.southbound import codec
from greente_app.southbound.frames import Frames
from greente_app.southbound.framework import ofproto, parser
from tests.controller.plans import diamond

DATAPATH = SimpleNamespace(id=1, ofproto=ofproto, ofproto_parser=parser)


def as_reported(selector, actions):
    """The statistics reply of a switch that holds this rule."""
    message = codec.encode(DATAPATH, SetRule(selector, actions), None)
    message.serialize()
    body = bytes(message.buf[48:])  # match and instructions
    entry = struct.pack("!HBx8xH34x", 48 + len(body), selector.table, selector.priority) + body
    reply = struct.pack(
        "!BBHIHH4x", 4, ofproto.OFPT_MULTIPART_REPLY, 16 + len(entry), 7, ofproto.OFPMP_FLOW, 0
    )
    return parser.msg_parser(DATAPATH, 4, ofproto.OFPT_MULTIPART_REPLY, 16 + len(entry), 7, reply + entry)


@pytest.mark.parametrize("labels", ["mpls", "ethernet"])
def test_every_kind_of_rule_reads_back_as_it_was_sent(on_diamond, labels):
    switches = on_diamond(diamond(protection="link"), forwarding={"labels": labels}).network.switches.values()
    rules = [rule for switch in switches for rule in switch.rules.items()]
    assert {selector.table for selector, _ in rules} == set(range(7))
    for rule in rules:
        assert codec.decode(as_reported(*rule)).items[0][:2] == rule


def test_only_our_own_probes_are_believed():
    ours, sender = Frames(), End(2**64 - 1, 7)
    assert ours.read(3, 0, ours.probe(sender, "02:00:00:00:00:01")) == ProbeHeard(3, sender)
    assert ours.read(3, 0, Frames().probe(sender, "02:00:00:00:00:01")) is None


def test_a_padded_probe_is_exactly_as_large_as_it_says():
    frames, sender = Frames(), End(1, 7)
    probe = frames.probe(sender, "02:00:00:00:00:01", 1504)
    assert len(probe) == 14 + 1504 and frames.read(3, 0, probe) == ProbeHeard(3, sender, 1504)
    assert frames.read(3, 0, probe.replace(b" 1504 ", b" 1508 ")) is None
