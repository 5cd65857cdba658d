"""Tells how many more packets the userspace switch can take without dropping any.

It reads each port through a packet socket with a small buffer. On a busy machine it may not run for a
while, and a full buffer would lose packets that no real network would. The sender waits instead.
"""

import socket
from pathlib import Path

_BUFFER_BYTES_PER_PACKET = 2304  # what the kernel charges for a full-size frame
_USABLE_SHARE = 0.75  # the rest is for discovery and probes
_RECEIVE_MEMORY_COLUMN = 6


class Backlog:
    def __init__(self) -> None:
        with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sample:
            self._limit = sample.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) * _USABLE_SHARE

    def queued_bytes(self) -> int:
        rows = Path("/proc/net/packet").read_bytes().splitlines()[1:]
        return sum(int(row.split()[_RECEIVE_MEMORY_COLUMN]) for row in rows)

    def room(self) -> int:
        """Packets that fit even if all that is queued anywhere meets at one port."""
        return int((self._limit - self.queued_bytes()) // _BUFFER_BYTES_PER_PACKET)
