"""Runs one transition at a time towards the latest wanted state, and tries again after a failure."""

from greente_app.context import Context, Task
from greente_app.control.decider import Decider
from greente_app.control.power import PowerSwitch, StepFailed
from greente_app.control.transition import Transition
from greente_app.control.wanted import Wanted
from greente_app.logs import log
from greente_app.network.network import Network
from greente_app.views import Stage

FIRST_RETRY_SECONDS = 0.25  # doubles, up to the configured time


class Reconciler:
    def __init__(self, context: Context, network: Network, power: PowerSwitch, decider: Decider) -> None:
        self._context = context
        self._network = network
        self._power = power
        self._decider = decider
        self._wanted: Wanted | None = None
        self._task: Task[None] | None = None
        self._number = 0
        self._cause = ""
        self.transition: Transition | None = None
        self.stage: Stage | None = None
        self.routed: Wanted | None = None  # the last one whose paths were all confirmed

    @property
    def idle(self) -> bool:
        return self._wanted is not None and self._task is None and not self._network.drifted

    def step(self, wanted: Wanted) -> None:
        backing_off = self._task is not None and self.transition is None
        if wanted is not self._wanted or (self._network.drifted and not backing_off):
            only_wakes = self.idle and self._wanted is not None and wanted.only_wakes(self._wanted)
            self._end("superseded")
            if wanted is not self._wanted:
                self._cause = self._decider.cause
            elif self._task is None:
                self._cause = "a switch differed from how it was left"
            self._wanted, self._task = wanted, self._pursue(wanted, only_wakes)
        task, self._task = self._task, None
        if task and next(task, "finished") is None:
            self._task = task
        if self.transition and self.transition.routed:
            self.routed = wanted

    def _pursue(self, wanted: Wanted, only_wakes: bool) -> Task[None]:
        context, delay = self._context, FIRST_RETRY_SECONDS
        while True:
            self._network.drifted = False
            transition = self.transition = Transition(
                context, self._network, self._power, wanted, self._decider.rates(), self._enter
            )
            try:
                yield from transition.run(tables_are_right=only_wakes)
                break
            except StepFailed as failure:
                if transition.routed:
                    self.routed = wanted
                context.fault("transition", f"A transition stopped at a safe point: {failure}.")
                self._end("failed")
            yield from context.pause(delay)
            delay = min(2 * delay, context.config.timing.retry_seconds)
        self.routed = wanted
        context.fault("transition", None)
        self._count_period(wanted)
        self._end("done")

    def _enter(self, stage: Stage) -> None:
        if stage != self.stage:
            self._number += self.stage is None
            self.stage = stage
            log("info", "stage", f"Transition {self._number}: {stage}", stage=stage, transition=self._number)

    def _end(self, outcome: str) -> None:
        """One that found nothing to do does not count as a transition, nor does a wake on its own."""
        transition, stage, self.transition, self.stage = self.transition, self.stage, None, None
        if transition is None or self._wanted is None or (stage is None and outcome != "failed"):
            return
        context, wanted, model = self._context, self._wanted, self._wanted.goal.model
        awake = (
            f"Because {self._cause}: {len(wanted.awake)} of {len(model.link_of)} cards and "
            f"{len(model.names) - len(wanted.asleep)} of {len(model.names)} routers awake"
        )
        if outcome == "done" and stage == "wake":
            context.record("wake", f"{awake}.")
            return
        context.counts[f"transitions_{outcome}"] += 1
        if outcome == "done":
            message = f"{awake}, {len(transition.moved)} of {len(wanted.routes)} paths rewritten."
            context.record("transition", message, outcome=outcome, transition=self._number)
        else:
            log(
                "info",
                "transition",
                f"Transition {self._number}: {outcome}",
                outcome=outcome,
                transition=self._number,
            )

    def _count_period(self, wanted: Wanted) -> None:
        totals = self._context.store.documents.totals
        if wanted.goal.period is None:
            totals.applied_period = None
            return
        boundary, totals.applied_period = wanted.goal.period
        if boundary.time != totals.applied_start:
            totals.applied_start = boundary.time
            totals.periods_applied += 1
            self._context.record("period", f"The plan for period {totals.applied_period} is in force.")
        self._context.store.changed("totals")
