"""One-off checks beside the steady traffic: who reaches whom, TCP, and what is on a cable."""

import itertools
import random
import select
import socket
import struct
import time
from contextlib import ExitStack
from dataclasses import dataclass

from mininet_topos.inside.backlog import Backlog
from mininet_topos.inside.network import Network
from mininet_topos.load import Pair
from mininet_topos.wiring import HOST_MTU

_IP_AND_UDP_BYTES = 28
_IP_MTU_DISCOVER, _NEVER_FRAGMENT = 10, 2
_EVERY_PROTOCOL = 3
_MPLS = 0x8847
_TCP_BYTES = 3 * HOST_MTU  # several full segments, yet too few to look like a surge
_PAIRS_AT_ONCE = 8  # few enough for the room that the steady traffic leaves


@dataclass(frozen=True)
class Frame:
    ethertype: int
    labels: tuple[int, ...]  # outermost first
    size: int

    @classmethod
    def parse(cls, data: bytes) -> "Frame":
        (ethertype,) = struct.unpack_from("!H", data, 12)
        labels: list[int] = []
        more = ethertype == _MPLS
        while more:
            (entry,) = struct.unpack_from("!I", data, 14 + 4 * len(labels))
            labels.append(entry >> 12)
            more = not entry & 0x100
        return cls(ethertype, tuple(labels), len(data))


class Probes:
    def __init__(self, network: Network) -> None:
        self._network = network

    def unreachable(self, size: int = HOST_MTU, timeout: float = 2.0) -> set[Pair]:
        """Sends one unfragmented IP packet between all edge pairs; returns those whose packet was lost."""
        routers = [edge.router for edge in self._network.wiring.edges]
        missing = set(itertools.permutations(routers, 2))
        backlog = Backlog()
        with ExitStack() as stack:
            sockets = {
                router: stack.enter_context(self._bound(router, socket.SOCK_DGRAM)) for router in routers
            }
            senders = {udp.getsockname(): router for router, udp in sockets.items()}
            receivers = {udp: router for router, udp in sockets.items()}

            def receive(wait: float) -> None:
                for udp in select.select(list(receivers), [], [], wait)[0]:
                    data, sender = udp.recvfrom(size)
                    if len(data) == size - _IP_AND_UDP_BYTES:
                        missing.discard((senders[sender], receivers[udp]))

            for count, (src, dst) in enumerate(sorted(missing)):
                while count % _PAIRS_AT_ONCE == 0 and backlog.room() < _PAIRS_AT_ONCE:
                    receive(0.002)
                sockets[src].sendto(bytes(size - _IP_AND_UDP_BYTES), sockets[dst].getsockname())
                receive(0)
            deadline = time.monotonic() + timeout
            while missing and time.monotonic() < deadline:
                receive(0.05)
        return missing

    def tcp_failures(self, size: int = _TCP_BYTES, timeout: float = 5.0) -> dict[Pair, str]:
        """Sends `size` bytes over TCP between all edge pairs; returns what went wrong for which."""
        failures = {}
        payload = random.Random(0).randbytes(size)
        for src, dst in itertools.permutations((edge.router for edge in self._network.wiring.edges), 2):
            try:
                if self._transfer(src, dst, payload, timeout) != payload:
                    failures[src, dst] = "the data changed on the way"
            except OSError as error:
                failures[src, dst] = str(error)
        return failures

    def capture(self, link: str, card: int | None = None, seconds: float = 0.2) -> list[Frame]:
        """The frames that cross one cable of a link, or all that are up, in both directions."""
        frames = []
        with ExitStack() as stack:
            taps = []
            for cable in self._network.cables_up().intersection(self._network.wiring.cables_of(link, card)):
                taps.append(stack.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW)))
                taps[-1].bind((self._network.wiring.devices(cable)[0], _EVERY_PROTOCOL))
            deadline = time.monotonic() + seconds
            while (left := deadline - time.monotonic()) > 0:
                frames += [Frame.parse(tap.recv(65536)) for tap in select.select(taps, [], [], left)[0]]
        return frames

    def _bound(self, router: str, kind: socket.SocketKind) -> socket.socket:
        opened = self._network.host_socket(router, kind)
        opened.setsockopt(socket.IPPROTO_IP, _IP_MTU_DISCOVER, _NEVER_FRAGMENT)
        opened.bind((self._network.wiring.switches[router].host_address, 0))
        return opened

    def _transfer(self, src: str, dst: str, payload: bytes, timeout: float) -> bytes:
        with self._bound(dst, socket.SOCK_STREAM) as server, self._bound(src, socket.SOCK_STREAM) as client:
            server.listen()
            server.settimeout(timeout)
            client.settimeout(timeout)
            client.connect(server.getsockname())
            with server.accept()[0] as receiver:
                receiver.settimeout(timeout)
                received = bytearray()
                while len(received) < len(payload):
                    sent = len(received) + client.send(payload[len(received) :][:_TCP_BYTES])
                    while len(received) < sent:
                        if not (data := receiver.recv(sent)):
                            raise ConnectionError("closed early")
                        received += data
                return bytes(received)
