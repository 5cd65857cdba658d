"""Runs one transition at a time towards the latest wanted state, and tries again after a failure."""

from greente_app.config import Config
from greente_app.enforce.power import PowerSwitch
from greente_app.enforce.route_rules import Steering
from greente_app.enforce.transition import Transition
from greente_app.enforce.upkeep import Upkeep, unequal_sizes
from greente_app.enforce.writer import Writer
from greente_app.model.decision import Cause, Decision, Stage, Wanted
from greente_app.model.equipment import Equipment
from greente_app.model.errors import StepFailed
from greente_app.model.events import Fault, Note, log
from greente_app.model.openflow import End
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Task, Timer, pause
from greente_app.southbound.drivers import Driver
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept

FIRST_RETRY_SECONDS = 0.25  # doubles, up to the configured time


class Enforcer:
    def __init__(
        self, timer: Timer, journal: Journal, switches: Switches, equipment: Kept[Equipment]
    ) -> None:
        self._timer = timer
        self._journal = journal
        self._writer = Writer(timer, switches)
        self._upkeep = Upkeep(timer, switches)
        self._power = PowerSwitch(timer, journal, switches, equipment)
        self._decision: Decision | None = None
        self._task: Task[None] | None = None
        self._drifted = False  # something may differ from how the last transition left it
        self._came_up: set[End] = set()
        self._forced_on: set[int] | None = None  # the switches whose every port has been woken
        self._chassis_forced = False
        self._fault: Fault | None = None
        self._steering: Steering | None = None
        self._number = 0
        self._cause = Cause.START
        self.transition: Transition | None = None
        self.stage: Stage | None = None
        self.routed: Wanted | None = None  # the last one whose paths were all confirmed

    @property
    def idle(self) -> bool:
        return self._decision is not None and self._task is None and not self._drifted

    @property
    def edge_rules_refused(self) -> bool:
        return bool(self._upkeep.faults)

    @property
    def driver(self) -> Driver | None:
        return self._power.driver

    def faults(self) -> list[Fault]:
        power = self._power
        sizes = unequal_sizes(power.seen, power.config, self._steering) if self._steering else ()
        return [*sizes, *power.faults(), *self._upkeep.faults.values(), *filter(None, [self._fault])]

    def enforce(self, decision: Decision | None, seen: Snapshot, config: Config) -> None:
        """With no decision yet, only the rules that find the network are kept."""
        self._power.look_at(seen, config)
        self._notice_drift(seen)
        self._upkeep.step(seen, config, self._steer(decision, seen))
        self._wake_every_port(seen)
        if decision:
            self._power.step()
            self._reconcile(decision)
            self._power.step()

    def wake_every_port(self) -> None:
        """Also those that the operator shut: with no record, they cannot be told from sleeping ones."""
        self._forced_on = set()
        self._journal.record(
            Note("wake_ports", "Waking every port that is down, as the operator asked.", "warning")
        )

    def wake_unconditionally(self, seen: Snapshot, config: Config) -> None:
        self._drifted = True
        self._power.look_at(seen, config)
        self._power.wake_unconditionally()

    def _steer(self, decision: Decision | None, seen: Snapshot) -> Steering | None:
        """Traffic leaves an exit that works only once there is room at the new one."""
        if decision:
            exits = self._steering.exits if self._steering else decision.exits
            if exits is not decision.exits and (
                self.routed is decision.wanted
                or any(places[0] in seen.dead_places for places in exits.values())
            ):
                exits = decision.exits
            self._steering = Steering(exits, decision.labelling.largest_packet)
        return self._steering

    def _wake_every_port(self, seen: Snapshot) -> None:
        if self._forced_on is not None:
            ports = (end for end in seen.unexplained_down_ports() if end.dpid not in self._forced_on)
            self._power.force_on(ports, () if self._chassis_forced else seen.model.names)
            self._forced_on, self._chassis_forced = self._forced_on | seen.reachable, True

    def _notice_drift(self, seen: Snapshot) -> None:
        surprised = self._writer.surprised()
        self._upkeep.stale.update(surprised)
        off = {end for cable in seen.cards if cable.power == "off" for end in cable.ends}
        came_up = {end for end in off if (port := self._writer.switches.port(end)) and port.enabled}
        if self._task is not None:  # a group that wakes brings all its ports up, and they can wait their turn
            came_up &= self._came_up
        self._drifted |= bool(surprised or came_up - self._came_up or self._power.checks.drifted)
        self._came_up, self._power.checks.drifted = came_up, False

    def _reconcile(self, decision: Decision) -> None:
        wanted, before = decision.wanted, self._decision.wanted if self._decision else None
        backing_off = self._task is not None and self.transition is None
        if wanted is not before or (self._drifted and not backing_off):
            only_wakes = self.idle and before is not None and wanted.only_wakes(before)
            self._end("superseded")
            if wanted is not before:
                self._cause = decision.cause
            elif self._task is None:
                self._cause = Cause.DRIFT
            self._task = self._pursue(only_wakes)
        self._decision = decision
        task, self._task = self._task, None
        if task and next(task, "finished") is None:
            self._task = task
        if self.transition and self.transition.routed:
            self.routed = wanted

    def _pursue(self, only_wakes: bool) -> Task[None]:
        delay = FIRST_RETRY_SECONDS
        while decision := self._decision:
            self._drifted = False
            transition = Transition(self._timer, self._writer, self._power, decision, self._enter)
            self.transition = transition
            try:
                yield from transition.run(tables_are_right=only_wakes)
            except StepFailed as failure:
                self.routed = decision.wanted if transition.routed else self.routed
                self._fault = Fault("transition", f"A transition stopped at a safe point: {failure}.")
                self._end("failed")
            else:
                self.routed, self._fault = decision.wanted, None
                self._end("done")
                return
            yield from pause(self._timer, delay)
            delay = min(2 * delay, self._power.config.timing.retry_seconds)

    def _enter(self, stage: Stage) -> None:
        if stage != self.stage:
            self._number += self.stage is None
            self.stage = stage
            log("info", "stage", f"Transition {self._number}: {stage}", stage=stage, transition=self._number)

    def _end(self, outcome: str) -> None:
        """One that found nothing to do does not count as a transition, nor does a wake on its own."""
        transition, stage, self.transition, self.stage = self.transition, self.stage, None, None
        if transition is None or self._decision is None or (stage is None and outcome != "failed"):
            return
        wanted, model = self._decision.wanted, self._decision.wanted.goal.model
        groups = f", {len(wanted.groups)} of {len(model.groups)} groups" if model.groups else ""
        awake = (
            f"Because {self._cause.value}: {len(wanted.awake)} of {len(model.link_of)} cards{groups} and "
            f"{len(model.names) - len(wanted.asleep)} of {len(model.names)} routers awake"
        )
        if outcome == "done" and stage == "wake":
            self._journal.record(Note("wake", f"{awake}."))
            return
        self._journal.count("transitions", outcome)
        if outcome == "done":
            message = f"{awake}, {len(transition.moved)} of {len(wanted.routes)} paths rewritten."
            self._journal.record(
                Note("transition", message, fields={"outcome": outcome, "transition": self._number})
            )
        else:
            log(
                "info",
                "transition",
                f"Transition {self._number}: {outcome}",
                outcome=outcome,
                transition=self._number,
            )
