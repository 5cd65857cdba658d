"""When to replan, and what to make of the answer."""

import hashlib

from greente_app.config import Config
from greente_app.config.clock import Clock
from greente_app.model.events import Fault, Note
from greente_app.model.orders import Orders
from greente_app.model.plans import Job, ReplanRequest, Sample, StoredPlan
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import DAY_SECONDS, Timer
from greente_app.replan.history import History
from greente_app.replan.jobs import Jobs
from greente_app.replan.posing import pose
from greente_app.replan.solver import Failed, Problem, Solved, Solver
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept, Rows
from planner.guard import Reaction, has_slow_equipment
from planner.verifier import verify

LONGEST_REST_SECONDS = 3600.0
POLLS_TO_SEE_A_SURGE = 4  # the forecaster believes a new level after three whole polls
ASKED = "the operator asked"


class Replanner:
    def __init__(
        self,
        timer: Timer,
        journal: Journal,
        solver: Solver,
        plan: Kept[StoredPlan | None],
        samples: Rows[Sample],
    ) -> None:
        self._timer = timer
        self._journal = journal
        self._plan = plan
        self._history = History(samples)
        self.jobs = Jobs(timer, solver)
        self.faults: tuple[Fault, ...] = ()
        self.guard_acted = False
        self._posed: tuple[str, dict[str, int]] = ("", {})  # the latest job's inputs and outages
        self._rest_until = 0.0
        self._failures = 0
        if plan.value and (
            faults := verify(plan.value.scenario, plan.value.plan, accept_bottlenecks=True).faults
        ):
            journal.record(Note("plan", f"Dropped the stored plan: {faults[0]}", "warning"))
            plan.set(None)

    def ask(self, request: ReplanRequest, config: Config) -> Job:
        return self.jobs.add(request, ASKED, config)

    def follow_guard(self, reaction: Reaction, config: Config) -> None:
        self.guard_acted |= reaction.replan
        if reaction.replan and any(hold.cause == "surge" for hold in reaction.memory.holds.values()):
            seconds = POLLS_TO_SEE_A_SURGE * config.measurement.poll_seconds
            self._rest_until = max(self._rest_until, self._timer.monotonic() + seconds)

    def replan(self, seen: Snapshot, orders: Orders, config: Config, clock: Clock) -> None:
        def start(job: Job, request: ReplanRequest) -> Problem:
            self._journal.record(Note("replan", f"Replanning, because {job.reason}.", fields={"job": job.id}))
            self._posed, self.guard_acted = (inputs, dict(seen.outages().cards)), False
            history, hour = self._history.rows(seen.now), clock.hour_of_day(seen.now)
            return pose(request, seen, config, orders, self._plan.value, history, hour)

        self._history.add(seen, config, clock.speed)
        parts = seen.model.digest, orders.estimates, config.forecast, config.clock.timezone
        reserve = repr(config.guard) if has_slow_equipment(seen.model.scenario, config.guard) else ""
        inputs = hashlib.sha256((repr(parts) + reserve).encode()).hexdigest()
        # Only news from the operator cuts short the rest that keeps a flapping link from hogging the solver.
        resting = self._timer.monotonic() < self._rest_until and inputs == self._posed[0]
        is_free = self.jobs.idle and seen.complete and seen.model.links and not (resting or seen.discovering)
        if is_free and (reason := self._reason(seen, inputs, orders, config, clock)):
            self.jobs.add(ReplanRequest(), reason, config)
        self.jobs.start_next(start)
        if finished := self.jobs.take_outcome(config.planning.grace_seconds, self._plan.value):
            self._conclude(*finished, seen.now)
            rest = config.timing.retry_seconds * 2 ** min(self._failures, 16)
            self._rest_until = self._timer.monotonic() + min(rest, LONGEST_REST_SECONDS)

    def _reason(
        self, seen: Snapshot, inputs: str, orders: Orders, config: Config, clock: Clock
    ) -> str | None:
        stored = self._plan.value
        if stored is None:
            known = orders.estimates or "configured" in seen.model.sources.values()
            return "there is no plan yet" if known or self._history.span_seconds() >= DAY_SECONDS else None
        if stored.inputs != inputs:
            return "the equipment, the rules or the estimates have changed"
        if not config.planning.automatic:
            return None
        if self.guard_acted:
            return "the guard had to act"
        if stored.outages != seen.outages().cards:
            return "equipment has failed or come back"
        if clock.day(stored.made_at) != clock.day(seen.now):
            return "a new day has begun"
        return "the last attempt failed" if self._failures else None

    def _conclude(self, job: Job, outcome: Solved | Failed, now: float) -> None:
        self._journal.count("solves", job.state)
        if isinstance(outcome, Solved):
            self._failures, self.faults = 0, ()
            self._adopt(job, outcome, now)
        elif job.reason == ASKED and outcome.failure != "solver":
            self._journal.record(
                Note("replan", f"The replan failed: {outcome.message}", "warning", {"job": job.id})
            )
        else:
            self._failures += 1
            self.faults = (Fault("solver", f"There is no new plan: {outcome.message}"),)

    def _adopt(self, job: Job, solved: Solved, now: float) -> None:
        record, old = self._journal.record, self._plan.value
        self._plan.set(
            StoredPlan(
                id=old.id + 1 if old else 1,
                made_at=now,
                solve_seconds=job.elapsed_seconds,
                plan=solved.plan,
                summary=solved.summary,
                scenario=solved.scenario,
                sources=solved.sources,
                inputs=self._posed[0],
                outages=self._posed[1],
                reserved=solved.reserved,
            )
        )
        verdict = "The new plan saves" if job.changed else "The plan stays as it is, and saves"
        message = f"{verdict} {solved.summary.saving_percent:.1f}% by the power model."
        if solved.reserved:
            message += " The guard's reserve takes some of that."
        record(Note("plan", message, fields={"job": job.id}))
        for note in solved.notes:
            record(Note("forecast", note))
        if names := list(dict.fromkeys(bottleneck.name for bottleneck in solved.plan.bottlenecks)):
            message = f"No plan was found within the limits. This one keeps {', '.join(names)} fully awake."
            record(Note("bottleneck", message, "warning"))
