"""Finds the split pairs that do not spread. A select group hashes flows, so one large flow takes one card."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from greente_app.model.openflow import BucketStats, Read
from greente_app.model.pipeline import INGRESS, argument
from greente_app.model.routes import Pair
from greente_app.southbound.conversation import Exchange, Switch
from greente_app.southbound.switches import Switches

LOPSIDED_SHARE = 0.9  # of the bytes, in one bucket
FEWEST_PACKETS = 20  # fewer could share a bucket by chance, so they wait for the next poll
# Outside these multiples of the rate that would not spread, it is other traffic, and may.
SAME_TRAFFIC = 0.5, 1.25


class Splits:
    def __init__(self, switches: Switches) -> None:
        self._switches = switches
        self._asked: dict[int, Exchange] = {}
        self._judged: dict[int, dict[int, BucketStats]] = {}  # by switch and group
        self._lopsided: set[Pair] = set()  # in this poll
        self.indivisible: dict[Pair, float] = {}  # with the Mbit/s that did not spread

    def forget(self, dpid: int) -> None:
        self._asked.pop(dpid, None)
        self._judged.pop(dpid, None)

    def poll(self, switch: Switch) -> None:
        """A switch that refuses is not asked again until it reconnects."""
        last = self._asked.get(switch.dpid)
        refused = last is not None and last.error is not None and not last.lost
        if not refused and any(group.kind == "select" for group in switch.tables.groups.values()):
            self._asked[switch.dpid] = self._switches.read(
                switch, Read("buckets"), partial(self._read, switch)
            )

    def conclude(self, rates: Mapping[Pair, float]) -> None:
        """Call it when a poll's rates are in."""
        self.indivisible.update({pair: rates[pair] for pair in self._lopsided if rates.get(pair)})
        self._lopsided.clear()
        low, high = SAME_TRAFFIC
        self.indivisible = {
            pair: mbps
            for pair, mbps in self.indivisible.items()
            if low * mbps <= rates.get(pair, mbps) <= high * mbps
        }

    def _read(self, switch: Switch, counters: list[BucketStats]) -> None:
        pairs = {
            argument(actions, "group"): (switch.dpid, destination)
            for rule, actions in switch.tables.rules.items()
            if rule.table == INGRESS and (destination := argument(rule.match, "metadata")) is not None
        }
        before = self._judged.get(switch.dpid, {})
        judged = self._judged[switch.dpid] = {key: before[key] for key in before.keys() & pairs.keys()}
        spread: defaultdict[Pair, list[tuple[int, ...]]] = defaultdict(list)  # each family has its own group
        for counter in counters:
            if counter.group not in pairs:
                continue
            packets, byte_counts = _since(judged.get(counter.group), counter)
            if packets >= FEWEST_PACKETS:
                judged[counter.group] = counter
                spread[pairs[counter.group]].append(byte_counts)
        for pair, groups in spread.items():
            buckets = list(map(sum, zip(*groups, strict=False)))
            if max(buckets, default=0) > LOPSIDED_SHARE * sum(buckets):
                self._lopsided.add(pair)


def _since(before: BucketStats | None, after: BucketStats) -> tuple[int, tuple[int, ...]]:
    """Packets, and each bucket's bytes. A group that is new, or was added again, counts from nothing."""
    if before and len(before.byte_counts) == len(after.byte_counts):
        rise = tuple(new - old for old, new in zip(before.byte_counts, after.byte_counts, strict=True))
        if min(rise, default=0) >= 0:
            return after.packet_count - before.packet_count, rise
    return after.packet_count, after.byte_counts
