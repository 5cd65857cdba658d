"""A power driver for the simulated switches, as slow and as stubborn as real equipment can be."""

import heapq
import itertools

from greente_app.model.openflow import End
from greente_app.southbound.drivers import Answer, Call

SETTINGS = {"url": "http://127.0.0.1:9/unused", "retry_seconds": 0.2, "timeout_seconds": 2}


class Supply:
    name = "webhook"

    def __init__(self, monkeypatch):
        monkeypatch.setattr("greente_app.enforce.switchboard.Webhook", lambda settings: self)
        self.seconds = {True: 0.1, False: 0.1}  # until an order lands; a later one may land first
        self.answers_busy = False  # while an order has yet to land
        self.is_down = False
        self.ports_vanish = False
        self.off = set()
        self.orders = []
        self._pending, self._count = [], itertools.count()

    def attach(self, bench):
        self.network, self.timer, step = bench.network, bench.timer, bench.step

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
        return Call(Answer())

    def order(self, target, on):
        place = self._place(target)
        self.orders.append((target.router, target.port, on))
        if self.is_down:
            return Call(Answer("it answered 500"))
        if self.answers_busy and any(pending[2] == place for pending in self._pending):
            return Call(Answer("it answered 409", busy=True))
        heapq.heappush(self._pending, (self.timer.elapsed + self.seconds[on], next(self._count), place, on))
        return Call(Answer())

    def read(self, target, *, urgent):
        return Call(
            Answer("it answered 500") if self.is_down else Answer(on=self._place(target) not in self.off)
        )

    def switch(self, place, on):
        """A place is a dpid or an End."""
        if on != (place in self.off):
            return
        self.off ^= {place}
        if not isinstance(place, End):
            self.network.power(place, on)
        elif place in self.network.peers:
            for ends in (
                self.network.unpowered,
                *([self.network.vanished] if on or self.ports_vanish else ()),
            ):
                ends.discard(place) if on else ends.add(place)
            self.network.announce(place, self.network.peers[place])

    def _place(self, target):
        return target.dpid if target.port is None else self.network.socket(target.dpid, target.port)
