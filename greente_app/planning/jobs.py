"""The queue of replans, run one at a time."""

import secrets
from collections import deque
from collections.abc import Callable

from greente_app.context import Context, Task
from greente_app.errors import NotFoundError, QueueFullError
from greente_app.planning.solver import Failed, Problem, Solved, Solver
from greente_app.views import Job, ReplanRequest

KEPT_JOBS = 100
WARM_UP_SECONDS = 600.0  # compiling the kernels for the first time, on a slow machine


class Jobs:
    def __init__(
        self,
        context: Context,
        solver: Solver,
        pose: Callable[[ReplanRequest], Problem],
        conclude: Callable[[Job, Solved | Failed], bool],
    ) -> None:
        """`pose` states the problem when its turn comes. `conclude` says whether the plan changed."""
        self._context = context
        self._solver = solver
        self._pose = pose
        self._conclude = conclude
        self._jobs: dict[str, Job] = {}
        self._queue: deque[tuple[str, ReplanRequest]] = deque()
        self._task: Task[None] | None = None

    @property
    def idle(self) -> bool:
        return self._task is None and not self._queue

    @property
    def running(self) -> Job | None:
        return next((job for job in self._jobs.values() if job.state == "running"), None)

    def get(self, job_id: str) -> Job:
        if job_id not in self._jobs:
            raise NotFoundError(f"there is no job {job_id!r}; the last {KEPT_JOBS} since the start are kept")
        return self._jobs[job_id]

    def add(self, request: ReplanRequest, reason: str) -> Job:
        config = self._context.config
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

    def step(self) -> None:
        task, self._task = self._task, None
        if task is None and self._queue:
            task = self._run(*self._queue.popleft())
        if task and next(task, "finished") is None:
            self._task = task

    def _run(self, job_id: str, request: ReplanRequest) -> Task[None]:
        context = self._context
        outcome: Solved | Failed = Failed("solver", "the controller failed")
        try:
            job = self._update(job_id, state="running", progress="Starting the solver")
            context.record("replan", f"Replanning, because {job.reason}.", job=job_id)
            outcome = yield from self._solve(job, request)
            changed = self._conclude(self._jobs[job_id], outcome)
            if isinstance(outcome, Solved):
                plan = outcome.plan
                self._update(
                    job_id,
                    state="done",
                    changed=changed,
                    energy_wh=plan.energy_wh,
                    gap_percent=plan.gap_percent,
                )
        finally:
            if isinstance(outcome, Failed):
                self._update(job_id, state="failed", failure=outcome.failure, error=outcome.message)
        context.counts[f"solves_{self._jobs[job_id].state}"] += 1

    def _solve(self, job: Job, request: ReplanRequest) -> Task[Solved | Failed]:
        context, solve = self._context, self._solver.submit(self._pose(request))
        yield from context.wait(lambda: self._solver.warm or solve.outcome, WARM_UP_SECONDS)
        started = context.timer.monotonic()
        allowed = job.time_limit + context.config.planning.grace_seconds
        while True:
            elapsed = context.timer.monotonic() - started
            self._update(job.id, progress=solve.progress, elapsed_seconds=elapsed)
            if solve.outcome:
                return solve.outcome
            if elapsed > allowed:
                self._solver.stop()
                return Failed("solver", f"the solver hung, and was stopped after {allowed:g} s")
            yield

    def _update(self, job_id: str, **changes: object) -> Job:
        self._jobs[job_id] = self._jobs[job_id].model_copy(update=changes)
        return self._jobs[job_id]
