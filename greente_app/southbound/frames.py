"""Signs LLDP probes, and sorts the frames that switches send us."""

import hmac
import secrets
from functools import lru_cache

from greente_app.model import openflow as plain
from greente_app.model.openflow import LLDP, End, ProbeHeard
from greente_app.model.pipeline import ADMIT, EMIT, ROUTE
from greente_app.southbound.framework import arp, ethernet, ipv4, ipv6, lldp, vlan
from greente_app.southbound.layers import HEADER_BYTES, MALFORMED, serialized
from greente_app.southbound.neighbours import read_neighbour
from greente_app.southbound.packets import read_packet

PROBE_TTL_SECONDS = 120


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
        frame = serialized(ethernet.ethernet(lldp.LLDP_MAC_NEAREST_BRIDGE, mac, LLDP), lldp.lldp(tlvs))
        return frame.ljust(HEADER_BYTES + size, b"\0")

    def read(self, port: int, table: int, frame: bytes, metadata: int = 0) -> plain.PacketIn | None:
        """None for a frame that is malformed or none of our business."""
        try:
            header, kind, payload = ethernet.ethernet.parser(frame)
            tag = 0
            if kind is vlan.vlan:
                tagging, kind, payload = kind.parser(payload)
                tag = tagging.vid
            if kind is lldp.lldp:
                return self._read_probe(port, kind.parser(payload)[0].tlvs)
            if kind in (arp.arp, ipv4.ipv4, ipv6.ipv6):
                if table in (ADMIT, EMIT) and (message := read_neighbour(header, kind, payload, tag)):
                    return plain.ArpHeard(port, message)
                body = kind.parser(payload)[0]
                if table == ADMIT:  # a copy: the switch has forwarded the packet itself
                    return plain.SenderHeard(port, body.src, header.src)
                if table != EMIT:
                    return read_packet(bytes(frame), port, metadata if table == ROUTE else 0)
        except MALFORMED:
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
