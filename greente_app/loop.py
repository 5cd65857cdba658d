"""One turn of the loop. It is given the time, the switches, the store and the solver, and never blocks."""

from greente_app.config import Config
from greente_app.config.clock import Clock
from greente_app.decide.brief import Brief
from greente_app.decide.choice import decide
from greente_app.enforce.enforcer import Enforcer
from greente_app.model.cluster import Post
from greente_app.model.decision import Decision
from greente_app.model.events import Fault
from greente_app.model.openflow import Wire
from greente_app.model.orders import Mode
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.observe.energy import Account
from greente_app.observe.faults import Inspector
from greente_app.observe.observer import Observer
from greente_app.observe.supplies import Supplies
from greente_app.replan.replanner import Replanner
from greente_app.replan.solver import Solver
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.memory import Store


class Loop:
    def __init__(
        self, config: Config, timer: Timer, wire: Wire, store: Store, solver: Solver, post: Post
    ) -> None:
        self.config, self.clock, self.store = config, Clock(config.clock, timer), store
        journal = self.journal = Journal(store.events, lambda: self.clock.now(), config.limits.events)
        journal.copied = post.duty == "standby"
        self.switches = Switches(wire, timer, journal, post)
        self.observer = Observer(config, timer, journal, self.switches, store.equipment)
        self.inspector = Inspector(timer, journal, self.switches, store.equipment)
        self.account = Account(timer, journal, store.totals)
        self.supplies = Supplies(timer, journal, store.totals, store.equipment)
        self.replanner = Replanner(timer, journal, solver, store.plan, store.samples)
        self.enforcer = Enforcer(timer, journal, self.switches, store.equipment)
        self.decision: Decision | None = None

    def turn(self, mode: Mode, *, may_replan: bool) -> list[Fault]:
        """Observe, replan, decide, enforce. Returns what is wrong."""
        config, store = self.config, self.store
        self.observer.step()
        seen = self.look()
        if may_replan and (seen.complete or not self.observer.met_a_switch):
            self.replanner.replan(seen, store.orders.value, config, self.clock)
        if seen.complete:
            self._accept(decide(seen, self.brief(mode), store.guard.value, self.decision))
        self.enforcer.enforce(self.decision, seen, config)

        seen = self.look()
        self.account.add(seen, self.clock.speed)
        self.supplies.step(self.enforcer.driver, seen, config, self.clock.speed)
        if self.decision and self.enforcer.idle:
            self.account.count_period(self.decision.wanted.goal.period)
        decided = self.decision.faults if self.decision else ()
        return [
            *self.inspector.faults(seen, config),
            *self.supplies.faults(seen),
            *decided,
            *self.enforcer.faults(),
            *self.replanner.faults,
        ]

    def watch(self) -> None:
        """A standby's turn: it only observes, so that its API has something true to show."""
        self.observer.watch()
        seen = self.look()
        self.account.add(seen, self.clock.speed)
        self.inspector.faults(seen, self.config)

    def look(self) -> Snapshot:
        return self.observer.snapshot(self.store.orders.value.pins, self.clock.now())

    def brief(self, mode: Mode) -> Brief:
        model = self.observer.model(self.store.orders.value.pins)
        return Brief(self.config, mode, self.store.plan.value, model, self.clock)

    def _accept(self, decision: Decision) -> None:
        if decision is self.decision:
            return
        self.decision, guard = decision, self.store.guard
        if decision.reaction.memory.holds != guard.value.holds:
            guard.touch()
        guard.value = decision.reaction.memory
        self.replanner.follow_guard(decision.reaction, self.config)
        for note in decision.notes:
            self.journal.record(note)
            if note.kind == "guard":
                self.journal.count("guard_actions", str(note.fields["cause"]))
