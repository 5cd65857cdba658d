"""The queue of replans, run one at a time."""

import secrets
from collections import deque
from collections.abc import Callable

from greente_app.config import Config
from greente_app.model.errors import NotFoundError, QueueFullError
from greente_app.model.plans import Job, ReplanRequest, StoredPlan
from greente_app.model.timing import Timer
from greente_app.replan.solver import Failed, Problem, Solve, Solved, Solver

KEPT_JOBS = 100
WARM_UP_SECONDS = 600.0  # compiling the kernels for the first time, on a slow machine


class Jobs:
    def __init__(self, timer: Timer, solver: Solver) -> None:
        self._timer = timer
        self._solver = solver
        self._jobs: dict[str, Job] = {}
        self._queue: deque[tuple[str, ReplanRequest]] = deque()
        self._solve: Solve | None = None
        self._since, self._timed = 0.0, False  # time limits apply once the solver is warm

    @property
    def idle(self) -> bool:
        return self._solve is None and not self._queue

    @property
    def running(self) -> Job | None:
        return next((job for job in self._jobs.values() if job.state == "running"), None)

    def get(self, job_id: str) -> Job:
        if job_id not in self._jobs:
            raise NotFoundError(f"there is no job {job_id!r}; the last {KEPT_JOBS} since the start are kept")
        return self._jobs[job_id]

    def add(self, request: ReplanRequest, reason: str, config: Config) -> Job:
        if len(self._queue) >= config.limits.queued_jobs:
            raise QueueFullError(f"{len(self._queue)} replans are already waiting, which is the limit")
        engine, limit = (
            request.engine or config.planning.engine,
            request.time_limit or config.planning.time_limit,
        )
        job = Job(id=secrets.token_hex(4), state="queued", reason=reason, engine=engine, time_limit=limit)
        self._jobs[job.id] = job
        self._queue.append((job.id, request))
        for finished in [old.id for old in self._jobs.values() if old.state in ("done", "failed")][
            :-KEPT_JOBS
        ]:
            del self._jobs[finished]
        return job

    def start_next(self, pose: Callable[[Job, ReplanRequest], Problem]) -> None:
        """`pose` states the problem, when its turn has come."""
        if self._solve is None and self._queue:
            job_id, request = self._queue.popleft()
            self._solve = Solve(outcome=Failed("solver", "the controller failed"))  # should posing fail
            self._since, self._timed = self._timer.monotonic(), False
            job = self._update(job_id, state="running", progress="Starting the solver")
            self._solve = self._solver.submit(pose(job, request))

    def take_outcome(
        self, grace_seconds: float, old: StoredPlan | None
    ) -> tuple[Job, Solved | Failed] | None:
        job, solve, now = self.running, self._solve, self._timer.monotonic()
        if job is None or solve is None:
            return None
        if not self._timed:
            if not (self._solver.warm or solve.outcome or now - self._since > WARM_UP_SECONDS):
                return None
            self._since, self._timed = now, True
        job = self._update(job.id, progress=solve.progress, elapsed_seconds=now - self._since)
        outcome, allowed = solve.outcome, job.time_limit + grace_seconds
        if outcome is None and job.elapsed_seconds > allowed:
            self._solver.stop()
            outcome = Failed("solver", f"the solver hung, and was stopped after {allowed:g} s")
        if outcome is None:
            return None
        self._solve = None
        if isinstance(outcome, Failed):
            return self._update(
                job.id, state="failed", failure=outcome.failure, error=outcome.message
            ), outcome
        plan, periods = outcome.plan, outcome.scenario.periods
        changed = old is None or (old.plan.periods, old.scenario.periods) != (plan.periods, periods)
        figures = {"energy_wh": plan.energy_wh, "gap_percent": plan.gap_percent}
        return self._update(job.id, state="done", changed=changed, **figures), outcome

    def _update(self, job_id: str, **changes: object) -> Job:
        self._jobs[job_id] = self._jobs[job_id].model_copy(update=changes)
        return self._jobs[job_id]
