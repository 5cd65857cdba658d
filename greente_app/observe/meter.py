"""Measures the edge-to-edge traffic matrix from the ingress switches' counters."""

from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

from greente_app.config import Config
from greente_app.model.openflow import ANY_TAG, End, Read, RuleStats, Selector
from greente_app.model.pipeline import ADMIT, INGRESS, argument
from greente_app.model.routes import Pair
from greente_app.model.timing import Every, Timer
from greente_app.observe.inventory import Inventory
from greente_app.observe.splits import Splits
from greente_app.southbound.conversation import Exchange, Switch
from greente_app.southbound.switches import Switches

UNSUPPORTED = 2**64 - 1  # what a switch reports for a counter that it lacks
REST_FACTOR = 2.5
BLIND_POLLS = 3  # in a row that left a switch's rates as they were


class Reading(NamedTuple):
    byte_count: int
    age_seconds: float  # by the switch's clock, which the delay of a message does not disturb
    asked_at: float


class Meter:
    def __init__(self, config: Config, timer: Timer, switches: Switches, inventory: Inventory) -> None:
        self.config = config
        self._timer = timer
        self._switches = switches
        self._inventory = inventory
        self._readings: dict[int, dict[Selector, Reading]] = {}
        self._rates: dict[int, dict[Pair, float]] = {}
        self._round: dict[int, Exchange] = {}
        self._every = Every(timer)
        self._polled_at: float | None = None  # while answers are awaited
        self._round_seconds = 0.0
        self._doubts: Counter[int] = Counter()
        self._tagged: dict[End, int] = {}
        self.dropped_tags = 0
        self.polls = 0
        self.splits = Splits(switches)

    def rates(self) -> dict[Pair, float]:
        """The latest Mbit/s, in the scenario's scale, of the pairs that have been measured."""
        return {pair: mbps for rates in self._rates.values() for pair, mbps in rates.items()}

    def blind(self) -> frozenset[int]:
        """Switches whose traffic we cannot measure."""
        return frozenset(dpid for dpid, polls in self._doubts.items() if polls > BLIND_POLLS)

    def forget(self, dpid: int) -> None:
        self._readings.pop(dpid, None)
        self.splits.forget(dpid)

    @property
    def due(self) -> bool:
        """Thousands of counters take long to read. Polls then slow down, so as to starve nothing else."""
        config = self.config
        slowest = REST_FACTOR * min(self._round_seconds, config.timing.confirm_seconds)
        return self._every.is_due(max(config.measurement.poll_seconds, slowest))

    def step(self) -> None:
        """A poll ends when every switch has answered, or the next is due."""
        now = self._timer.monotonic()
        if self._polled_at is not None and (self.due or all(one.done for one in self._round.values())):
            self._round_seconds, self._polled_at = now - self._polled_at, None
            self.polls += 1
            self.splits.conclude(self.rates())
        if self.due:
            self._poll(now)

    def _poll(self, now: float) -> None:
        self._every.restart()
        self._polled_at = now
        for dpid in {end.dpid for end in self._inventory.edge_ports} | self._rates.keys():
            self._doubts[dpid] += 1  # until it answers
            if not self._switches.is_reachable(dpid):
                self._rates.pop(dpid, None)
                del self._doubts[dpid]
            elif dpid not in self._round or self._round[dpid].done:
                switch = self._switches.all[dpid]
                self._switches.read(switch, Read("tagged", ADMIT), partial(self._count_tags, dpid))
                self.splits.poll(switch)  # first, so that its answer is in when the rates are
                self._round[dpid] = self._switches.read(
                    switch, Read("rules", INGRESS), partial(self._read, switch, now)
                )

    def _read(self, switch: Switch, asked_at: float, counters: list[RuleStats]) -> None:
        before = self._readings.get(switch.dpid, {})
        readings = self._readings[switch.dpid] = {}
        totals: defaultdict[Pair, float] = defaultdict(float)
        unsure, stuck = set(), False
        for counter in counters:
            if (destination := argument(counter.selector.match, "metadata")) is None:
                continue
            reading = readings[counter.selector] = Reading(counter.byte_count, counter.age_seconds, asked_at)
            earlier = before.get(counter.selector)
            mbps = self._rate(earlier, reading)
            totals[switch.dpid, destination] += mbps or 0.0
            if mbps is None:
                unsure.add((switch.dpid, destination))
                stuck |= earlier is not None
        if any(reading.byte_count == UNSUPPORTED for reading in readings.values()):
            self._doubts[switch.dpid], totals = BLIND_POLLS + 1, defaultdict(float)
        elif not stuck:
            self._doubts[switch.dpid] = 0
        last = self._rates.get(switch.dpid, {})
        self._rates[switch.dpid] = {
            pair: last[pair] if pair in unsure else mbps
            for pair, mbps in totals.items()
            if pair in last or pair not in unsure
        }

    def _count_tags(self, dpid: int, counters: list[RuleStats]) -> None:
        for counter in counters:
            if ("vlan_vid", ANY_TAG) in counter.selector.match and counter.packet_count != UNSUPPORTED:
                end, count = End(dpid, argument(counter.selector.match, "in_port") or 0), counter.packet_count
                before, self._tagged[end] = self._tagged.get(end, 0), count
                self.dropped_tags += count - before if count >= before else count

    def _rate(self, before: Reading | None, after: Reading) -> float | None:
        """None if the counter or its clock restarted in between: the last rate then stands for one poll."""
        if before is None or not before.byte_count <= after.byte_count < UNSUPPORTED:
            return None
        seconds, waited = after.age_seconds - before.age_seconds, after.asked_at - before.asked_at
        if seconds < waited / 2 or seconds <= 0:
            return None
        # A rule added again may keep its bytes and lose its age. Clocks that agree differ far less.
        if after.age_seconds < waited:
            return None
        mbps = (after.byte_count - before.byte_count) * 8e-6 / seconds
        return mbps * self.config.measurement.scale
