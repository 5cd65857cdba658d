"""Sends every pair's traffic as numbered UDP packets and counts each one in, all from one thread."""

import os
import random
import selectors
import socket
import struct
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock, Thread

from mininet_topos.counts import Counts
from mininet_topos.inside.backlog import Backlog
from mininet_topos.inside.ledger import Ledger
from mininet_topos.inside.network import Network
from mininet_topos.load import BYTES_PER_MBIT, LabClock, Load, Pair

_PORT = 9000
_STAMP = struct.Struct("!IQ")  # the stream, and the packet's number in it
_HEADER_BYTES = 42  # Ethernet, IP and UDP
_SMALLEST_FRAME, _LARGEST_FRAME = 64, 1514
_SO_RCVBUFFORCE = 33
_RECEIVE_BUFFER_BYTES = 8 << 20
# Each batch costs the switch one pass over its ports per hop, so few large batches are cheap.
_LONGEST_TICK_SECONDS = 0.04
_RETRY_SECONDS = 0.002
_CATCH_UP_SECONDS = 0.25  # after a longer stall, the rest is never sent
_TRANSIT_SECONDS = 0.3  # a packet that takes longer, with the switch keeping up, is lost


@dataclass
class _Stream:
    number: int
    ledger: Ledger
    source: socket.socket
    destination: tuple[str, int]
    phase: float  # so that the pairs do not all send at once
    factor: float = 1.0
    owed_bytes: float = 0.0
    frame_bytes: int = _LARGEST_FRAME


class Traffic:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._lock = Lock()
        self._streams: list[_Stream] = []
        self._selector = selectors.DefaultSelector()
        self._counting_since = time.time()
        self._running_seconds = 0.0  # time in which sender and switch both kept up
        self._thread: Thread | None = None

    def start(self, load: Load, clock: LabClock) -> None:
        self._load, self._clock, self._backlog = load, clock, Backlog()
        wiring = self._network.wiring
        sockets = {edge.router: self._open(edge.router) for edge in wiring.edges}
        phases = random.Random(0)
        for number, (src, dst) in enumerate(load.mbps):
            destination = (wiring.switches[dst].host_address, _PORT)
            self._streams.append(
                _Stream(number, Ledger((src, dst)), sockets[src], destination, phases.random())
            )
        self.reset()
        self._thread = Thread(target=self._run, daemon=True)
        self._thread.start()

    def follow(self, clock: LabClock) -> None:
        self._clock = clock

    def multiply(self, factor: float, pair: Pair | None = None) -> float:
        """From now on one pair, or each, sends this multiple of its profile. Returns the time."""
        if pair and pair not in self._load.mbps:
            raise LookupError(f"the scenario has no demand from {pair[0]!r} to {pair[1]!r}")
        for stream in self._streams:
            if pair in (None, stream.ledger.pair):
                stream.factor = factor
        return time.time()

    def reset(self) -> None:
        """Starts the counts afresh."""
        with self._lock:
            self._counting_since = time.time()
            for stream in self._streams:
                stream.ledger.reset()

    def counts(self) -> Counts:
        """What became of the packets sent until now. Waits for those under way; traffic goes on."""
        with self._lock:
            seconds = time.time() - self._counting_since
            ledgers = [stream.ledger for stream in self._streams]
            marks = {ledger: ledger.next_number for ledger in ledgers}
            packets = {ledger.pair: ledger.packets for ledger in ledgers}
            one_mbps = BYTES_PER_MBIT * self._load.scale * seconds
            mbps = {ledger.pair: ledger.bytes / one_mbps for ledger in ledgers}
        deadline = self._running_seconds + _TRANSIT_SECONDS
        while True:
            if not (self._thread and self._thread.is_alive()):
                raise RuntimeError("the traffic is not running")
            with self._lock:
                outages = tuple(outage for ledger in ledgers for outage in ledger.outages(marks[ledger]))
                if not outages or self._running_seconds > deadline:
                    return Counts(seconds, packets, mbps, sum(each.duplicates for each in ledgers), outages)
            time.sleep(_LONGEST_TICK_SECONDS)

    def _open(self, router: str) -> socket.socket:
        udp = self._network.host_socket(router, socket.SOCK_DGRAM)
        udp.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _RECEIVE_BUFFER_BYTES)
        udp.bind(("", _PORT))
        udp.setblocking(False)
        self._selector.register(udp, selectors.EVENT_READ, udp)
        return udp

    def _run(self) -> None:
        with suppress(PermissionError):
            os.nice(-10)  # on Linux, this thread alone
        tick = min(_LONGEST_TICK_SECONDS, 1 / self._load.pair_packets_per_second)
        turns = deque(self._streams)
        last = time.monotonic()
        while True:
            now = time.monotonic()
            with self._lock:
                self._receive()
                self._accrue(now - last)
                kept_up = self._send(turns)
                if self._backlog.queued_bytes() == 0 or kept_up:
                    self._running_seconds += min(now - last, 2 * tick)
            last = now
            time.sleep(max(0.0, now + tick - time.monotonic()) if kept_up else _RETRY_SECONDS)

    def _receive(self) -> None:
        for ready, _ in self._selector.select(0):
            with suppress(BlockingIOError):
                while True:
                    stream, number = _STAMP.unpack(ready.data.recv(_STAMP.size))
                    self._streams[stream].ledger.record_arrival(number)

    def _accrue(self, seconds: float) -> None:
        load = self._load
        period = load.period_at(self._clock.hour_of_day())
        for stream in self._streams:
            rate = load.mbps[stream.ledger.pair][period] * stream.factor * load.scale * BYTES_PER_MBIT
            frame = min(max(round(rate / load.pair_packets_per_second), _SMALLEST_FRAME), _LARGEST_FRAME)
            stream.frame_bytes = frame
            stream.owed_bytes = min(stream.owed_bytes + rate * seconds, rate * _CATCH_UP_SECONDS + frame)

    def _send(self, turns: deque[_Stream]) -> bool:
        """Sends what is owed. Returns False if some must wait for the switch."""
        room = self._backlog.room()
        for _ in range(len(turns)):
            stream = turns[0]
            while stream.owed_bytes > stream.frame_bytes * stream.phase:
                if room <= 0:
                    turns.rotate(-1)
                    return False
                room -= 1
                stream.owed_bytes -= stream.frame_bytes
                number = stream.ledger.record_sent(stream.frame_bytes, time.time())
                payload = _STAMP.pack(stream.number, number).ljust(stream.frame_bytes - _HEADER_BYTES, b"\0")
                with suppress(OSError):  # what the host cannot send counts as lost
                    stream.source.sendto(payload, stream.destination)
            turns.rotate(-1)
        return True
