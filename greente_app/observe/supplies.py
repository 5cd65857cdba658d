"""Meters each router at its supplies: against its all-on baseline, and step by step for its groups."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from greente_app.config import Config
from greente_app.model.energy import Baseline, Totals
from greente_app.model.equipment import Equipment, PowerGroup, Step
from greente_app.model.events import Fault, Note
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.southbound.drivers import Call, Metering
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept

BASELINE_READINGS = 5  # before a saving is called metered
BASELINE_MEMORY = 200  # readings, so that it follows the seasons
LEVEL_READINGS, FEWEST_LEVEL_READINGS = 10, 3  # on each side of a step
STEPS_KEPT = 9
STALE_POLLS = 5


class Posture(NamedTuple):
    """What is on in a router that is at rest."""

    dark: frozenset[PowerGroup]
    ports_w: float  # by the model
    all_on: bool


@dataclass
class Level:
    posture: Posture
    readings: deque[float] = field(default_factory=lambda: deque(maxlen=LEVEL_READINGS))


@dataclass
class Gauge:
    call: Call | None = None
    asked_at: float = float("-inf")
    asked_in: Posture | None = None
    watts: float | None = None
    read_at: float = float("-inf")
    error: str | None = None
    before: Level | None = None  # until the step from it has been judged
    level: Level | None = None


class Supplies:
    def __init__(
        self, timer: Timer, journal: Journal, totals: Kept[Totals], equipment: Kept[Equipment]
    ) -> None:
        self._timer = timer
        self._journal = journal
        self._totals = totals
        self._equipment = equipment
        self._gauges: dict[str, Gauge] = {}
        self._stale_seconds = 0.0

    def step(self, driver: object, seen: Snapshot, config: Config, clock_speed: float) -> None:
        if not (config.gnmi and isinstance(driver, Metering)):
            self._gauges.clear()
            return
        now, seconds = self._timer.monotonic(), config.gnmi.meter_seconds
        self._stale_seconds = STALE_POLLS * seconds + config.gnmi.timeout_seconds
        routers = filter(config.gnmi.meters, seen.model.dpids)
        self._gauges = {name: self._gauges.get(name) or Gauge() for name in routers}
        for name, gauge in self._gauges.items():
            if gauge.call and (answer := gauge.call.answer):
                gauge.call, gauge.error = None, answer.error
                if answer.watts is not None:
                    self._take(name, gauge, answer.watts, seen, clock_speed)
            if gauge.call is None and now >= gauge.asked_at + seconds:
                gauge.call, gauge.asked_at, gauge.asked_in = driver.meter(name), now, _posture(seen, name)

    def readings(self) -> dict[str, float]:
        """Watts by router, of those whose last reading is fresh."""
        gauges = self._gauges.items()
        return {name: one.watts for name, one in gauges if one.watts is not None and self._is_fresh(one)}

    def baseline(self, router: str, seen: Snapshot) -> float | None:
        known = self._totals.value.baselines.get(router)
        holds = known and known.readings >= BASELINE_READINGS and known.equipment == _equipment(seen, router)
        return known.watts if known and holds else None

    def faults(self, seen: Snapshot) -> Iterator[Fault]:
        for name, gauge in self._gauges.items():
            if gauge.error and not self._is_fresh(gauge) and seen.model.dpids.get(name) not in seen.unpowered:
                yield Fault("meter", f"The supplies of {name} cannot be read: {gauge.error}.", name)

    def _is_fresh(self, gauge: Gauge) -> bool:
        return self._timer.monotonic() - gauge.read_at <= self._stale_seconds

    def _take(self, name: str, gauge: Gauge, watts: float, seen: Snapshot, clock_speed: float) -> None:
        totals, baseline = self._totals.value, self.baseline(name, seen)
        if gauge.watts is not None and baseline is not None and self._is_fresh(gauge):
            hours = (gauge.asked_at - gauge.read_at) * clock_speed / 3600
            totals.metered_wh += (gauge.watts + watts) / 2 * hours
            totals.baseline_wh += baseline * hours
        gauge.watts, gauge.read_at = watts, gauge.asked_at
        if (posture := _posture(seen, name)) is None or posture != gauge.asked_in:
            return
        if gauge.level is None or gauge.level.posture != posture:
            self._judge_step(gauge, seen)
            if gauge.level and len(gauge.level.readings) >= FEWEST_LEVEL_READINGS:
                gauge.before = gauge.level
            gauge.level = Level(posture)
            return  # a supply's reading may lag behind the change
        gauge.level.readings.append(watts)
        if len(gauge.level.readings) == LEVEL_READINGS:
            self._judge_step(gauge, seen)
        if posture.all_on:
            self._add_to_baseline(name, watts, seen)

    def _add_to_baseline(self, name: str, watts: float, seen: Snapshot) -> None:
        baselines, equipment = self._totals.value.baselines, _equipment(seen, name)
        if name not in baselines or baselines[name].equipment != equipment:
            baselines[name] = Baseline(equipment=equipment)
        baseline = baselines[name]
        baseline.readings += 1
        baseline.watts += (watts - baseline.watts) / min(baseline.readings, BASELINE_MEMORY)
        if baseline.readings == BASELINE_READINGS:
            self._journal.record(Note("meter", f"With everything on, {name} draws {baseline.watts:,.0f} W."))
            self._totals.touch()

    def _judge_step(self, gauge: Gauge, seen: Snapshot) -> None:
        """Groups that changed together share what those with a measure of their own do not explain."""
        before, after, figures = gauge.before, gauge.level, seen.model.figures
        if not (before and after and len(after.readings) >= FEWEST_LEVEL_READINGS):
            return
        gauge.before = None
        low, high = sorted((before, after), key=lambda level: -len(level.posture.dark))
        changed = low.posture.dark - high.posture.dark
        if not (high.posture.dark < low.posture.dark and changed <= figures.keys()):
            return
        watts = fmean(high.readings) - fmean(low.readings) - (high.posture.ports_w - low.posture.ports_w)
        known = {one for one in changed if len(changed) > 1 and any(step.alone for step in one.steps)}
        watts -= sum(one.measured_watts or 0.0 for one in known)
        modelled = sum(figures[one].power_w for one in changed - known)
        for group in changed - known:
            alone = len(changed - known) == 1
            share = 1.0 if alone else figures[group].power_w / (modelled or 1.0)
            group.steps = [*group.steps, Step(max(0.0, watts * share), alone)][-STEPS_KEPT:]
            self._equipment.touch()


def _posture(seen: Snapshot, router: str) -> Posture | None:
    model, dpid = seen.model, seen.model.dpids[router]
    groups = {group: state for group, state in seen.groups.items() if group.dpid == dpid}
    cards = {cable: state for cable, state in seen.cards.items() if dpid in (cable.a.dpid, cable.b.dpid)}
    states = {*groups.values(), *cards.values()}
    in_hand = seen.complete and dpid in seen.reachable and dpid not in seen.unpowered
    if not in_hand or states & {"waking", "draining"} or "failed" in groups.values():
        return None
    return Posture(
        frozenset(group for group in groups if group in seen.unpowered),
        sum(model.link_of[cable].card_power_w for cable, state in cards.items() if state == "awake"),
        # What is out for maintenance is no saving of ours, and so is no part of the baseline.
        seen.unpowered.isdisjoint(groups)
        and all(state != "asleep" or model.link_of[cable].maintenance for cable, state in cards.items()),
    )


def _equipment(seen: Snapshot, router: str) -> str:
    model = seen.model
    cables = sum(link.cards for link in model.links.values() if router in (link.a, link.b))
    return f"{cables} cables, {len(model.routers[model.dpids[router]].groups)} groups"
