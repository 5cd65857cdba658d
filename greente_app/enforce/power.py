"""Wakes cards, groups and chassis and puts them to sleep. Each has a task, so none holds up another."""

import math
from collections.abc import Collection, Iterable

from greente_app.config import Config
from greente_app.enforce.power_checks import Checks
from greente_app.enforce.switchboard import answer_to
from greente_app.enforce.units import Unit, Units
from greente_app.model.decision import Wanted
from greente_app.model.equipment import Cable, Equipment, Part, PowerGroup, may_wake_from, recent_switch_ons
from greente_app.model.errors import StepFailed
from greente_app.model.events import Fault, Note
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End, SetRule
from greente_app.model.pipeline import mark_rule
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Task, Timer, advance, wait
from greente_app.southbound.drivers import Driver, Target
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept

WAKE_TIMES_KEPT = 5
SLOWEST_WAKE_SECONDS = 1200.0  # on the clock: what OpenConfig's conformance test allows a line card


class PowerSwitch:
    def __init__(self, timer: Timer, journal: Journal, switches: Switches, kept: Kept[Equipment]) -> None:
        self._timer = timer
        self._journal = journal
        self._switches = switches
        self._kept = kept
        self._equipment = kept.value
        self._units = Units(timer, switches, kept)
        self._board = self._units.board
        self._known: NetworkModel | None = None
        self._tasks: dict[Unit, Task[None]] = {}
        self._from_cold: dict[
            PowerGroup, float
        ] = {}  # waking groups that were off, and when each was ordered
        self.checks = Checks(timer, journal, self._units)

    @property
    def seen(self) -> Snapshot:
        return self._units.seen

    @property
    def config(self) -> Config:
        return self._units.config

    @property
    def driver(self) -> Driver | None:
        return self._board.driver

    def faults(self) -> Iterable[Fault]:
        return self._board.faults.values()

    def look_at(self, seen: Snapshot, config: Config) -> None:
        self._units.seen, self._units.config = seen, config
        self._board.configure(config.driver)
        if seen.model is not self._known:  # equipment may have been retired
            self._known, units = seen.model, self._units.all()
            self._tasks = {unit: self._tasks[unit] for unit in units if unit in self._tasks}
            targets = {target for unit in units for target in self._units.targets(unit)}
            self._board.faults = {key: one for key, one in self._board.faults.items() if key in targets}

    def step(self) -> None:
        self._board.step()
        advance(self._tasks)
        self.checks.step(busy=self._tasks)
        self._board.step()

    def wake(self, wanted: Wanted) -> bool:
        """Starts waking all that is wanted awake. True if there was anything."""
        model = wanted.goal.model
        # Whatever was waking when the controller died is seen through, wanted or not.
        cables = [
            cable
            for cable in model.link_of
            if (cable in wanted.awake or cable.power == "waking") and self._needs_waking(cable)
        ]
        # So is a group that has left the scenario, which nothing else would ever wake.
        unfinished = (one for one in self.seen.groups if one.power == "waking" or one not in model.keys)
        needed = model.with_parents(unfinished) | model.needed_by(cables) | wanted.groups
        groups = [group for group in self.seen.groups if group in needed and self._needs_waking(group)]
        begun = {end.dpid for cable in cables for end in cable.ends} | {group.dpid for group in groups}
        begun.update(dpid for dpid, power in self._equipment.chassis.items() if power == "waking")
        chassis = [dpid for dpid in model.names.keys() - (wanted.asleep - begun) if self._needs_waking(dpid)]
        for cable in cables:
            if cable.power != "waking":
                self._count_switch_on(cable, wanted)
        for group in groups:
            if group.power == "off":
                self._count_switch_on(group, wanted)
        self._start_waking([*chassis, *groups, *cables])
        return bool(chassis or groups or cables)

    def wake_unconditionally(self) -> None:
        """The last resort, for when no wanted state can be worked out."""
        out = {cable for cable, link in self.seen.model.link_of.items() if link.maintenance}
        self._start_waking(
            [unit for unit in self._units.all() if unit not in out and self._needs_waking(unit)]
        )
        self.step()

    def start_sleeping(self, units: Collection[Unit]) -> Task[None]:
        units = [
            unit
            for unit in units
            if not (isinstance(unit, PowerGroup) and unit.power == "sleeping" and unit in self._tasks)
        ]
        before = {unit: self._units.power(unit) for unit in units}
        for unit in units:
            self._units.set_power(unit, "sleeping")
        if not (yield from self._kept.secure()):
            for unit, power in before.items():
                self._units.set_power(unit, power)
            raise StepFailed("the database cannot record what sleeps, so it stays on")
        self._tasks.update({unit: self._sleep(unit, was_on=before[unit] == "on") for unit in units})

    def asleep(self, units: Collection[Unit]) -> Task[None]:
        """A group that is held on changes the wanted state, and so is no failure."""
        yield from wait(self._timer, lambda: self._tasks.keys().isdisjoint(units))
        held = self.seen.model.with_parents(self._equipment.held)
        excused = {*held, *(group.dpid for group in held)}
        for unit in units:
            if self._units.power(unit) != "off" and unit not in excused:
                failure = "did not go down" if isinstance(unit, Cable) else "did not power off"
                raise StepFailed(f"{self._units.name(unit)} {failure}")

    def force_on(self, ends: Iterable[End], dpids: Iterable[int]) -> None:
        """For equipment that we have no record of having put to sleep."""
        for dpid in dpids:
            self._units.order(dpid, True)
        for end in ends:
            self._board.order(
                Target(self.seen.model.names[end.dpid], *end), True, self.config.timing.card_wake_seconds
            )
            self._switches.set_port(end, True)
        self._board.step()

    def _start_waking(self, units: Collection[Unit]) -> None:
        for unit in units:
            for target in self._units.targets(unit) if self._units.power(unit) == "sleeping" else ():
                self._board.doubt(target)
            if isinstance(unit, PowerGroup):
                self._from_cold.pop(unit, None)
                if unit.power == "off" and unit.cut:
                    self._from_cold[unit] = math.inf
            self._units.set_power(unit, "waking")
            self._tasks[unit] = self._wake(unit)
        if units:
            self._kept.save()  # waking goes ahead even if this fails

    def _needs_waking(self, unit: Unit) -> bool:
        power = self._units.power(unit)
        return power in ("off", "sleeping") or (power == "waking" and unit not in self._tasks)

    def _count_switch_on(self, part: Part, wanted: Wanted) -> None:
        goal, speed = wanted.goal, self.config.clock.speed
        limit, now = goal.model.scenario.policy.max_switch_ons, self.seen.now
        link = goal.model.link_of[part].name if isinstance(part, Cable) else ""
        # A planned wake is dated by its boundary, or a moment's jitter would break tomorrow's limit.
        due = now
        if part not in wanted.carrying and part in goal.outlook.parts_soon:
            due = goal.outlook.parts_soon[part]
        elif part not in wanted.carrying and link in goal.outlook.cards_soon:
            due = goal.outlook.cards_soon[link].time
        elif goal.period and now - goal.period[0].time <= self.config.timing.confirm_seconds * speed:
            due = goal.period[0].time
        if may_wake_from(part, limit, due) > due:
            what = f"a card of {link}" if link else self._units.name(part)
            message = f"Woke {what} beyond its limit of {limit} a day: safety overrides the limit."
            self._journal.record(Note("limit_override", message, "warning", {"link": link} if link else {}))
        part.switch_ons = [*recent_switch_ons(part, now), due]
        self._journal.count("switch_ons" if link else "group_switch_ons")

    def _wake(self, unit: Unit) -> Task[None]:
        while not (yield from self._try_to_wake(unit)):
            self._equipment.overdue.add(unit)
            yield from wait(
                self._timer, lambda: self._units.is_seen_working(unit), self.config.timing.retry_seconds
            )
        self._equipment.overdue.discard(unit)
        self._units.set_power(unit, "on")

    def _try_to_wake(self, unit: Unit) -> Task[bool]:
        if isinstance(unit, PowerGroup):
            return self._wake_group(unit)
        return self._wake_cable(unit) if isinstance(unit, Cable) else self._wake_chassis(unit)

    def _wake_group(self, group: PowerGroup) -> Task[bool]:
        yield from wait(self._timer, lambda: self._units.has_feed(group))
        started, orders = self._timer.monotonic(), self._units.order(group, True)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        if all(order.confirmed for order in orders):
            if orders and (ordered := self._from_cold.pop(group, None)) is not None:
                self._learn_wake_time(group, self._timer.monotonic() - min(ordered, started))
            return True
        if group in self._from_cold:
            # A slow start is worth learning. The wait for a device that was out of reach is not.
            self._from_cold[group] = min(self._from_cold[group], started)
            if not all(order.accepted for order in orders):
                del self._from_cold[group]
        # A device that takes no orders may have left it on all along.
        for target in self._units.targets(group):
            reading = self.driver and (yield from answer_to(self.driver.read(target, urgent=True)))
            if not ((reading and reading.on) or self._units.is_seen_working(group)):
                return False
            self._board.faults.pop(target, None)
        return True

    def _learn_wake_time(self, group: PowerGroup, seconds: float) -> None:
        """One that took longer still was broken. Learning that would put off noticing it the next time."""
        speed = self.config.clock.speed
        if seconds <= SLOWEST_WAKE_SECONDS / speed + self.config.timing.confirm_seconds:
            group.wake_times = [*group.wake_times, seconds * speed][-WAKE_TIMES_KEPT:]

    def _wake_chassis(self, dpid: int) -> Task[bool]:
        patience = yield from self._power_on(dpid)
        return (yield from wait(self._timer, lambda: dpid in self.seen.reachable, patience))

    def _wake_cable(self, cable: Cable) -> Task[bool]:
        def may_try() -> bool:
            """Behind a group that did not answer it is tried too: if it works, so does the group."""
            seen = self.seen
            groups = (seen.groups[group] in ("awake", "failed") for group in seen.model.behind.get(cable, ()))
            return all(seen.routers.get(end.dpid) == "awake" for end in cable.ends) and all(groups)

        yield from wait(self._timer, may_try)
        patience = yield from self._power_on(cable)
        deadline = self._timer.monotonic() + patience
        enabled: set[End] = set()
        while self._timer.monotonic() < deadline:
            # The ports of a card that was off may return to the port list late, and under new numbers.
            if present := {end for end in cable.ends if self._switches.port(end)} - enabled:
                enabled |= present
                yield from self._set_ports(present, True)
            elif cable in self.seen.working:
                return True
            else:
                yield
        # With its ports there and enabled, it is an ordinary failed cable.
        return all((port := self._switches.port(end)) and port.enabled for end in cable.ends)

    def _power_on(self, unit: Unit) -> Task[float]:
        """Returns how much longer to wait for it to work. If it does work, a failed order is no obstacle."""
        started, orders = self._timer.monotonic(), self._units.order(unit, True)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        return self.config.timing.confirm_seconds + max(
            0.0, started + self._units.wake_seconds(unit) - self._timer.monotonic()
        )

    def _sleep(self, unit: Unit, *, was_on: bool) -> Task[None]:
        if not (
            yield from self._take_down(unit) if isinstance(unit, Cable) else self._wait_until_empty(unit)
        ):
            if was_on and not isinstance(unit, Cable):
                self._units.set_power(unit, "on")
            return
        orders = self._units.order(unit, False)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        if all(order.confirmed for order in orders):
            self._units.set_power(unit, "off")
        elif isinstance(unit, PowerGroup):
            self.checks.hold(unit, orders[0])
            if was_on and not orders[0].sent:
                self._units.set_power(unit, "on")

    def _wait_until_empty(self, unit: PowerGroup | int) -> Task[bool]:
        inner = self._units.within(unit)
        yield from wait(
            self._timer, lambda: all(one.power != "sleeping" or one not in self._tasks for one in inner)
        )
        return all(group.power == "off" for group in inner)

    def _take_down(self, cable: Cable) -> Task[bool]:
        def is_down(end: End) -> bool:
            port = self._switches.port(end)
            return not port.enabled if port else self._switches.is_reachable(end.dpid)

        marked = [self._switches.change(mark.end.dpid, [SetRule(*mark_rule(mark))]) for mark in cable.marks()]
        yield from wait(self._timer, lambda: all(exchange.done for exchange in marked))
        yield from self._set_ports(cable.ends, False)
        return (
            yield from wait(
                self._timer, lambda: all(map(is_down, cable.ends)), self.config.timing.confirm_seconds
            )
        )

    def _set_ports(self, ends: Iterable[End], enabled: bool) -> Task[None]:
        sent = [self._switches.set_port(end, enabled) for end in ends]
        yield from wait(self._timer, lambda: all(exchange.done for exchange in sent))
