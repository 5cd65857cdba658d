"""The core as other threads see it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from greente_app.config import Mode, Pins
from greente_app.control import orders
from greente_app.core import Core
from greente_app.errors import BusyError, NotFoundError
from greente_app.reporting.status import status, traffic
from greente_app.reporting.topology import topology
from greente_app.views import (
    Estimates,
    Event,
    Job,
    PinsView,
    PlanView,
    PowerPoint,
    ReplanRequest,
    Status,
    Topology,
    Traffic,
)

READ_SECONDS = 0.05  # then the last answer will do
WRITE_SECONDS = 10.0
STALE_SECONDS = 10.0  # an older answer could hide a core that hangs
View = TypeVar("View")


class Service:
    def __init__(self, core: Core, framework: str) -> None:
        self._core = core
        self._framework = framework
        self.lock = threading.Lock()  # whoever steps the core holds it
        self._last: dict[str, tuple[float, Any]] = {}
        self._known_event = 0

    def serve(self, core: Core) -> None:
        """Call it with the lock held."""
        self._core = core
        self._last.clear()

    def status(self) -> Status:
        return self._read("status", lambda: status(self._core, self._framework))

    def topology(self) -> Topology:
        return self._read("topology", lambda: topology(self._core))

    def traffic(self) -> Traffic:
        return self._read("traffic", lambda: traffic(self._core))

    def power_history(self) -> list[PowerPoint]:
        return self._read("power", lambda: list(self._core.energy.history))

    def events(self, after: int = 0, limit: int = 100) -> list[Event]:
        """Oldest first: those that follow `after`, or else the latest."""
        events = self._read("events", lambda: list(self._core.context.events))
        return [event for event in events if event.id > after][:limit] if after else events[-limit:]

    def plan(self) -> PlanView:
        stored = self._core.context.store.documents.plan
        if stored is None:
            raise NotFoundError("there is no plan yet")
        return PlanView.model_construct(**{name: getattr(stored, name) for name in PlanView.model_fields})

    def job(self, job_id: str) -> Job:
        job = self._core.planning.jobs.get(job_id)
        if job.state in ("done", "failed"):
            self._forget_outdated_answers()
        return job

    def mode(self) -> Mode:
        return self._core.mode

    def pins(self) -> PinsView:
        context = self._core.context
        return PinsView(
            **dict(context.store.documents.orders.pins), configured=orders.configured_pins(context)
        )

    def replan(self, request: ReplanRequest) -> Job:
        with self._turn():
            return self._core.planning.ask(request)

    def set_traffic(self, estimates: Estimates) -> Traffic:
        with self._turn():
            orders.set_estimates(self._core.context, self._core.network, estimates)
            return traffic(self._core)

    def set_mode(self, mode: Mode) -> Mode:
        with self._turn():
            orders.set_mode(self._core.context, mode, f"The operator set the mode to {mode}.")
            return self._core.mode

    def wake_all(self) -> None:
        with self._turn():
            message = "The operator pressed wake-all. Everything stays on until the mode is set back."
            orders.set_mode(self._core.context, "all-on", message)

    def set_pins(self, pins: Pins) -> PinsView:
        with self._turn():
            orders.set_pins(self._core.context, self._core.network, pins)
            return self.pins()

    @contextmanager
    def _turn(self, seconds: float = WRITE_SECONDS) -> Iterator[None]:
        if not self.lock.acquire(timeout=seconds):
            raise BusyError("the controller is busy; try again")
        try:
            self._forget_outdated_answers()
            yield
        finally:
            self._forget_outdated_answers()  # a change is an event too
            self.lock.release()

    def _forget_outdated_answers(self) -> None:
        """Once a client may know of an event, an answer from before it would turn time back."""
        events = self._core.context.events
        if events and (latest := events[-1].id) != self._known_event:
            self._last.clear()
            self._known_event = latest

    def _read(self, name: str, build: Callable[[], View]) -> View:
        last = self._last.get(name)
        recent = last if last and time.monotonic() - last[0] < STALE_SECONDS else None
        try:
            with self._turn(READ_SECONDS if recent else WRITE_SECONDS):
                view = build()
                self._last[name] = time.monotonic(), view
                return view
        except BusyError:
            if recent is None:
                raise
            return recent[1]
