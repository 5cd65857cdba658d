"""The controller's core. It is given the time, the switches, the store and the solver, and never blocks."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from greente_app.clock import Timer
from greente_app.config import Config, Mode
from greente_app.context import Context, Every
from greente_app.control.decider import Decider
from greente_app.control.energy import Energy
from greente_app.control.health import Health
from greente_app.control.orders import follow_configured_mode
from greente_app.control.power import PowerSwitch
from greente_app.control.reconciler import Reconciler
from greente_app.logs import log
from greente_app.network.network import Network
from greente_app.openflow.messages import Connected, Notice, Wire
from greente_app.planning.planning import Planning
from greente_app.planning.solver import Solver
from greente_app.store import Store

NEEDS_RESTART = ("database", "openflow", "api")
PATROL_SECONDS = 0.25
WRITE_RETRY_SECONDS = 1.0
TOTALS_SECONDS = 30.0  # a crash loses this much of the energy account at most


class Core:
    """Call `hear` with each notice, then `step`; and `step` many times a second besides."""

    def __init__(self, config: Config, timer: Timer, wire: Wire, store: Store, solver: Solver) -> None:
        context = self.context = Context(config, timer, store)
        network = self.network = Network(context, wire)
        self.energy = Energy(context, network)
        self.decider = Decider(context, network)
        self.planning = Planning(context, network, solver)
        self._power = PowerSwitch(context, network, self.energy)
        self.reconciler = Reconciler(context, network, self._power, self.decider)
        self._health = Health(context, network, self.decider)
        self._patrol, self._write, self._tally = Every(timer), Every(timer), Every(timer)
        self._at_rest = False
        self._start_by = float("inf")
        self._stop_by: float | None = None
        self._forced_on: set[int] | None = None  # the switches whose every port has been woken
        self.started = False
        follow_configured_mode(context)
        context.fault("damage", store.damage)

    @property
    def mode(self) -> Mode:
        config, orders = self.context.config, self.context.store.documents.orders
        if self._stop_by is not None or "internal" in self.context.faults:
            return "all-on"
        return orders.mode or config.mode

    @property
    def settled(self) -> bool:
        return (
            self.reconciler.idle
            and self.decider.is_current(self.mode)
            and not self.network.inventory.waking()
        )

    @property
    def stopped(self) -> bool:
        if self._stop_by is None:
            return False
        return self.settled or self.context.timer.monotonic() >= self._stop_by

    def hear(self, dpid: int, notice: Notice) -> None:
        if isinstance(notice, Connected) and self.context.config.accepts(dpid):
            timer, timing = self.context.timer, self.context.config.timing
            self._start_by = min(self._start_by, timer.monotonic() + timing.startup_seconds)
        self._at_rest = False
        self.network.hear(dpid, notice)

    def step(self) -> None:
        if self._may_doze():
            return
        self._at_rest = False
        self.network.step(started=self.started)
        self._wake_every_port()
        self.started = self.started or self._may_start()
        if self.started:
            if measured := self.network.meter.step():
                self.planning.history.add(self.network.model, self.network.meter.rates())
            self._power.step()
            self.reconciler.step(self.decider.decide(self.mode, measured=measured))
            self._power.step()
            self._health.check()
            if self.decider.take_replan_request():
                self.planning.hear_guard()
            if self._stop_by is None:
                self.planning.step()
        elif self._start_by == float("inf"):
            self.planning.jobs.step()  # with no switch at all, a request fails rather than waits for ever
        self.energy.step()
        self._save()
        self._at_rest = self.settled and not self.network.discovery.busy

    def _may_doze(self) -> bool:
        """A network at rest needs a look only a few times a second."""
        idle = self._at_rest and self.planning.jobs.idle and not self.network.meter.due
        quiet = idle and self.decider.is_current(self.mode)
        return quiet and not self._patrol.passed(PATROL_SECONDS)

    def wake_every_port(self) -> None:
        """Also those that the operator shut: with no record, they cannot be told from sleeping ones."""
        self._forced_on = set()
        self.context.record("wake_ports", "Waking every port that is down, as the operator asked.", "warning")
        self._power.force_on((), self.network.model.names)

    def reload(self, config: Config) -> None:
        old = self.context.config
        kept = {
            name: getattr(old, name) for name in NEEDS_RESTART if getattr(old, name) != getattr(config, name)
        }
        self.context.reconfigure(config.model_copy(update=kept))
        self.network.reconfigured()
        follow_configured_mode(self.context)
        self.context.fault("internal", None)
        self.context.record("config", "Reloaded the config.")
        self.context.fault("config", f"Changes to {', '.join(kept)} need a restart." if kept else None)

    def stop(self) -> None:
        """Go on stepping until `stopped`."""
        config, timing = self.context.config, self.context.config.timing
        asleep = self.network.inventory.anything_asleep()
        waking = timing.chassis_wake_seconds + timing.card_wake_seconds + 3 * timing.confirm_seconds
        can_wake = config.wake_on_shutdown and (self.started or (asleep and self._start_by < float("inf")))
        allowed = waking + timing.drain_seconds + (0 if self.started else timing.startup_seconds)
        self._stop_by = self.context.timer.monotonic() + (allowed if can_wake else 0.0)
        self.context.record("shutdown", "Waking everything, then stopping." if can_wake else "Stopping.")

    def close(self) -> None:
        if self.context.config.wake_on_shutdown and self.network.inventory.anything_asleep():
            self.context.record("shutdown", "Some equipment is still asleep, and is remembered.", "warning")
        self.put_away()

    def put_away(self) -> None:
        self.context.store.changed("totals")
        self.context.store.flush()
        self.context.store.close()

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """After a bug of our own, nothing sleeps until the operator sets a mode or reloads."""
        try:
            yield
        except Exception as error:
            if "internal" not in self.context.faults:
                message = f"The controller hit an internal error and keeps everything on: {error!r}"
                log("error", "exception", message, error=error)
                self.context.fault("internal", message)
            self.network.drifted = True
            with suppress(Exception):
                self._power.wake_unconditionally()

    def _may_start(self) -> bool:
        """Switches join late and in any order. Acting on half the picture would reroute for nothing."""
        if self._start_by == float("inf"):
            return False
        network = self.network
        dpids = {switch.dpid for switch in self.context.config.switches}
        dpids.update(filter(self.context.config.accepts, network.inventory.chassis))
        everyone = all(network.inventory.router_state(dpid) != "failed" for dpid in dpids)
        return (everyone and not network.discovery.busy) or self.context.timer.monotonic() >= self._start_by

    def _wake_every_port(self) -> None:
        if self._forced_on is not None:
            fresh = {switch.dpid for switch in self.network.switches.reachable()} - self._forced_on
            self._forced_on |= fresh
            if fresh:
                self._power.force_on(
                    (end for end in self._health.unexplained_down_ports() if end.dpid in fresh), ()
                )

    def _save(self) -> None:
        store = self.context.store
        if self._tally.passed(TOTALS_SECONDS):
            store.changed("totals")
        if store.write_error is None or self._write.passed(WRITE_RETRY_SECONDS):
            store.flush()
        problem = (
            store.write_error
            and f"The database cannot be written, so nothing more sleeps: {store.write_error}."
        )
        self.context.fault("database", problem)
