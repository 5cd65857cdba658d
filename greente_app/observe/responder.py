"""Does what a router's own processor does with a packet: echo, time exceeded, too big, fragments."""

import math
from typing import Literal

from greente_app.config import Config
from greente_app.model.addresses import GATEWAY_LINK_LOCAL, NO_ADDRESS, alone, family, prefixes_holding
from greente_app.model.equipment import Host
from greente_app.model.openflow import IPV4, IPV6, End, Fragment, Icmp, SendFrame, Undelivered, fragment_bytes
from greente_app.model.pipeline import ROUTE, TOO_BIG, addressed_to, argument, prefix_selector
from greente_app.model.timing import Timer
from greente_app.observe.directory import is_a_hosts
from greente_app.observe.hosts import Hosts
from greente_app.southbound.limiter import PacketInLimiter
from greente_app.southbound.switches import Switches

ANSWERS_PER_SECOND = 50  # for each port, and ten times that in all
NAMELESS = {IPV4: "192.0.0.8", IPV6: GATEWAY_LINK_LOCAL}  # RFC 7600's, for a router with no address


class Responder:
    def __init__(self, timer: Timer, switches: Switches, hosts: Hosts) -> None:
        self._switches = switches
        self._hosts = hosts
        self._limiter = PacketInLimiter(timer)

    def take(self, dpid: int, packet: Undelivered, config: Config) -> None:
        origin, mtu = End(dpid, packet.port), self._mtu(dpid, packet.address)
        if packet.address in config.routing.gateways:
            if (
                packet.kind in ("echo", "udp")
                and is_a_hosts(packet.source_mac)
                and self._may_answer(origin, packet)
            ):
                asker = Host(packet.source, packet.source_mac, origin, packet.vlan)
                answer = Icmp("echo" if packet.kind == "echo" else "no_port", packet.address, packet.frame)
                self._switches.tell(
                    dpid, [SendFrame((*addressed_to(asker), ("output", origin.port)), answer)]
                )
        elif packet.ttl <= 1:
            self._complain("expired", origin, packet)
        elif mtu is None or packet.size <= mtu:
            self._hosts.deliver(packet.frame, packet.address, origin, packet.source)
        elif packet.may_fragment:
            for number in range(math.ceil((packet.size - 20) / fragment_bytes(mtu))):
                self._hosts.deliver(
                    Fragment(packet.frame, number, mtu), packet.address, origin, packet.source
                )
        else:
            self._complain("too_big", origin, packet, mtu)

    def _complain(
        self, kind: Literal["expired", "too_big"], origin: End, packet: Undelivered, mtu: int = 0
    ) -> None:
        addressing = self._hosts.addressing
        if (senders := addressing.receivers(packet.source)) and self._may_answer(origin, packet):
            sender = self._hosts.find(senders)
            place = sender.place if sender else senders[0].place
            own = (place and addressing.own_address(place, packet.source)) or NAMELESS[family(packet.source)]
            self._hosts.deliver(Icmp(kind, own, packet.frame, mtu), packet.source, origin)

    def _may_answer(self, origin: End, packet: Undelivered) -> bool:
        if packet.kind == "unanswerable" or packet.source in NO_ADDRESS or alone(packet.source).is_multicast:
            return False
        return (
            self._limiter.count(origin) <= ANSWERS_PER_SECOND
            and self._limiter.count(None) <= 10 * ANSWERS_PER_SECOND
        )

    def _mtu(self, dpid: int, address: str) -> int | None:
        """As the switch's own rule for the address has it."""
        rules = self._switches.all[dpid].tables.rules
        if TOO_BIG[0] not in rules:
            return None
        routes = (rules.get(prefix_selector(ROUTE, prefix)) for prefix in prefixes_holding(address))
        return argument(next((actions for actions in routes if actions is not None), ()), "check_size")
