"""Plans a scenario over a grid of settings, on local processes or a Dask cluster."""

import itertools
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

from planner.analysis.risk import DEFAULT_SAMPLES, MAX_SAMPLES, assess_risk
from planner.analysis.summary import summarize
from planner.analysis.sweep_result import SweepPoint, SweepResult
from planner.engines.planning import ENGINES, plan_day, usable_cores, warm_up
from planner.errors import GreenTEError, InputError, NoPlanError
from planner.model.scenario import Scenario

Cell = tuple[float | None, float, float | None]  # deviation in percent, gamma, and the cost of stretch
Task = Callable[[Cell], SweepPoint]

DEFAULT_GAMMAS = (0, 1, 2, 3, 4, 5)
DEFAULT_TIME_LIMIT = 5.0
MAX_POINTS = 10_000
_CONNECT_SECONDS = 10


def sweep(
    scenario: Scenario,
    *,
    gammas: Sequence[float] = DEFAULT_GAMMAS,
    deviations_percent: Sequence[float] = (),
    stretch_costs_percent: Sequence[float] = (),
    engine: str = "search",
    time_limit: float | None = None,
    iterations: int | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    workers: int | None = None,
    dask_address: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> SweepResult:
    """One plan and its risk for each point. With no deviations or costs given, the scenario keeps its own.

    Each point gets one core and the whole of `time_limit` or `iterations`.
    """
    deviations: list[float | None] = [*sorted(set(deviations_percent))] or [None]
    costs: list[float | None] = [*sorted(set(stretch_costs_percent))] or [None]
    cells = list(itertools.product(deviations, sorted(set(map(float, gammas))), costs))
    _check(cells, engine, samples, workers)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    options = {
        "engine": engine,
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "workers": 1,
    }
    task = partial(_solve, scenario, options, samples)
    points: dict[Cell, SweepPoint] = {}
    for point in (
        _on_dask(task, cells, dask_address) if dask_address else _on_this_machine(task, cells, workers)
    ):
        points[point.deviation_percent, point.gamma, point.stretch_cost_percent] = point
        if progress:
            cost = (
                ""
                if point.stretch_cost_percent is None
                else f", stretch cost {point.stretch_cost_percent:g}%"
            )
            progress(
                f"{len(points)}/{len(cells)}: deviation {point.deviation_label}, gamma {point.gamma:g}{cost}"
            )
    return SweepResult(
        scenario=scenario.name,
        engine=engine,
        samples=samples,
        max_utilization=scenario.policy.max_utilization,
        points=tuple(points[cell] for cell in cells),
    )


def _check(cells: list[Cell], engine: str, samples: int, workers: int | None) -> None:
    if not 1 <= len(cells) <= MAX_POINTS:
        raise InputError(f"a sweep has 1 to {MAX_POINTS:,} points, not {len(cells):,}")
    for deviation, gamma, stretch_cost in cells:
        if not 0 <= (stretch_cost or 0) <= 1e6:
            raise InputError("each cost of stretch must be between 0% and 1,000,000%")
        if not (0 <= gamma <= 1e6 and 0 <= (deviation or 0) <= 1000):
            raise InputError("each gamma must be between 0 and 1,000,000, and each deviation 0% and 1000%")
    if engine not in ENGINES:
        raise InputError(f"no engine is named {engine!r}; choose from {', '.join(ENGINES)}")
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples: {samples} is not between 1 and {MAX_SAMPLES:,}")
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is not 1 or more")


def _solve(scenario: Scenario, options: dict[str, Any], samples: int, cell: Cell) -> SweepPoint:
    deviation, gamma, stretch_cost = cell
    point = partial(SweepPoint, deviation_percent=deviation, gamma=gamma, stretch_cost_percent=stretch_cost)
    scenario = scenario.with_policy(gamma=gamma)
    if stretch_cost is not None:
        scenario = scenario.with_policy(stretch_cost_percent=stretch_cost)
    if deviation is not None:
        demands = (
            demand.model_copy(
                update={"deviation_mbps": tuple(rate * deviation / 100 for rate in demand.mbps)}
            )
            for demand in scenario.demands
        )
        scenario = scenario.model_copy(update={"demands": tuple(demands)})
    warm_up()  # so that a worker's first point gets as much of its time as the others
    try:
        plan = plan_day(scenario, **options)
    except NoPlanError as failure:
        return point(status="impossible" if failure.proved else "not found")
    risk = assess_risk(scenario, plan, samples=samples, seed=options["seed"])
    summary = summarize(scenario, plan)
    return point(
        status="planned",
        energy_wh=plan.energy_wh,
        energy_percent=summary.energy_percent,
        gap_percent=plan.gap_percent,
        infeasible_percent=risk.infeasible_percent,
        infeasible_low_percent=risk.interval_percent[0],
        infeasible_high_percent=risk.interval_percent[1],
        overloaded_percent=risk.overloaded_percent,
        mean_stretch=summary.mean_stretch,
        max_stretch=summary.max_stretch,
    )


def _on_this_machine(task: Task, cells: list[Cell], workers: int | None) -> Iterator[SweepPoint]:
    workers = min(workers or usable_cores(), len(cells))
    if workers == 1:
        yield from map(task, cells)
        return
    warm_up()  # compile once here; the workers then find the cache
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))  # forking threads is unsafe
    try:
        for future in as_completed([pool.submit(task, cell) for cell in cells]):
            yield future.result()
    except BrokenProcessPool:
        raise GreenTEError("a worker process died; if memory ran out, try fewer workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_dask(task: Task, cells: list[Cell], address: str) -> Iterator[SweepPoint]:
    try:
        import distributed
    except ImportError:
        raise InputError("a sweep on a cluster needs Dask: pip install 'greente[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except distributed.TimeoutError:
            raise InputError(f"the Dask cluster at {address} has no workers") from None
        try:
            for future in distributed.as_completed(client.map(task, cells, pure=False), loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, ImportError, RuntimeError) as error:
            raise GreenTEError(
                f"the Dask cluster failed ({error}); its scheduler and workers need this GreenTE"
            ) from None
