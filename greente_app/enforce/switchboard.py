"""Sees power orders through: one at a time for each target, tried again, and confirmed only by a reading."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from greente_app.config import WebhookConfig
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
    done: bool = False
    confirmed: bool = False


class Switchboard:
    def __init__(self, timer: Timer, may_order: Callable[[], bool]) -> None:
        self._timer = timer
        self._may_order = may_order
        self._settings: WebhookConfig | None = None
        self._latest: dict[Target, Order] = {}
        self._tasks: dict[Target, Task[None]] = {}
        self._off_sent: dict[Target, float] = {}  # and not yet seen to land
        self.driver: Driver | None = None  # with none, a port that is down is all the sleep there is
        self.faults: dict[Target, Fault] = {}

    def configure(self, settings: WebhookConfig | None) -> None:
        if settings != self._settings:
            self._settings, self.driver = settings, Webhook(settings) if settings else None
            self.faults.clear()

    def step(self) -> None:
        advance(self._tasks)

    def order(self, target: Target, on: bool, seconds: float) -> Order:
        """It overrules any earlier order for the target."""
        order = Order(on, seconds, done=self.driver is None, confirmed=self.driver is None)
        if self.driver:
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
            if (driver := self.driver) and (settings := self._settings):
                error = yield from self._carry_out(driver, settings, target, order)
            if order.done:
                continue
            order.done, order.confirmed = True, error is None
            self.faults.pop(target, None)
            if error and driver:
                self.faults[target] = Fault(
                    "power", f"The power {driver.name} failed for {target}: {error}.", target
                )

    def _carry_out(
        self, driver: Driver, settings: WebhookConfig, target: Target, order: Order
    ) -> Task[str | None]:
        """Returns what went wrong. A call is always waited for, so that none overtakes another."""
        now, failures, sent_at = self._timer.monotonic, 0, None
        deadline = now() + order.seconds + settings.timeout_seconds
        while not order.done:
            if sent_at is None:
                answer = yield from _answer_to(
                    fenced(self._may_order, partial(driver.order, target, order.on))
                )
                if not order.on:  # even one that seemed to fail may land
                    self._off_sent[target] = now()
                failures += bool(answer.error and not answer.busy)
                if failures > settings.retries or (answer.busy and now() >= deadline):
                    return answer.error
                if not answer.error:
                    sent_at, deadline = now(), max(deadline, now() + settings.timeout_seconds)
                    continue
            else:
                answer = yield from _answer_to(driver.read(target, urgent=order.on))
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


def _answer_to(call: Call) -> Task[Answer]:
    while call.answer is None:
        yield
    return call.answer
