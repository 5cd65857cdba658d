"""The controller as other threads see it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from greente_app.controller import Controller
from greente_app.decide.orders import configured_pins, to_retire, with_estimates, with_mode, with_pins
from greente_app.loop import Loop
from greente_app.model.energy import PowerPoint
from greente_app.model.errors import BusyError, NotFoundError, NotLeaderError, NotStoredError
from greente_app.model.events import Event, Note
from greente_app.model.orders import Mode, Orders, Pins, Retirement
from greente_app.model.plans import Job, PlanView, ReplanRequest
from greente_app.model.timing import Task
from greente_app.model.walks import Walk
from greente_app.web.status import status, traffic
from greente_app.web.topology import topology
from greente_app.web.views import Estimates, PinsView, Status, Topology, Traffic

READ_SECONDS = 0.05  # then the last answer will do
WRITE_SECONDS = 10.0
SHARE_SECONDS = 5.0
TRACE_SECONDS = 60.0
STALE_SECONDS = 10.0  # an older answer could hide a controller that hangs
View = TypeVar("View")


class Service:
    def __init__(self, controller: Controller, framework: str) -> None:
        self._controller = controller
        self._framework = framework
        self.lock = threading.Lock()  # whoever steps the controller holds it
        self._last: dict[str, tuple[float, Any, Callable[[], Any]]] = {}  # when, what, and how it is built
        self._known_event = 0

    def serve(self, controller: Controller) -> None:
        """Call it with the lock held."""
        self._controller = controller
        self._last.clear()

    @property
    def _loop(self) -> Loop:
        return self._controller.loop

    @property
    def _orders(self) -> Orders:
        return self._loop.store.orders.value

    def status(self) -> Status:
        return self._read("status", lambda: status(self._controller, self._framework))

    def topology(self) -> Topology:
        return self._read("topology", lambda: topology(self._loop, self._controller.mode))

    def traffic(self) -> Traffic:
        return self._read("traffic", lambda: traffic(self._loop))

    def power_history(self) -> list[PowerPoint]:
        return self._read("power", lambda: list(self._loop.account.history))

    def events(self, after: int = 0, limit: int = 100) -> list[Event]:
        """Oldest first: those that follow `after`, or else the latest."""
        events = self._read("events", lambda: list(self._loop.store.events.all))
        return [event for event in events if event.id > after][:limit] if after else events[-limit:]

    def plan(self) -> PlanView:
        stored = self._loop.store.plan.value
        if stored is None:
            raise NotFoundError("there is no plan yet")
        return PlanView.model_construct(**{name: getattr(stored, name) for name in PlanView.model_fields})

    def job(self, job_id: str) -> Job:
        job = self._loop.replanner.jobs.get(job_id)
        if job.state in ("done", "failed"):
            self._forget_outdated_answers()
        return job

    def mode(self) -> Mode:
        return self._controller.mode

    def pins(self) -> PinsView:
        return PinsView(**dict(self._orders.pins), configured=configured_pins(self._loop.config))

    def replan(self, request: ReplanRequest) -> Job:
        with self._turn():
            self._check_it_leads()
            return self._loop.replanner.ask(request, self._loop.config)

    def set_traffic(self, estimates: Estimates) -> Traffic:
        with self._change():
            model = self._loop.look().model
            periods = (self._loop.store.plan.value or model).scenario.periods
            note = Note("traffic", f"Pairs with an estimate from the operator: {len(estimates.demands)}.")
            self._controller.obey(with_estimates(self._orders, estimates.demands, model.edges, periods), note)
            return traffic(self._loop)

    def set_mode(self, mode: Mode, message: str = "") -> Mode:
        with self._change():
            note = Note("mode", message or f"The operator set the mode to {mode}.", fields={"mode": mode})
            self._controller.obey(with_mode(self._orders, mode, self._loop.config), note)
            return self._controller.mode

    def wake_all(self) -> None:
        self.set_mode(
            "all-on", "The operator pressed wake-all. Everything stays on until the mode is set back."
        )

    def set_pins(self, pins: Pins) -> PinsView:
        with self._change():
            orders = with_pins(self._orders, pins, self._loop.config, self._loop.look())
            groups = (f"{name} of {router}" for router, names in orders.pins.groups.items() for name in names)
            awake = ", ".join((*orders.pins.routers, *orders.pins.links, *groups)) or "none"
            out = ", ".join(orders.pins.maintenance) or "none"
            self._controller.obey(orders, Note("pins", f"Pinned awake: {awake}. Out for maintenance: {out}."))
            return self.pins()

    def trace(self, source: str, destination: str) -> Walk:
        """The controller goes on between the readings."""
        with self._turn():
            task = self._loop.observer.walk(source, destination)
        if walk := self._see_through(task, TRACE_SECONDS):
            return walk
        raise BusyError("the switches did not list their rules in time; try again")

    def retire(self, request: Retirement) -> Topology:
        with self._change():
            units = to_retire(request, self._loop.config, self._loop.look())
            what = (
                f"router {request.router}"
                if request.router
                else f"{len(units)} of the cards of {request.link}"
            )
            self._loop.journal.record(Note("retire", f"The operator retired {what}."))
            self._loop.observer.retire(units)
            return topology(self._loop, self._controller.mode)

    @contextmanager
    def _change(self) -> Iterator[None]:
        """It is answered once a successor would know it. The loop runs on meanwhile."""
        with self._turn():
            self._check_it_leads()
            yield
            sharing = self._loop.store.share() if self._controller.cluster else None
        if sharing and not self._see_through(sharing, SHARE_SECONDS):
            raise NotStoredError(
                "it is in force, but etcd does not have it, so a new leader would not know it"
            )

    def _see_through(self, task: Task[View], seconds: float) -> View | None:
        """None if the time runs out."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with self._turn():
                try:
                    next(task)
                except StopIteration as done:
                    return done.value
            time.sleep(READ_SECONDS / 5)
        return None

    def _check_it_leads(self) -> None:
        controller = self._controller
        if controller.cluster and not controller.post.may_write():
            leader = controller.cluster.leader
            if leader and controller.post.duty == "standby":
                raise NotLeaderError(leader.url)
            raise BusyError("this controller is a standby, and knows of no leader just now; try again")

    @contextmanager
    def _turn(self, seconds: float = WRITE_SECONDS) -> Iterator[None]:
        if not self.lock.acquire(timeout=seconds):
            raise BusyError("the controller is busy; try again")
        try:
            self._renew_outdated_answers()
            yield
        finally:
            self._forget_outdated_answers()  # a change is an event too
            self.lock.release()

    def _renew_outdated_answers(self) -> None:
        """With the lock held, so that the next reader need not wait for a long step to end."""
        answers = dict(self._last)
        self._forget_outdated_answers()
        for name, (asked_at, _, build) in answers.items():
            if name not in self._last and time.monotonic() - asked_at < STALE_SECONDS:
                self._last[name] = asked_at, build(), build

    def _forget_outdated_answers(self) -> None:
        """Once a client may know of an event, an answer from before it would turn time back."""
        events = self._loop.store.events.all
        if events and (latest := events[-1].id) != self._known_event:
            self._last.clear()
            self._known_event = latest

    def _read(self, name: str, build: Callable[[], View]) -> View:
        last = self._last.get(name)
        recent = last if last and time.monotonic() - last[0] < STALE_SECONDS else None
        try:
            with self._turn(READ_SECONDS if recent else WRITE_SECONDS):
                view = build()
                self._last[name] = time.monotonic(), view, build
                return view
        except BusyError:
            if recent is None:
                raise
            return recent[1]
