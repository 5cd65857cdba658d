"""Walks a trace row by row. A strategy sees only the rows before the one that it is scored on."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planner.errors import InputError
from planner.forecast import ForecastSettings, forecast
from planner.forecast.clock import DAY, HOUR, zone_named
from planner.forecast.forecaster import demand_name
from planner.forecast.history import impossible_rows, row_spans, usable_history
from planner.guard import Guard, GuardSettings
from planner.guard.reasons import listed
from planner.importers.sanity import check_usable
from planner.model.energy import always_on_watts
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario
from planner.model.trace import Trace
from planner.replay.baselines import AlwaysOn, PaperPlan, Staged
from planner.replay.closed_loop import ClosedLoop
from planner.replay.drill import cut_link
from planner.replay.greedy import GreedySleeper
from planner.replay.result import Drill, ReplayEvent, ReplayResult
from planner.replay.score import Score
from planner.replay.strategy import SEARCH_MOVES, Setting, Strategy


def replay_trace(
    scenario: Scenario,
    trace: Trace,
    *,
    train_days: float,
    time_zone: str = "UTC",
    seed: int = 0,
    iterations: int = SEARCH_MOVES,
    forecast_settings: ForecastSettings | None = None,
    guard_settings: GuardSettings | None = None,
    on_change: Callable[[float, NetworkState], None] | None = None,
    progress: Callable[[str], None] | None = None,
) -> ReplayResult:
    """Score GreenTE and three baselines on every row after the first `train_days`.

    `on_change` is given each new state of GreenTE's, and the time from which it is in force.
    `forecast_settings` and `guard_settings` are the config's `forecast` and `guard` sections.
    """
    first = _first_scored_row(trace, train_days)
    setting = _setting(scenario, trace, time_zone, seed, iterations)
    check_usable(scenario, trace, "the trace")
    forecasting = (forecast_settings or ForecastSettings()).for_scenario(scenario)
    guarding = guard_settings or GuardSettings()
    loop = ClosedLoop(setting, forecasting, guarding)
    sleepers = (Staged(one, setting) for one in (GreedySleeper(setting), PaperPlan(setting)))
    baselines: list[Strategy] = [AlwaysOn(setting), *sleepers]
    own, *others = scores = [Score(setting.blank, setting.columns, time_zone) for _ in (loop, *baselines)]

    times, spans = trace.times[first:], row_spans(trace.times)[first:]
    impossible = impossible_rows(scenario, trace.pairs, trace.mbps[first:])
    overloads, traffic, day, reserve_wh = [], [], -1, 0.0
    for index, now in enumerate(times.tolist()):
        if progress and day < (day := int((now - times[0]) // DAY)):
            progress(f"Replaying day {day + 1} of {int((times[-1] - times[0]) // DAY) + 1}")
        past = replace(trace, times=trace.times[: first + index], mbps=trace.mbps[: first + index])
        state = loop.decide(now, past)
        if own.enter(now, state) and on_change:
            on_change(now, state)
        for baseline, score in zip(baselines, others, strict=True):
            score.enter(now, baseline.decide(now, past))
        row = np.nan_to_num(trace.mbps[first + index].astype(np.float64), posinf=0.0).clip(min=0.0)
        reserve_wh += loop.reserve_watts * spans[index] / HOUR
        traffic.append(float(row.sum()))
        overloaded, *_ = [score.carry(row, spans[index], impossible[index]) for score in scores]
        if overloaded:
            message = (
                f"{listed(overloaded)} carried up to {max(overloaded.values()):.0%} of the awake capacity."
            )
            overloads.append(ReplayEvent(time=now, kind="overload", message=message))

    return ReplayResult(
        scenario=scenario.name,
        train_days=train_days,
        start=times[0],
        end=times[-1],
        time_zone=time_zone,
        max_utilization=scenario.policy.max_utilization,
        replans=loop.replans,
        impossible_intervals=int(impossible.sum()),
        notes=_notes(scenario, trace, time_zone, int(impossible.sum())),
        times=tuple(times.tolist()),
        traffic_mbps=tuple(traffic),
        greente=own.outcome(loop.name, loop.title, loop.guard_actions),
        baselines=tuple(
            score.outcome(one.name, one.title) for one, score in zip(baselines, others, strict=True)
        ),
        events=tuple(sorted((*loop.events, *overloads), key=lambda event: event.time)),
        links=own.links(),
        reserve_wh=reserve_wh,
        reserve_percent=reserve_wh and 100 * reserve_wh / (always_on_watts(scenario) * spans.sum() / HOUR),
        drill=_drill(setting.blank, Guard(setting.blank, guarding), own, others[0]),
    )


def _drill(scenario: Scenario, guard: Guard, own: Score, always_on: Score) -> tuple[Drill, ...]:
    ours, theirs = own.busiest_moments(), always_on.busiest_moments()
    drills = [
        Drill(
            link=link.name,
            greente=cut_link(scenario, guard, link, ours[link.name]),
            always_on=cut_link(scenario, guard, link, theirs[link.name]),
        )
        for link in scenario.links
        if link.name in ours and not link.maintenance
    ]
    return tuple(sorted(drills, key=lambda one: (-one.greente.lost_gbit, -one.greente.lost_mbps)))


def _first_scored_row(trace: Trace, train_days: float) -> int:
    if not 0 <= train_days < np.inf:
        raise InputError(f"--train-days: {train_days:g} is not a number of days")
    if not trace.times.size or not trace.pairs:
        raise InputError("the trace has no traffic figures")
    first = int(np.searchsorted(trace.times, trace.times[0] + train_days * DAY))
    if first == trace.times.size:
        days = (trace.times[-1] - trace.times[0]) / DAY
        raise InputError(
            f"--train-days: {train_days:g} leaves nothing to score in a trace of {days:.2f} days"
        )
    return first


def _setting(scenario: Scenario, trace: Trace, time_zone: str, seed: int, iterations: int) -> Setting:
    routers = {router.name for router in scenario.routers}
    if strangers := {end for pair in trace.pairs for end in pair} - routers:
        raise InputError(f"the trace names routers that {scenario.name} lacks: {listed(strangers)}")
    if loops := [demand_name(pair) for pair in trace.pairs if pair[0] == pair[1]]:
        raise InputError(f"the trace has traffic from a router to itself: {listed(loops)}")
    blank = forecast(scenario, None, now=trace.times[0], time_zone=time_zone, pairs=trace.pairs).scenario
    if cut_off := {demand.name for demand in blank.demands} - Guard(blank).all_on().paths.keys():
        raise InputError(f"no links in service join the ends of {listed(cut_off)}")
    return Setting(scenario, blank, tuple(map(demand_name, trace.pairs)), time_zone, seed, iterations)


def _notes(scenario: Scenario, trace: Trace, time_zone: str, impossible: int) -> tuple[str, ...]:
    history = usable_history(scenario, trace, trace.pairs, trace.times[-1], np.inf, zone_named(time_zone))
    notes = [*trace.notes, *(f"Forecaster: {note}" for note in history.notes)]
    if impossible:
        notes.append(f"Impossible rows among the scored ones: {impossible}. They overload every strategy.")
    return tuple(notes)
