"""Measures what each edge carries, by padded ARP to one of its hosts. OpenFlow does not tell a port's MTU."""

import math

from greente_app.model.addresses import NO_ADDRESS, family
from greente_app.model.equipment import Host, Place
from greente_app.model.openflow import IPV4, Arp, SendArp
from greente_app.model.timing import Every, Timer
from greente_app.observe.discovery import QUICK_SECONDS
from greente_app.observe.gauge import Gauge
from greente_app.southbound.switches import Switches

SIZER_PREFIX = "02:47:56:00:"  # the rest of the asker's address is the size, and comes back in the answer
AGAIN_SECONDS, GIVE_UP_SECONDS = 30.0, 5.0


class EdgeSizes:
    def __init__(self, timer: Timer, switches: Switches) -> None:
        self._timer = timer
        self._switches = switches
        self._round = Every(timer)
        self._gauge: Gauge[Place] = Gauge()
        self._begun: dict[Place, float] = {}
        self._hosts: frozenset[Host] = frozenset()
        self._asked: dict[Place, Host] = {}
        self.sizes = self._gauge.sizes

    def arrived(self, place: Place, answer: Arp) -> None:
        if answer.target_mac.startswith(SIZER_PREFIX):
            self._gauge.arrived(place, int(answer.target_mac.removeprefix(SIZER_PREFIX).replace(":", ""), 16))

    def step(self, hosts: frozenset[Host], mtu: int) -> None:
        now, gauge = self._timer.monotonic(), self._gauge
        if not self._round.passed(QUICK_SECONDS):
            return
        if hosts is not self._hosts:
            kept = (host for host in self._asked.values() if host in hosts)
            self._hosts = hosts
            self._asked = {host.place: host for host in (*hosts, *kept) if family(host.ip) == IPV4}
        for place in self._begun.keys() - self._asked.keys():
            del self._begun[place]
            gauge.forget(place)
        for place in self._asked:
            age = now - self._begun.get(place, -math.inf)
            if age >= AGAIN_SECONDS:
                self._begun[place] = now
                gauge.measure(place, mtu)
            elif age >= GIVE_UP_SECONDS:
                gauge.give_up(place)
        for place, sizes in gauge.bursts(now):
            host = self._asked[place]
            askers = {size: SIZER_PREFIX + size.to_bytes(2, "big").hex(":") for size in sizes}
            # With no sender's address, it changes nobody's ARP table.
            questions = (
                Arp(True, mac, NO_ADDRESS[0], host.mac, host.ip, host.vlan, size)
                for size, mac in askers.items()
            )
            self._switches.tell(place.end.dpid, [SendArp(place.end.port, one) for one in questions])
