"""Has switches drop what they would send us for hosts that do not answer. It would crowd out probes."""

from collections import Counter
from collections.abc import Mapping

from greente_app.model.openflow import ANY_ADDRESS
from greente_app.observe.addressing import Key

PATIENCE_SECONDS = 0.25
HEAVY_FRAMES = 8  # held for one address
MANY_ADDRESSES = 25  # at one switch, as in a scan
MUTE_SECONDS = 5.0


class Muting:
    def __init__(self) -> None:
        self._until: dict[tuple[int, str], tuple[float, tuple[Key, ...]]] = {}

    def muted(self) -> frozenset[tuple[int, str]]:
        """By dpid and address."""
        return frozenset(self._until)

    def lift(self, key: Key) -> None:
        self._until = {place: entry for place, entry in self._until.items() if key not in entry[1]}

    def review(self, waiting: Mapping[tuple[Key, ...], Counter[tuple[int, str]]], now: float) -> None:
        """`waiting` counts the packets for each host that has had the time to answer."""
        self._until = {place: entry for place, entry in self._until.items() if entry[0] > now}
        light: Counter[int] = Counter()
        for keys, packets in waiting.items():
            for place, count in packets.items():
                if count >= HEAVY_FRAMES:
                    self._until.setdefault(place, (now + MUTE_SECONDS, keys))
                light[place[0]] += count < HEAVY_FRAMES
        for dpid, addresses in light.items():
            if addresses >= MANY_ADDRESSES:
                self._until.setdefault((dpid, ANY_ADDRESS), (now + MUTE_SECONDS, ()))
