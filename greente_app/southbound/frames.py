"""The Ethernet frames that the controller sends and reads: LLDP probes and ARP."""

import hmac
import secrets
import struct
from functools import lru_cache

from greente_app.model import openflow as plain
from greente_app.model.openflow import ARP, LLDP, NO_MAC, Arp, End, ProbeHeard
from greente_app.model.pipeline import ADMIT
from greente_app.southbound.framework import arp, ethernet, ipv4, lldp, packet

BROADCAST = "ff:ff:ff:ff:ff:ff"
PROBE_TTL_SECONDS = 120
HEADER_BYTES = 14


class Frames:
    def __init__(self) -> None:
        self._secret = secrets.token_bytes(32)  # signs probes, so that nobody can invent a cable
        self.probe = lru_cache(maxsize=16_384)(self._probe)

    def _probe(self, sender: End, mac: str, size: int = 0) -> bytes:
        tlvs = [
            lldp.ChassisID(subtype=lldp.ChassisID.SUB_LOCALLY_ASSIGNED, chassis_id=b"%016x" % sender.dpid),
            lldp.PortID(subtype=lldp.PortID.SUB_LOCALLY_ASSIGNED, port_id=b"%d" % sender.port),
            lldp.TTL(ttl=PROBE_TTL_SECONDS),
            lldp.SystemDescription(system_description=self._signature(sender, size)),
            lldp.End(),
        ]
        frame = _serialized(ethernet.ethernet(lldp.LLDP_MAC_NEAREST_BRIDGE, mac, LLDP), lldp.lldp(tlvs))
        return frame.ljust(HEADER_BYTES + size, b"\0")

    def arp(self, message: Arp) -> bytes:
        opcode = arp.ARP_REQUEST if message.is_request else arp.ARP_REPLY
        body = arp.arp_ip(
            opcode, message.sender_mac, message.sender_ip, message.target_mac, message.target_ip
        )
        destination = BROADCAST if message.target_mac == NO_MAC else message.target_mac
        return _serialized(ethernet.ethernet(destination, message.sender_mac, ARP), body)

    def read(self, port: int, table: int, frame: bytes) -> plain.PacketIn | None:
        """None for a frame that is malformed or none of our business."""
        try:
            header, kind, payload = ethernet.ethernet.parser(frame)
            if kind is lldp.lldp:
                return self._read_probe(port, kind.parser(payload)[0].tlvs)
            if kind is arp.arp:
                body = kind.parser(payload)[0]
                is_request = body.opcode == arp.ARP_REQUEST
                return plain.ArpHeard(
                    port, Arp(is_request, body.src_mac, body.src_ip, body.dst_mac, body.dst_ip)
                )
            if kind is ipv4.ipv4:
                body = kind.parser(payload)[0]
                if table == ADMIT:  # a copy: the switch has forwarded the packet itself
                    return plain.SenderHeard(port, body.src, header.src)
                return plain.Undelivered(body.dst, bytes(frame), port, body.src)
        except (struct.error, AssertionError, AttributeError, LookupError, ValueError):
            pass
        return None

    def _read_probe(self, port: int, tlvs: list) -> ProbeHeard | None:
        sender = End(int(tlvs[0].chassis_id, 16), int(tlvs[1].port_id))
        signature = bytes(tlvs[3].system_description)
        size = int(signature.split()[1])
        genuine = hmac.compare_digest(signature, self._signature(sender, size))
        return ProbeHeard(port, sender, size) if genuine else None

    def _signature(self, sender: End, size: int) -> bytes:
        digest = hmac.new(self._secret, b"%d/%d/%d" % (*sender, size), "sha256").hexdigest()[:32]
        return b"GreenTE %d %s" % (size, digest.encode())


def _serialized(*layers: object) -> bytes:
    frame = packet.Packet()
    for layer in layers:
        frame.add_protocol(layer)
    frame.serialize()
    return bytes(frame.data)
