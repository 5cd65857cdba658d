"""When to replan, what to ask of the solver, and putting its answer in force."""

import hashlib

from greente_app.clock import DAY_SECONDS
from greente_app.context import Context
from greente_app.control.rotation import recent_switch_ons
from greente_app.network.network import Network
from greente_app.planning.history import History
from greente_app.planning.jobs import Jobs
from greente_app.planning.solver import Failed, Problem, Solved, Solver
from greente_app.store.records import StoredPlan
from greente_app.views import Job, ReplanRequest
from planner.model.plan import LiveState
from planner.verifier import verify

LONGEST_REST_SECONDS = 3600.0
POLLS_TO_SEE_A_SURGE = 4  # the forecaster believes a new level after three whole polls
ASKED = "the operator asked"


class Planning:
    def __init__(self, context: Context, network: Network, solver: Solver) -> None:
        self._context = context
        self._network = network
        self.history = History(context)
        self.jobs = Jobs(context, solver, self._pose, self._conclude)
        self.guard_acted = False
        self._posed: tuple[str, dict[str, int]] = ("", {})  # the latest job's inputs and outages
        self._rest_until = 0.0
        self._failures = 0
        self._check_stored_plan()

    def ask(self, request: ReplanRequest) -> Job:
        return self.jobs.add(request, ASKED)

    def hear_guard(self) -> None:
        self.guard_acted = True
        if any(hold.cause == "surge" for hold in self._context.store.documents.guard.holds.values()):
            seconds = POLLS_TO_SEE_A_SURGE * self._context.config.measurement.poll_seconds
            self._rest_until = max(self._rest_until, self._context.timer.monotonic() + seconds)

    def step(self) -> None:
        if self.jobs.idle and not self._network.discovery.busy and (reason := self._reason()):
            self.jobs.add(ReplanRequest(), reason)
        self.jobs.step()

    def _check_stored_plan(self) -> None:
        documents = self._context.store.documents
        if documents.plan:
            verdict = verify(documents.plan.scenario, documents.plan.plan, accept_bottlenecks=True)
            if not verdict.valid:
                self._context.record("plan", f"Dropped the stored plan: {verdict.faults[0]}", "warning")
                documents.plan = None
                self._context.store.changed("plan")

    def _inputs(self) -> str:
        config, orders = self._context.config, self._context.store.documents.orders
        parts = (self._network.model.digest, orders.estimates, config.forecast, config.clock.timezone)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _reason(self) -> str | None:
        context, model, documents = self._context, self._network.model, self._context.store.documents
        stored, inputs = documents.plan, self._inputs()
        # Only news from the operator cuts short the rest that keeps a flapping link from hogging the solver.
        if not model.links or (context.timer.monotonic() < self._rest_until and inputs == self._posed[0]):
            return None
        if stored is None:
            known = documents.orders.estimates or "configured" in model.sources.values()
            return "there is no plan yet" if known or self.history.span_seconds() >= DAY_SECONDS else None
        if stored.inputs != inputs:
            return "the equipment, the rules or the estimates have changed"
        if not context.config.planning.automatic:
            return None
        if self.guard_acted:
            return "the guard had to act"
        if stored.outages != self._network.outages().cards:
            return "equipment has failed or come back"
        if context.clock.day(stored.made_at) != context.clock.day(context.clock.now()):
            return "a new day has begun"
        return "the last attempt failed" if self._failures else None

    def _pose(self, request: ReplanRequest) -> Problem:
        context, config, model = self._context, self._context.config, self._network.model
        documents, outages = context.store.documents, dict(self._network.outages().cards)
        self._posed, self.guard_acted = (self._inputs(), outages), False
        choices = {"engine": request.engine, "time_limit": request.time_limit}
        return Problem(
            network=model.configured,
            edges=model.edges,
            outages=outages,
            orders=documents.orders,
            history=self.history.rows(),
            now=context.clock.now(),
            timezone=config.clock.timezone,
            forecast=config.forecast.for_scenario(config.scenario),
            planning=config.planning.model_copy(
                update={name: value for name, value in choices.items() if value}
            ),
            gamma=request.gamma,
            previous=documents.plan,
            live=self._live(),
            learns_edges=config.learns_edges,
        )

    def _live(self) -> LiveState:
        clock, model, inventory = self._context.clock, self._network.model, self._network.inventory
        now = clock.now()
        return LiveState(
            hour_of_day=clock.hour_of_day(now),
            asleep=tuple(
                name for dpid, name in model.names.items() if inventory.router_state(dpid) == "asleep"
            ),
            cards={
                name: sum(inventory.state(cable) in ("awake", "waking") for cable in bundle)
                for name, bundle in model.bundles.items()
            },
            paths=self._network.paths(),
            switch_on_ages_hours={
                name: tuple(
                    max(0.0, now - time) / 3600 for cable in bundle for time in recent_switch_ons(cable, now)
                )
                for name, bundle in model.bundles.items()
            },
        )

    def _conclude(self, job: Job, outcome: Solved | Failed) -> bool:
        context, changed = self._context, False
        if isinstance(outcome, Solved):
            self._failures = 0
            context.fault("solver", None)
            changed = self._adopt(job, outcome)
        elif job.reason == ASKED and outcome.failure != "solver":
            context.record("replan", f"The replan failed: {outcome.message}", "warning", job=job.id)
        else:
            self._failures += 1
            context.fault("solver", f"There is no new plan: {outcome.message}")
        rest = context.config.timing.retry_seconds * 2 ** min(self._failures, 16)
        self._rest_until = context.timer.monotonic() + min(rest, LONGEST_REST_SECONDS)
        return changed

    def _adopt(self, job: Job, solved: Solved) -> bool:
        context, old, plan = self._context, self._context.store.documents.plan, solved.plan
        changed = old is None or (old.plan.periods, old.scenario.periods) != (
            plan.periods,
            solved.scenario.periods,
        )
        context.store.documents.plan = StoredPlan(
            id=old.id + 1 if old else 1,
            made_at=context.clock.now(),
            solve_seconds=job.elapsed_seconds,
            plan=plan,
            summary=solved.summary,
            scenario=solved.scenario,
            sources=solved.sources,
            inputs=self._posed[0],
            outages=self._posed[1],
        )
        context.store.changed("plan")
        verdict = "The new plan saves" if changed else "The plan stays as it is, and saves"
        context.record(
            "plan", f"{verdict} {solved.summary.saving_percent:.1f}% by the power model.", job=job.id
        )
        for note in solved.notes:
            context.record("forecast", note)
        if names := list(dict.fromkeys(bottleneck.name for bottleneck in plan.bottlenecks)):
            message = f"No plan was found within the limits. This one keeps {', '.join(names)} fully awake."
            context.record("bottleneck", message, "warning")
        return changed
