"""Keeps the loop turning: lets it doze, gives it orders, reloads it, stops it, and outlives its bugs."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress

from greente_app.config import Config
from greente_app.config.clock import Clock
from greente_app.decide.orders import under_config
from greente_app.loop import Loop
from greente_app.model.cluster import ClusterView, Post
from greente_app.model.errors import NotStoredError
from greente_app.model.events import Fault, FaultKind, Note, log
from greente_app.model.openflow import Notice, Wire
from greente_app.model.orders import Mode, Orders
from greente_app.model.timing import Every, Timer
from greente_app.model.waking import group_leads
from greente_app.replan.solver import Solver
from greente_app.southbound.limiter import PacketInLimiter
from greente_app.store.memory import Store
from planner.errors import InputError

NEEDS_RESTART = ("database", "openflow", "api", "cluster")
PATROL_SECONDS = 0.25
WRITE_RETRY_SECONDS = 1.0


class Controller:
    """Call `step` with the switches' notices as they come, and many times a second besides."""

    def __init__(
        self, config: Config, timer: Timer, wire: Wire, store: Store, solver: Solver, post: Post | None = None
    ) -> None:
        self.post = post or Post("leader")
        self.cluster: ClusterView | None = None
        self.cluster_faults: Sequence[Fault] = ()
        self.loop = Loop(config, timer, wire, store, solver, self.post)
        self._timer, self._store, self._journal = timer, store, self.loop.journal
        self._patrol, self._write = Every(timer), Every(timer)
        self._limiter = PacketInLimiter(timer)
        self._at_rest = False
        self._stop_by: float | None = None
        self._found: list[Fault] = []  # by the last turn
        self._own: dict[FaultKind, str] = {}
        self._follow_configured_mode()
        self._save()

    @property
    def mode(self) -> Mode:
        if self._stop_by is not None or "internal" in self._own or self.post.duty == "caretaker":
            return "all-on"
        return self._store.orders.value.mode or self.loop.config.mode

    @property
    def settled(self) -> bool:
        return self.loop.enforcer.idle and self._is_current() and not self.loop.look().waking

    @property
    def stopping(self) -> bool:
        return self._stop_by is not None

    @property
    def stopped(self) -> bool:
        return self._stop_by is not None and (self.settled or self._timer.monotonic() >= self._stop_by)

    def admits(self, source: Hashable, on_flood: Callable[[], None] = lambda: None) -> bool:
        """Whether to read a packet-in. The framework's thread asks, without the lock."""
        excess = self._limiter.count(source) - self.loop.config.limits.packet_ins_per_second
        if excess > 0:
            self._journal.count("dropped_packet_ins")
        if excess == 1:
            on_flood()
        return excess <= 0

    def step(self, notices: Sequence[tuple[int, Notice]] = ()) -> None:
        for dpid, notice in notices:
            with self.surviving():
                self.loop.observer.hear(dpid, notice)
        with self.surviving():
            if self.post.duty == "standby":
                if self._patrol.passed(PATROL_SECONDS):
                    self.loop.watch()
                    self._save()
            elif not self._may_doze():
                self._at_rest = False
                self._found = self.loop.turn(self.mode, may_replan=self._stop_by is None)
                self._save()
                self._at_rest = self.loop.enforcer.idle and not (
                    (seen := self.loop.look()).waking or seen.discovering
                )

    def obey(self, orders: Orders, note: Note) -> None:
        self._store.orders.set(orders)
        self._journal.record(note)
        if note.kind == "mode":
            self._own.pop("internal", None)
        if not self._store.keep_orders():
            raise NotStoredError(f"it is in force, but a restart would forget it: {self._store.write_error}")
        self._save()

    def reload(self, config: Config) -> None:
        loop, old = self.loop, self.loop.config
        kept = {
            name: getattr(old, name) for name in NEEDS_RESTART if getattr(old, name) != getattr(config, name)
        }
        loop.config = config = config.model_copy(update=kept)
        loop.clock, self._journal.keep = Clock(config.clock, self._timer), config.limits.events
        loop.observer.configure(config)
        self._follow_configured_mode()
        self._journal.record(Note("config", "Reloaded the config."))
        self._own = {"config": f"Changes to {', '.join(kept)} need a restart."} if kept else {}
        self._save()

    def refuse_config(self, error: InputError) -> None:
        self._own["config"] = f"The old config stays in force: {error}"
        self._save()

    def stop(self) -> None:
        """Go on stepping until `stopped`."""
        config, timing, started = self.loop.config, self.loop.config.timing, self.loop.decision is not None
        within_reach = self._store.equipment.value.anything_asleep and self.loop.observer.met_a_switch
        can_wake = config.wake_on_shutdown and (started or within_reach)
        waking = timing.chassis_wake_seconds + timing.card_wake_seconds + 3 * timing.confirm_seconds
        waking += max(group_leads(self.loop.look().model, config.clock.speed).values(), default=0.0)
        allowed = waking + timing.drain_seconds + (0 if started else timing.startup_seconds)
        self._stop_by = self._timer.monotonic() + (allowed if can_wake else 0.0)
        self._journal.record(
            Note("shutdown", "Waking everything, then stopping." if can_wake else "Stopping.")
        )

    def close(self) -> None:
        asleep = self.loop.config.wake_on_shutdown and self._store.equipment.value.anything_asleep
        if asleep and self._stop_by is not None:
            self._journal.record(
                Note("shutdown", "Some equipment is still asleep, and is remembered.", "warning")
            )
        self._store.totals.save()
        self._store.close()

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """After a bug of our own, nothing sleeps until the operator sets a mode or reloads."""
        try:
            yield
        except Exception as error:
            if "internal" not in self._own:
                message = f"The controller hit an internal error and keeps everything on: {error!r}"
                log("error", "exception", message, error)
                self._own["internal"] = message
            with suppress(Exception):
                self._save()
                self.loop.enforcer.wake_unconditionally(self.loop.look(), self.loop.config)

    def _is_current(self) -> bool:
        """False from the moment that an order or a plan arrives until the next decision."""
        return self.loop.decision is not None and self.loop.brief(self.mode).is_met_by(self.loop.decision)

    def _may_doze(self) -> bool:
        """A network at rest needs a look only a few times a second."""
        idle = self._at_rest and self.loop.replanner.jobs.idle and not self.loop.observer.has_work
        return idle and self._is_current() and not self._patrol.passed(PATROL_SECONDS)

    def _follow_configured_mode(self) -> None:
        if (
            orders := under_config(self._store.orders.value, self.loop.config)
        ) is not self._store.orders.value:
            self._store.orders.set(orders)

    def _save(self) -> None:
        own = (Fault(kind, message) for kind, message in self._own.items())
        self._journal.set_faults([*own, *self._store.faults(), *self.cluster_faults, *self._found])
        if self._store.write_error is None or self._write.passed(WRITE_RETRY_SECONDS):
            self._store.flush()
