"""Rules survive the trip to the wire and back, or a restart would rewrite them."""

import random
import struct
from types import SimpleNamespace

import pytest

from greente_app.model.openflow import (
    ANY_TAG,
    IPV4,
    IPV6,
    NO_MAC,
    VLAN,
    Arp,
    ArpHeard,
    End,
    Icmp,
    ProbeHeard,
    SetRule,
    Undelivered,
)
from greente_app.model.pipeline import TO_CONTROLLER, TOO_BIG, selector
from greente_app.southbound import codec
from greente_app.southbound.frames import Frames
from greente_app.southbound.framework import ethernet, icmp, icmpv6, ipv4, ipv6, ofproto, parser
from greente_app.southbound.layers import serialized
from greente_app.southbound.neighbours import neighbour_frame
from greente_app.southbound.packets import made_frame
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


def test_tags_size_checks_and_ipv6_read_back_as_they_were_sent():
    rules = {
        selector(0, 1, in_port=1, vlan_vid=ANY_TAG): (
            ("pop_vlan", 0),
            ("push_vlan", VLAN),
            ("vlan_vid", 4101),
        ),
        selector(1, 1, eth_type=IPV6, ipv6_dst="2001:db8::/33", ipv6_src="fe80::1/128"): (
            ("check_size", 1400),
        ),
        TOO_BIG[0]: TO_CONTROLLER,
    }
    for rule in rules.items():
        assert codec.decode(as_reported(*rule)).items[0][:2] == rule


def test_no_mangled_frame_raises_or_gets_an_answer_that_cannot_be_made():
    rng, frames, mac = random.Random(1), Frames(), "02:00:00:00:00:01"
    samples = [
        neighbour_frame(Arp(asks, mac, f"{net}2", NO_MAC if asks else mac, f"{net}1", vlan))
        for net in ("10.0.0.", "2001:db8::")
        for asks in (True, False)
        for vlan in (0, 7)
    ]
    samples += [
        serialized(
            ethernet.ethernet(ethertype=IPV4), ipv4.ipv4(proto=1), icmp.icmp(data=icmp.echo(data=b"x" * 40))
        ),
        serialized(
            ethernet.ethernet(ethertype=IPV6),
            ipv6.ipv6(nxt=58),
            icmpv6.icmpv6(128, data=icmpv6.echo(data=b"x")),
        ),
    ]
    kinds = set()
    for _ in range(8000):
        frame = bytearray(rng.choice(samples))
        for _ in range(rng.randrange(4)):
            frame[rng.randrange(len(frame))] = rng.choice((0, 255, 44, rng.randrange(256)))
        notice = frames.read(1, rng.choice((0, 1, 6)), bytes(frame[: rng.choice((None, rng.randrange(90)))]))
        kinds.add(type(notice).__name__)
        if isinstance(notice, Undelivered):
            for kind in ("expired", "too_big", "no_port", *(["echo"] if notice.kind == "echo" else [])):
                assert made_frame(Icmp(kind, notice.address, notice.frame, 1280))
        elif isinstance(notice, ArpHeard):
            asked = notice.arp
            assert neighbour_frame(
                Arp(False, mac, asked.target_ip, asked.sender_mac, asked.sender_ip, asked.vlan)
            )
    assert kinds == {"NoneType", "Undelivered", "ArpHeard", "SenderHeard"}
