"""Wakes cards and chassis and puts them to sleep. Each has a task of its own, so none holds up another."""

from collections.abc import Collection, Iterable

from greente_app.config import Config
from greente_app.model.decision import Wanted
from greente_app.model.equipment import Cable, Equipment, may_wake_from, recent_switch_ons
from greente_app.model.events import Fault, Note
from greente_app.model.openflow import End
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Task, Timer, pause, wait
from greente_app.southbound.drivers import Driver, PortsOnly, Target, Webhook
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept


class StepFailed(Exception):
    """A transition cannot go on. All that is awake stays awake."""


class PowerSwitch:
    # Each turn replaces these, and tasks that have waited see the new ones.
    seen: Snapshot
    config: Config

    def __init__(self, timer: Timer, journal: Journal, switches: Switches, kept: Kept[Equipment]) -> None:
        self._timer = timer
        self._journal = journal
        self._switches = switches
        self._kept = kept
        self._equipment = kept.value
        self._driver: Driver = PortsOnly()
        self._tasks: dict[Cable | int, Task[None]] = {}
        self.faults: dict[Target, Fault] = {}

    def step(self) -> None:
        for equipment, task in list(self._tasks.items()):
            try:
                next(task)
            except StopIteration:
                del self._tasks[equipment]

    def wake(self, wanted: Wanted) -> bool:
        """Starts waking all that is wanted awake. True if there was anything."""
        model = wanted.goal.model
        # Whatever was waking when the controller died is seen through, wanted or not.
        cables = [
            cable
            for cable in model.link_of
            if (cable in wanted.awake or cable.power == "waking") and self._needs_waking(cable)
        ]
        begun = {end.dpid for cable in cables for end in cable.ends}
        begun.update(dpid for dpid, power in self._equipment.chassis.items() if power == "waking")
        chassis = [dpid for dpid in model.names.keys() - (wanted.asleep - begun) if self._needs_waking(dpid)]
        for cable in cables:
            if cable.power != "waking":
                self._count_switch_on(cable, wanted)
        self._start_waking(chassis, cables)
        return bool(chassis or cables)

    def wake_unconditionally(self) -> None:
        """The last resort, for when no wanted state can be worked out."""
        model = self.seen.model
        cables = [
            cable
            for cable, link in model.link_of.items()
            if not link.maintenance and self._needs_waking(cable)
        ]
        self._start_waking(list(filter(self._needs_waking, model.names)), cables)
        self.step()

    def _start_waking(self, chassis: Collection[int], cables: Collection[Cable]) -> None:
        for dpid in chassis:
            self._equipment.chassis[dpid] = "waking"
            self._tasks[dpid] = self._wake_chassis(dpid)
        for cable in cables:
            cable.power, cable.since = "waking", self.seen.now
            self._tasks[cable] = self._wake_cable(cable)
        if chassis or cables:
            self._kept.save()  # waking goes ahead even if this fails

    def sleep_cables(self, cables: Collection[Cable]) -> Task[None]:
        before = {cable: cable.power for cable in cables}
        for cable in cables:
            cable.power, cable.since = "sleeping", self.seen.now
        if not self._kept.save():
            for cable, power in before.items():
                cable.power = power
            raise StepFailed("the database cannot record which ports sleep, so they stay up")
        self._tasks.update({cable: self._sleep_cable(cable) for cable in cables})
        yield from wait(self._timer, lambda: self._tasks.keys().isdisjoint(cables))
        if stuck := [cable for cable in cables if cable.power != "off"]:
            raise StepFailed(f"a port of {self.seen.model.link_of[stuck[0]].name} did not go down")

    def sleep_chassis(self, dpids: Collection[int]) -> Task[None]:
        chassis = self._equipment.chassis
        before = {dpid: chassis[dpid] for dpid in dpids}
        chassis.update(dict.fromkeys(dpids, "sleeping"))
        if not self._kept.save():
            chassis.update(before)
            raise StepFailed("the database cannot record which routers sleep, so they stay on")
        self._tasks.update({dpid: self._sleep_chassis(dpid) for dpid in dpids})
        yield from wait(self._timer, lambda: self._tasks.keys().isdisjoint(dpids))
        if stuck := [dpid for dpid in dpids if chassis[dpid] != "off"]:
            raise StepFailed(f"router {self.seen.model.names[stuck[0]]} did not power off")

    def force_on(self, ends: Iterable[End], dpids: Iterable[int]) -> None:
        """For equipment that we have no record of having put to sleep."""
        timing, names = self.config.timing, self.seen.model.names
        for dpid in dpids:
            self._current_driver().set_power(Target(names[dpid], dpid), True, timing.chassis_wake_seconds)
        for end in ends:
            self._current_driver().set_power(Target(names[end.dpid], *end), True, timing.card_wake_seconds)
            self._switches.set_port(end, True)

    def _needs_waking(self, equipment: Cable | int) -> bool:
        power = (
            equipment.power if isinstance(equipment, Cable) else self._equipment.chassis.get(equipment, "on")
        )
        return power in ("off", "sleeping") or (power == "waking" and equipment not in self._tasks)

    def _count_switch_on(self, cable: Cable, wanted: Wanted) -> None:
        goal, speed = wanted.goal, self.config.clock.speed
        link, limit = goal.model.link_of[cable], goal.model.scenario.policy.max_switch_ons
        # A planned wake is dated by its boundary, or a moment's jitter would break tomorrow's limit.
        due = now = self.seen.now
        if cable not in wanted.carrying and link.name in goal.outlook.cards_soon:
            due = goal.outlook.cards_soon[link.name].time
        elif goal.period and now - goal.period[0].time <= self.config.timing.confirm_seconds * speed:
            due = goal.period[0].time
        if may_wake_from(cable, limit, due) > due:
            message = (
                f"Woke a card of {link.name} beyond its limit of {limit} a day: safety overrides the limit."
            )
            self._journal.record(Note("limit_override", message, "warning", fields={"link": link.name}))
        cable.switch_ons = [*recent_switch_ons(cable, now), due]
        self._journal.count("switch_ons")

    def _wake_cable(self, cable: Cable) -> Task[None]:
        switches = self._switches
        while True:
            timing = self.config.timing
            yield from wait(
                self._timer, lambda: all(self.seen.routers.get(end.dpid) == "awake" for end in cable.ends)
            )
            deadline = self._timer.monotonic() + timing.card_wake_seconds + timing.confirm_seconds
            powered = yield from self._order(cable.ends, True, timing.card_wake_seconds)
            yield from self._set_ports(cable, True)
            left = max(deadline - self._timer.monotonic(), timing.confirm_seconds)
            works = yield from wait(self._timer, lambda: cable in self.seen.working, left)
            # With its power on and its ports enabled, it is an ordinary failed cable.
            if works or (
                powered and all((port := switches.port(end)) and port.enabled for end in cable.ends)
            ):
                break
            self._equipment.overdue.add(cable)
            yield from pause(self._timer, timing.retry_seconds)
        cable.power = "on"
        self._woke(cable)

    def _wake_chassis(self, dpid: int) -> Task[None]:
        switches = self._switches
        while True:
            timing = self.config.timing
            deadline = self._timer.monotonic() + timing.chassis_wake_seconds + timing.confirm_seconds
            yield from self._order([(dpid, None)], True, timing.chassis_wake_seconds)
            left = max(deadline - self._timer.monotonic(), timing.confirm_seconds)
            if (yield from wait(self._timer, lambda: switches.is_reachable(dpid), left)):
                break
            self._equipment.overdue.add(dpid)
            yield from wait(self._timer, lambda: switches.is_reachable(dpid), timing.retry_seconds)
        self._equipment.chassis[dpid] = "on"
        self._woke(dpid)

    def _woke(self, equipment: Cable | int) -> None:
        self._equipment.overdue.discard(equipment)
        self._kept.touch()

    def _sleep_cable(self, cable: Cable) -> Task[None]:
        def is_down() -> bool:
            return all((port := self._switches.port(end)) and not port.enabled for end in cable.ends)

        yield from self._set_ports(cable, False)
        down = yield from wait(self._timer, is_down, self.config.timing.confirm_seconds)
        if down and (yield from self._order(cable.ends, False, 0.0)):
            cable.power = "off"
            self._kept.touch()

    def _sleep_chassis(self, dpid: int) -> Task[None]:
        if (yield from self._order([(dpid, None)], False, 0.0)):
            self._equipment.chassis[dpid] = "off"
            self._kept.touch()

    def _set_ports(self, cable: Cable, enabled: bool) -> Task[None]:
        sent = [self._switches.set_port(end, enabled) for end in cable.ends]
        yield from wait(self._timer, lambda: all(exchange.done for exchange in sent))

    def _order(self, places: Iterable[tuple[int, int | None]], on: bool, wake_seconds: float) -> Task[bool]:
        names, driver = self.seen.model.names, self._current_driver()
        targets = [Target(names.get(dpid, ""), dpid, port) for dpid, port in places]
        orders = {target: driver.set_power(target, on, wake_seconds) for target in targets}
        yield from wait(self._timer, lambda: all(order.done for order in orders.values()))
        for target, order in orders.items():
            what = target.router if target.port is None else f"port {target.port} of {target.router}"
            self.faults.pop(target, None)
            if order.error:
                self.faults[target] = Fault(
                    "power", f"The power webhook failed for {what}: {order.error}.", target
                )
        return not any(order.error for order in orders.values())

    def _current_driver(self) -> Driver:
        config = self.config.webhook
        if config != getattr(self._driver, "config", None):
            self._driver = Webhook(config) if config else PortsOnly()
        return self._driver
