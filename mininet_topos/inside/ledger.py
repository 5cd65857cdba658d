"""Numbers one pair's packets and remembers those that have not arrived."""

from dataclasses import dataclass

from mininet_topos.counts import Outage
from mininet_topos.load import Pair


@dataclass(slots=True)
class _Packet:
    sent_at: float
    next_sent_at: float | None = None


class Ledger:
    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        self.next_number = 0
        self._first_number = 0
        self._missing: dict[int, _Packet] = {}  # in the order of sending
        self.bytes = 0
        self.duplicates = 0

    @property
    def packets(self) -> int:
        return self.next_number - self._first_number

    def reset(self) -> None:
        self._first_number = self.next_number
        self._missing.clear()
        self.bytes = self.duplicates = 0

    def record_sent(self, size: int, now: float) -> int:
        """Returns the packet's number."""
        number = self.next_number
        if previous := self._missing.get(number - 1):
            previous.next_sent_at = now
        self._missing[number] = _Packet(now)
        self.next_number += 1
        self.bytes += size
        return number

    def record_arrival(self, number: int) -> None:
        if self._missing.pop(number, None) is None and number >= self._first_number:
            self.duplicates += 1

    def outages(self, before_number: int) -> list[Outage]:
        """The runs of missing packets, among those numbered below `before_number`."""
        outages = []
        first = None
        for number, packet in self._missing.items():
            if number >= before_number:
                break
            first = number if first is None else first
            still_missing = number + 1 in self._missing
            if not still_missing or number + 1 == before_number:
                end = None if still_missing else packet.next_sent_at
                outages.append(Outage(self.pair, number + 1 - first, self._missing[first].sent_at, end))
                first = None
        return outages
