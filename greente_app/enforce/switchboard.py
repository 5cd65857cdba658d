"""Sees power orders through: one at a time for each target, tried again, and confirmed only by a reading."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from greente_app.config import GnmiConfig, WebhookConfig
from greente_app.config.sockets import DriverConfig
from greente_app.model.events import Fault
from greente_app.model.timing import Task, Timer, advance, wait
from greente_app.southbound.drivers import Answer, Call, Driver, Target, fenced
from greente_app.southbound.webhook import Webhook

REPEAT_SECONDS = 10.0  # an "on" is sent again this often while the reading says off
LATE_OFF_SECONDS = 30.0  # the longest that a wake waits to see whether an earlier "off" still lands


@dataclass(eq=False)
class Order:
    on: bool
    seconds: float  # that the equipment may take
    edge_ports: Collection[str] = ()  # of the router, by name
    done: bool = False
    confirmed: bool = False
    sent: bool = False  # so it may have taken effect, whatever the answer
    accepted: bool = False
    error: str | None = None


class Switchboard:
    def __init__(self, timer: Timer, may_order: Callable[[], bool]) -> None:
        self._timer = timer
        self._may_order = may_order
        self._settings: DriverConfig | None = None
        self._latest: dict[Target, Order] = {}
        self._tasks: dict[Target, Task[None]] = {}
        self._off_sent: dict[Target, float] = {}  # and not yet seen to land
        self.driver: Driver | None = None  # with none, a port that is down is all the sleep there is
        self.faults: dict[Target, Fault] = {}

    def configure(self, settings: WebhookConfig | GnmiConfig | None) -> None:
        if settings != self._settings:
            self._settings, self.driver = settings, _driver_for(settings) if settings else None
            self.faults.clear()

    def step(self) -> None:
        advance(self._tasks)

    def reaches(self, target: Target) -> bool:
        return self._settings is not None and self._settings.reaches(target.router, target.group, target.port)

    def order(self, target: Target, on: bool, seconds: float, edge_ports: Collection[str] = ()) -> Order:
        """It overrules any earlier order for the target."""
        only_shown = not self.reaches(target)
        order = Order(on, seconds, edge_ports, done=only_shown, confirmed=only_shown)
        if not only_shown:
            if overruled := self._latest.get(target):
                overruled.done = True
            self._latest[target] = order
            self._tasks.setdefault(target, self._serve(target))
        return order

    def doubt(self, target: Target) -> None:
        """An earlier run may have sent an "off" that has yet to land."""
        self._off_sent.setdefault(target, self._timer.monotonic())

    def _serve(self, target: Target) -> Task[None]:
        while not (order := self._latest[target]).done:
            error = None
            if (driver := self.driver) and (settings := self._settings) and self.reaches(target):
                error = yield from self._carry_out(driver, settings, target, order)
            if order.done:
                continue
            order.done, order.confirmed, order.error = True, error is None, error
            self.faults.pop(target, None)
            if error and driver:
                self.faults[target] = Fault(
                    "power", f"The power {driver.name} failed for {target}: {error}.", target
                )

    def _vet(self, driver: Driver, settings: DriverConfig, target: Target, order: Order) -> Task[str | None]:
        """It is asked again, since a port that has just been set down may take a moment to show it."""
        for tries_left in range(settings.retries, -1, -1):
            objection = (yield from answer_to(driver.vet(target, order.edge_ports))).error
            if not (objection and tries_left) or order.done:
                break
            yield from wait(self._timer, lambda: order.done, settings.retry_seconds)
        return objection

    def _carry_out(
        self, driver: Driver, settings: DriverConfig, target: Target, order: Order
    ) -> Task[str | None]:
        """Returns what went wrong. A call is always waited for, so that none overtakes another."""
        if not order.on and (objection := (yield from self._vet(driver, settings, target, order))):
            return objection
        now, failures, sent_at = self._timer.monotonic, 0, None
        deadline = now() + order.seconds + settings.timeout_seconds
        while not order.done:
            if sent_at is None:
                order.sent = True
                answer = yield from answer_to(
                    fenced(self._may_order, partial(driver.order, target, order.on))
                )
                if not order.on:  # even one that seemed to fail may land
                    self._off_sent[target] = now()
                failures += bool(answer.error and not answer.busy)
                if failures > settings.retries or (answer.busy and now() >= deadline):
                    return answer.error
                if not answer.error:
                    order.accepted = True
                    sent_at, deadline = now(), max(deadline, now() + settings.timeout_seconds)
                    continue
            else:
                answer = yield from answer_to(driver.read(target, urgent=order.on))
                has_landed = answer.on is False and self._off_sent.pop(target, None) is not None
                lands_by = self._off_sent.get(target, -math.inf) + min(order.seconds, LATE_OFF_SECONDS)
                if answer.on == order.on:
                    if not order.on or now() >= lands_by:
                        return None
                elif now() >= deadline:
                    return (
                        answer.error or f"it did not confirm that the power is {'on' if order.on else 'off'}"
                    )
                elif order.on and answer.on is False and (has_landed or now() - sent_at >= REPEAT_SECONDS):
                    sent_at = None
                    if has_landed:  # so it starts from cold
                        deadline = now() + order.seconds + settings.timeout_seconds
                    continue
            yield from wait(self._timer, lambda: order.done, settings.retry_seconds)
        return None


def _driver_for(settings: WebhookConfig | GnmiConfig) -> Driver:
    if isinstance(settings, WebhookConfig):
        return Webhook(settings)
    from greente_app.southbound.gnmi.driver import Gnmi

    return Gnmi(settings)


def answer_to(call: Call) -> Task[Answer]:
    while call.answer is None:
        yield
    return call.answer
