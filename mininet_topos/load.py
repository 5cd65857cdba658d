"""The traffic that a lab offers: the scenario's profile, scaled down, on an accelerated clock."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.model.scenario import Scenario

Pair = tuple[str, str]  # source and destination routers

DAY_SECONDS = 86400
BYTES_PER_MBIT = 125_000
_PACKETS_PER_SECOND = 1200  # in all; a userspace switch carries this on a fraction of one core
_LEAST_PAIR_RATE, _MOST_PAIR_RATE = 0.5, 40  # packets a second
_MEAN_PEAK_FRAME_BYTES = 700


@dataclass(frozen=True)
class LabClock:
    """Stands at `start` until the real time `origin` (both in Unix seconds), then runs at `speed`."""

    start: float
    speed: float
    origin: float | None = None

    def now(self) -> float:
        return self.start + (0.0 if self.origin is None else max(0.0, time.time() - self.origin) * self.speed)

    def hour_of_day(self) -> float:
        return self.now() % DAY_SECONDS / 3600


@dataclass(frozen=True)
class Load:
    """Each pair sends at a steady packet rate, and its frames grow and shrink with its demand."""

    mbps: dict[Pair, tuple[float, ...]]  # in the scenario's terms, for each period
    start_hours: tuple[float, ...]
    scale: float  # what is sent, over what the scenario says
    pair_packets_per_second: float

    @classmethod
    def of(
        cls, scenario: "Scenario", scale: float | None = None, pair_packets_per_second: float | None = None
    ) -> "Load":
        mbps: dict[Pair, tuple[float, ...]] = {}
        for demand in scenario.demands:
            others = mbps.get((demand.src, demand.dst), (0.0,) * len(scenario.periods))
            mbps[demand.src, demand.dst] = tuple(a + b for a, b in zip(others, demand.mbps, strict=True))
        share = _PACKETS_PER_SECOND / max(len(mbps), 1)
        packet_rate = pair_packets_per_second or min(max(share, _LEAST_PAIR_RATE), _MOST_PAIR_RATE)
        if scale is None:
            peak_mbps = max(map(sum, zip(*mbps.values(), strict=True)), default=0.0)
            affordable_mbps = len(mbps) * packet_rate * _MEAN_PEAK_FRAME_BYTES / BYTES_PER_MBIT
            scale = min(1.0, float(f"{affordable_mbps / peak_mbps:.1g}")) if peak_mbps else 1.0
        return cls(mbps, tuple(period.start_hour for period in scenario.periods), scale, packet_rate)

    def period_at(self, hour_of_day: float) -> int:
        return min(range(len(self.start_hours)), key=lambda t: (hour_of_day - self.start_hours[t]) % 24)
