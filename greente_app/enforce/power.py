"""Wakes cards and chassis and puts them to sleep. Each has a task of its own, so none holds up another."""

from collections.abc import Collection, Iterable

from greente_app.config import Config
from greente_app.enforce.switchboard import LATE_OFF_SECONDS, Order, Switchboard
from greente_app.model.decision import Wanted
from greente_app.model.equipment import Cable, Equipment, Power, may_wake_from, recent_switch_ons
from greente_app.model.errors import StepFailed
from greente_app.model.events import Fault, Note
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End, SetRule
from greente_app.model.pipeline import mark_rule
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Every, Task, Timer, advance, wait
from greente_app.southbound.drivers import Driver, Target
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept

Unit = Cable | int  # a card, or the dpid of a chassis
READ_BACK_SECONDS = 60.0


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
        self._board = Switchboard(timer, switches.post.may_write)
        self._known: NetworkModel | None = None
        self._tasks: dict[Unit, Task[None]] = {}
        self._checks: dict[Unit, Task[None]] = {}
        self._read_back = Every(timer)
        self.drifted = False  # something that was off has been found on

    def faults(self) -> Iterable[Fault]:
        return self._board.faults.values()

    def look_at(self, seen: Snapshot, config: Config) -> None:
        self.seen, self.config = seen, config
        if seen.model is not self._known:  # equipment may have been retired
            self._known, units = seen.model, self._units()
            self._tasks = {unit: self._tasks[unit] for unit in units if unit in self._tasks}
            targets = {target for unit in units for target in self._targets(unit)}
            self._board.faults = {key: one for key, one in self._board.faults.items() if key in targets}
        self._board.configure(config.webhook)

    def step(self) -> None:
        self._board.step()
        advance(self._tasks)
        if self._board.driver:
            self._start_checks(self._board.driver)
        advance(self._checks)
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
        begun = {end.dpid for cable in cables for end in cable.ends}
        begun.update(dpid for dpid, power in self._equipment.chassis.items() if power == "waking")
        chassis = [dpid for dpid in model.names.keys() - (wanted.asleep - begun) if self._needs_waking(dpid)]
        for cable in cables:
            if cable.power != "waking":
                self._count_switch_on(cable, wanted)
        self._start_waking([*chassis, *cables])
        return bool(chassis or cables)

    def wake_unconditionally(self) -> None:
        """The last resort, for when no wanted state can be worked out."""
        out = {cable for cable, link in self.seen.model.link_of.items() if link.maintenance}
        self._start_waking([unit for unit in self._units() if unit not in out and self._needs_waking(unit)])
        self.step()

    def sleep(self, units: Collection[Unit]) -> Task[None]:
        before = {unit: self._power(unit) for unit in units}
        for unit in units:
            self._set_power(unit, "sleeping")
        if not (yield from self._kept.secure()):
            for unit, power in before.items():
                self._set_power(unit, power)
            raise StepFailed("the database cannot record what sleeps, so it stays on")
        self._tasks.update({unit: self._sleep(unit) for unit in units})
        yield from wait(self._timer, lambda: self._tasks.keys().isdisjoint(units))
        for unit in units:
            if self._power(unit) != "off":
                raise StepFailed(
                    f"a port of {self.seen.model.link_of[unit].name} did not go down"
                    if isinstance(unit, Cable)
                    else f"router {self.seen.model.names[unit]} did not power off"
                )

    def force_on(self, ends: Iterable[End], dpids: Iterable[int]) -> None:
        """For equipment that we have no record of having put to sleep."""
        for dpid in dpids:
            self._order(dpid, True)
        for end in ends:
            self._board.order(
                Target(self.seen.model.names[end.dpid], *end), True, self.config.timing.card_wake_seconds
            )
            self._switches.set_port(end, True)
        self._board.step()

    def _start_waking(self, units: Collection[Unit]) -> None:
        for unit in units:
            for target in self._targets(unit) if self._power(unit) == "sleeping" else ():
                self._board.doubt(target)
            self._set_power(unit, "waking")
            self._tasks[unit] = self._wake(unit)
        if units:
            self._kept.save()  # waking goes ahead even if this fails

    def _needs_waking(self, unit: Unit) -> bool:
        power = self._power(unit)
        return power in ("off", "sleeping") or (power == "waking" and unit not in self._tasks)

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

    def _wake(self, unit: Unit) -> Task[None]:
        while not (
            yield from self._wake_cable(unit) if isinstance(unit, Cable) else self._wake_chassis(unit)
        ):
            self._equipment.overdue.add(unit)
            yield from wait(
                self._timer, lambda: self._is_seen_working(unit), self.config.timing.retry_seconds
            )
        self._equipment.overdue.discard(unit)
        self._set_power(unit, "on")

    def _wake_chassis(self, dpid: int) -> Task[bool]:
        patience = yield from self._power_on(dpid)
        return (yield from wait(self._timer, lambda: dpid in self.seen.reachable, patience))

    def _wake_cable(self, cable: Cable) -> Task[bool]:
        yield from wait(
            self._timer, lambda: all(self.seen.routers.get(end.dpid) == "awake" for end in cable.ends)
        )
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
        started, orders = self._timer.monotonic(), self._order(unit, True)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        return self.config.timing.confirm_seconds + max(
            0.0, started + self._wake_seconds(unit) - self._timer.monotonic()
        )

    def _sleep(self, unit: Unit) -> Task[None]:
        if isinstance(unit, Cable) and not (yield from self._take_down(unit)):
            return
        orders = self._order(unit, False)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        if all(order.confirmed for order in orders):
            self._set_power(unit, "off")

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

    def _start_checks(self, driver: Driver) -> None:
        """The equipment is believed over our record of it."""
        read_back = self._read_back.passed(READ_BACK_SECONDS)
        unconfirmed = {(target.dpid, target.port) for target in self._board.faults}
        for unit in self._units():
            power = self._power(unit)
            if unit in self._checks or unit in self._tasks:
                continue
            if power == "off" and read_back:
                self._checks[unit] = self._check_it_is_off(driver, unit)
            elif power == "on" and (self._is_silent(unit) or not unconfirmed.isdisjoint(_places(unit))):
                self._checks[unit] = self._order_on_again(unit)

    def _is_silent(self, unit: Unit) -> bool:
        """Whoever takes equipment out for maintenance may cut its power."""
        seen = self.seen
        if isinstance(unit, Cable):
            has_chassis = all(end.dpid in seen.reachable for end in unit.ends)
            return seen.cards[unit] == "failed" and has_chassis and not seen.model.link_of[unit].maintenance
        links = (link for link in seen.model.links.values() if seen.model.names[unit] in (link.a, link.b))
        return unit in seen.lost and {link.maintenance for link in links} != {True}

    def _order_on_again(self, unit: Unit) -> Task[None]:
        orders = self._order(unit, True)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        yield from wait(self._timer, lambda: self._power(unit) != "on", self.config.timing.retry_seconds)

    def _check_it_is_off(self, driver: Driver, unit: Unit) -> Task[None]:
        calls = {target: driver.read(target, urgent=False) for target in self._targets(unit)}
        yield from wait(self._timer, lambda: all(call.answer for call in calls.values()))
        for target, call in calls.items():
            if call.answer and call.answer.on and self._power(unit) == "off":
                self._journal.record(
                    Note("drift", f"The power of {target} is on, though it was left off.", "warning")
                )
                self._set_power(unit, "sleeping")
                self.drifted = True

    def _set_ports(self, ends: Iterable[End], enabled: bool) -> Task[None]:
        sent = [self._switches.set_port(end, enabled) for end in ends]
        yield from wait(self._timer, lambda: all(exchange.done for exchange in sent))

    def _order(self, unit: Unit, on: bool) -> list[Order]:
        seconds = self._wake_seconds(unit) if on else min(self._wake_seconds(unit), LATE_OFF_SECONDS)
        return [self._board.order(target, on, seconds) for target in self._targets(unit)]

    def _targets(self, unit: Unit) -> list[Target]:
        return [Target(self.seen.model.names.get(dpid, ""), dpid, port) for dpid, port in _places(unit)]

    def _wake_seconds(self, unit: Unit) -> float:
        timing = self.config.timing
        return timing.card_wake_seconds if isinstance(unit, Cable) else timing.chassis_wake_seconds

    def _is_seen_working(self, unit: Unit) -> bool:
        return unit in self.seen.working or unit in self.seen.reachable

    def _units(self) -> list[Unit]:
        return [*self.seen.routers, *self.seen.cards]

    def _power(self, unit: Unit) -> Power:
        return unit.power if isinstance(unit, Cable) else self._equipment.chassis.get(unit, "on")

    def _set_power(self, unit: Unit, power: Power) -> None:
        if isinstance(unit, Cable):
            unit.power, unit.since = power, self.seen.now if power in ("waking", "sleeping") else unit.since
        else:
            self._equipment.chassis[unit] = power
        self._kept.touch()


def _places(unit: Unit) -> list[tuple[int, int | None]]:
    return [end for end in unit.ends if end.port > 0] if isinstance(unit, Cable) else [(unit, None)]
