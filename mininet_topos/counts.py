"""What became of the packets that the lab sent."""

from dataclasses import dataclass

from mininet_topos.load import Pair


@dataclass(frozen=True)
class Outage:
    """A run of one pair's packets that never arrived. Times are `time.time()` at sending."""

    pair: Pair
    packets: int
    start: float  # the first packet lost
    end: float | None  # the next packet that arrived; None while none has


@dataclass(frozen=True)
class Counts:
    """Every packet sent since the counts were last reset."""

    seconds: float
    packets: dict[Pair, int]
    mbps: dict[Pair, float]  # the mean rate sent, in the scenario's terms
    duplicates: int
    outages: tuple[Outage, ...]

    @property
    def sent(self) -> int:
        return sum(self.packets.values())

    @property
    def lost(self) -> int:
        return sum(outage.packets for outage in self.outages)

    @property
    def cut_off(self) -> set[Pair]:
        """The pairs whose latest packet was lost."""
        return {outage.pair for outage in self.outages if outage.end is None}
