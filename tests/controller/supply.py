"""A power driver for the simulated switches, as slow and as stubborn as real equipment can be."""

import heapq
import itertools

from greente_app.southbound.drivers import Answer, Call
from tests.controller.modular import wiring_of

SETTINGS = {"url": "http://127.0.0.1:9/unused", "retry_seconds": 0.2, "timeout_seconds": 2}
WITH_GROUPS = {**SETTINGS, "power_off": {"*": "*"}}


class Supply:
    name = "webhook"

    def __init__(self, monkeypatch):
        monkeypatch.setattr("greente_app.enforce.switchboard._driver_for", lambda settings: self)
        self.seconds = {True: 0.1, False: 0.1}  # until an order lands; a later one may land first
        self.answers_busy = False  # while an order has yet to land
        self.is_down = False
        self.ports_vanish = False
        self.off = set()
        self.orders = []
        self.chains, self.behind = {}, {}
        self.objections = {}  # by group's place
        self.stuck = set()  # places that take an "on" and stay off
        self.watts = lambda router: None
        self._pending, self._count = [], itertools.count()

    def attach(self, bench):
        self.network, self.timer, step = bench.network, bench.timer, bench.step
        self.chains, self.behind = wiring_of(bench)

        def land_then_step():
            while self._pending and self._pending[0][0] <= self.timer.elapsed:
                self.switch(*heapq.heappop(self._pending)[2:])
            step()

        bench.step = land_then_step
        return bench

    @property
    def idle(self):
        return not self._pending

    def vet(self, target, edge_ports):
        return Call(Answer("it answered 500" if self.is_down else self.objections.get(self._place(target))))

    def meter(self, router):
        return Call(Answer("it answered 500") if self.is_down else Answer(watts=self.watts(router)))

    def order(self, target, on):
        place = self._place(target)
        self.orders.append((target.router, target.group or target.port, on))
        if self.is_down:
            return Call(Answer("it answered 500"))
        if self.answers_busy and any(pending[2] == place for pending in self._pending):
            return Call(Answer("it answered 409", busy=True))
        heapq.heappush(self._pending, (self.timer.elapsed + self.seconds[on], next(self._count), place, on))
        return Call(Answer())

    def read(self, target, *, urgent):
        return Call(
            Answer("it answered 500") if self.is_down else Answer(on=self.has_power(self._place(target)))
        )

    def has_power(self, place):
        return self.off.isdisjoint({place, *self.chains.get(place, ()), *self.behind.get(place, ())})

    def switch(self, place, on):
        """A place is a dpid, an End, or a dpid and a group's name."""
        if on != (place in self.off) or (on and place in self.stuck):
            return
        self.off ^= {place}
        if isinstance(place, int):
            self.network.power(place, on)
        for end, far in self.network.peers.items():
            if place == end or place in self.behind.get(end, ()):
                lit = self.has_power(end)
                for ends in (
                    self.network.unpowered,
                    *([self.network.vanished] if lit or self.ports_vanish else ()),
                ):
                    ends.discard(end) if lit else ends.add(end)
                self.network.announce(end, far)
        self.network.on_change()

    def _place(self, target):
        if target.group:
            return target.dpid, target.group
        return target.dpid if target.port is None else self.network.socket(target.dpid, target.port)
