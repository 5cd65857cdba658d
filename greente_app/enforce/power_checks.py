"""Looks after equipment that is at rest. The equipment is believed over our record of it."""

from collections.abc import Container

from greente_app.enforce.switchboard import Order, answer_to
from greente_app.enforce.units import Unit, Units
from greente_app.model.equipment import Cable, PowerGroup
from greente_app.model.events import Note
from greente_app.model.timing import Every, Task, Timer, advance, pause, wait
from greente_app.southbound.drivers import Driver
from greente_app.store.journal import Journal

READ_BACK_SECONDS = 60.0
RESTS_AFTER_A_FAILED_OFF = 10  # times `timing.retry_seconds`, since each try may cost a power cycle


class Checks:
    def __init__(self, timer: Timer, journal: Journal, units: Units) -> None:
        self._timer = timer
        self._journal = journal
        self._units = units
        self._tasks: dict[Unit, Task[None]] = {}
        self._reviews: dict[PowerGroup, Task[None]] = {}
        self._read_back = Every(timer)
        self.drifted = False  # something is not as the last transition left it

    def step(self, busy: Container[Unit]) -> None:
        units = self._units
        if driver := units.board.driver:
            read_back = self._read_back.passed(READ_BACK_SECONDS)
            for unit in units.all():
                is_free = unit not in self._tasks and unit not in busy
                if is_free and (task := self._check_for(unit, driver, read_back)):
                    self._tasks[unit] = task
        advance(self._tasks)
        advance(self._reviews)

    def hold(self, group: PowerGroup, failed: Order) -> None:
        """A group that would not power off stays on, until there is reason to think that it now will."""
        for target in self._units.targets(group):
            self._units.board.faults.pop(target, None)
        self._units.equipment.held[group] = failed.error or "its order was overruled"
        self._reviews[group] = self._review(group, RESTS_AFTER_A_FAILED_OFF if failed.sent else 1)

    def _review(self, group: PowerGroup, rests: int) -> Task[None]:
        units, held = self._units, self._units.equipment.held

        def is_moot() -> bool:
            model = units.seen.model
            in_use = any(
                cable.power == "on" and units.is_seen_working(cable) for cable in model.served.get(group, ())
            )
            return in_use or model.keys.get(group) in model.wiring.pinned or not units.targets(group)

        while not (yield from wait(self._timer, is_moot, rests * units.config.timing.retry_seconds)):
            if (driver := units.board.driver) is None:
                break
            call = driver.vet(units.targets(group)[0], units.edge_names(group.dpid))
            if not (objection := (yield from answer_to(call)).error):
                break
            held[group], rests = objection, 1
        del held[group]

    def _check_for(self, unit: Unit, driver: Driver, read_back: bool) -> Task[None] | None:
        units = self._units
        power = units.power(unit)
        if isinstance(unit, PowerGroup):
            return self._check_for_group(unit, driver, read_back)
        if power == "off" and read_back:
            return self._check_it_is_off(driver, unit)
        unconfirmed = units.board.faults and any(
            target in units.board.faults for target in units.targets(unit)
        )
        return (
            self._order_on_again(unit) if power == "on" and (self._is_silent(unit) or unconfirmed) else None
        )

    def _check_for_group(self, group: PowerGroup, driver: Driver, read_back: bool) -> Task[None] | None:
        units, is_real = self._units, self._units.config.powers_off(group.dpid, group.name)
        if group.power == "off" and group.cut != is_real and (group.cut or units.can_be_read(group)):
            units.set_power(group, "sleeping" if is_real else "waking")  # the operator's choice has changed
            self.drifted = True
        elif is_real and units.can_be_read(group):
            if group.power == "off" and read_back:
                return self._check_it_is_off(driver, group)
            served = units.seen.model.served.get(group, ())
            if group.power == "on" and (read_back or any(map(self._is_silent, served))):
                return self._check_it_is_on(driver, group)
        return None

    def _is_silent(self, unit: Cable | int) -> bool:
        """Whoever takes equipment out for maintenance may cut its power."""
        seen = self._units.seen
        if isinstance(unit, Cable):
            is_failed = seen.cards[unit] == "failed" and not seen.model.link_of[unit].maintenance
            return is_failed and all(end.dpid in seen.reachable for end in unit.ends)
        links = (link for link in seen.model.links.values() if seen.model.names[unit] in (link.a, link.b))
        return unit in seen.lost and {link.maintenance for link in links} != {True}

    def _order_on_again(self, unit: Unit) -> Task[None]:
        units = self._units
        orders = units.order(unit, True)
        yield from wait(self._timer, lambda: all(order.done for order in orders))
        yield from wait(self._timer, lambda: units.power(unit) != "on", units.config.timing.retry_seconds)

    def _check_it_is_off(self, driver: Driver, unit: Unit) -> Task[None]:
        calls = {target: driver.read(target, urgent=False) for target in self._units.targets(unit)}
        yield from wait(self._timer, lambda: all(call.answer for call in calls.values()))
        for target, call in calls.items():
            if call.answer and call.answer.on and self._units.power(unit) == "off":
                self._note_drift(f"The power of {target} is on, though it was left off.")
                self._units.set_power(unit, "sleeping")

    def _check_it_is_on(self, driver: Driver, group: PowerGroup) -> Task[None]:
        """If it is off and is wanted, the next transition wakes it."""
        units, since = self._units, group.since
        for target in units.targets(group):
            reading = yield from answer_to(driver.read(target, urgent=False))
            if (
                reading.on is False
                and (group.power, group.since) == ("on", since)
                and units.can_be_read(group)
            ):
                self._note_drift(f"The power of {target} is off, though it was left on.")
                for one in (group, *units.within(group)):
                    if one.power == "on":
                        units.set_power(one, "off")
                return
        yield from pause(self._timer, min(READ_BACK_SECONDS / 2, units.config.timing.retry_seconds))

    def _note_drift(self, message: str) -> None:
        self._journal.record(Note("drift", message, "warning"))
        self.drifted = True
