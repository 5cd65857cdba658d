"""GreenTE as the controller runs it: forecast, plan, and let the guard correct the plan."""

import math
from dataclasses import dataclass

import numpy as np

from planner.forecast import ForecastSettings, forecast
from planner.forecast.clock import DAY, HOUR
from planner.forecast.history import YOUNG_SECONDS
from planner.guard import Guard, GuardMemory, GuardSettings, with_reserve
from planner.guard.reasons import listed
from planner.model.energy import watts
from planner.model.plan import LiveState, NetworkState, Plan
from planner.model.scenario import HOURS_PER_DAY, Scenario
from planner.model.trace import Trace
from planner.replay.result import ReplayEvent
from planner.replay.strategy import Setting
from planner.replay.switch_ons import SwitchOns
from planner.replay.waking import Stages

# Between replans that the guard asks for, and between those made while the history is young.
REPLAN_SPACING = 4 * HOUR


@dataclass(frozen=True)
class Planned:
    time: float
    scenario: Scenario
    plan: Plan
    states: list[NetworkState]  # the plan's periods, each with its reserve


class ClosedLoop:
    name = "greente"
    title = "GreenTE"

    def __init__(self, setting: Setting, forecasting: ForecastSettings, guarding: GuardSettings) -> None:
        self._setting, self._forecasting, self._guarding = setting, forecasting, guarding
        self._guard, self._memory = Guard(setting.blank, guarding), GuardMemory()
        self._switch_ons = SwitchOns(setting.scenario)
        self._planned: Planned | None = None
        self._replan_asked = -math.inf  # when the guard's last request was granted
        self._asking = self._postponing = False
        self._followed = self._state = self._guard.all_on()  # the planned state, and the guarded one
        self._stages = Stages(setting.blank, self._state)
        self.reserve_watts = 0.0  # of the period that is followed
        self.events: list[ReplayEvent] = []
        self.replans = self.guard_actions = 0

    def decide(self, now: float, past: Trace) -> NetworkState:
        if reason := self._reason_to_replan(now, past):
            self._replan(now, past, reason)
        self._follow_plan(now)
        rates = self._measured(now, past)
        in_force = {field: getattr(self._state, field) for field in ("cards", "cables", "groups_asleep")}
        reaction = self._guard.react(
            self._followed,
            now=now,
            rates=rates,
            memory=self._memory.model_copy(update=in_force),
            switch_ons_left=self._switch_ons.left(now, self._followed),
            spent=self._switch_ons.spent(now),
        )
        self._memory, self._asking = reaction.memory, self._asking or reaction.replan
        for action in reaction.actions:
            self._say(now, action.kind, action.message)
            self.guard_actions += action.kind != "release"
        wanted = self._switch_ons.restrain(reaction.state, self._states_ahead(now))
        self._state = self._stages.towards(wanted, now, rates or {})
        self._switch_ons.record(now, self._state)
        return self._state

    def _reason_to_replan(self, now: float, past: Trace) -> str | None:
        if self._planned is None:
            return "the first estimate"
        if self._asking and now - self._replan_asked >= REPLAN_SPACING:
            self._replan_asked = now
            return "the guard's request"
        if self._setting.wall(now) // DAY != self._setting.wall(self._planned.time) // DAY:
            return "a new day"
        young = not past.times.size or now - past.times[0] < YOUNG_SECONDS
        return "more history" if young and now - self._planned.time >= REPLAN_SPACING else None

    def _replan(self, now: float, past: Trace, reason: str) -> None:
        setting, last = self._setting, self._planned
        expected = forecast(
            setting.scenario,
            past,
            now=now,
            time_zone=setting.time_zone,
            settings=self._forecasting,
            previous=last.scenario.periods if last else (),
        )
        if not expected.has_estimate:
            return
        start = live = None
        if last:
            start = last.plan if last.scenario.periods == expected.scenario.periods else None
            live = LiveState(
                **dict(self._state),
                hour_of_day=setting.hour_of_day(now),
                **self._switch_ons.ages_hours(now),
            )
        plan = setting.plan(expected.scenario, start, live)
        kept = last is not None and plan.periods == last.plan.periods
        states = with_reserve(
            expected.scenario,
            plan.periods,
            self._guarding,
            self._state if last else None,
            self._switch_ons.spent(now),
        )
        self._planned, self._asking = Planned(now, expected.scenario, plan, states), False
        self.replans += 1
        self._say(
            now,
            "replan",
            f"Planned for {reason}: {'no change' if kept else f'{plan.energy_wh:,.0f} Wh a day'}.",
        )
        if names := {one.name for one in plan.bottlenecks}:
            excess = max(one.excess_mbps for one in plan.bottlenecks)
            self._say(
                now,
                "bottleneck",
                f"{listed(names)}: fully awake, yet planned up to {excess:,.1f} Mbit/s past the limit.",
            )

    def _follow_plan(self, now: float) -> None:
        """Enter the current period's state, once that breaks no switch-on limit."""
        if self._planned is None:
            return
        scenario = self._planned.scenario
        index = scenario.period_at(self._setting.hour_of_day(now))
        period, reserved = self._planned.plan.periods[index], self._planned.states[index]
        blocked = self._switch_ons.blocked(now, period)
        if not blocked:
            if reserved is not self._followed:
                self.reserve_watts = watts(scenario, reserved) - watts(scenario, period)
                if past := self._switch_ons.blocked(now, reserved):
                    self._say(
                        now, "reserve", f"Safety overrides the daily switch-on limit on {listed(past)}."
                    )
            self._followed = reserved
        elif not self._postponing:
            self._say(
                now, "postponed", f"Period {period.name} waits: no switch-on is left on {listed(blocked)}."
            )
        self._postponing = bool(blocked)

    def _states_ahead(self, now: float) -> list[tuple[float, NetworkState]]:
        if self._planned is None:
            return []
        hour = self._setting.hour_of_day(now)
        return [
            (now + HOUR * ((period.start_hour - hour) % HOURS_PER_DAY or HOURS_PER_DAY), state)
            for period, state in zip(self._planned.scenario.periods, self._planned.states, strict=True)
        ]

    def _measured(self, now: float, past: Trace) -> dict[str, float] | None:
        """The last row, with the estimate standing in for any pair that it lacks."""
        if not past.times.size or np.isnan(row := past.mbps[-1]).all():
            return None
        rates = dict(zip(self._setting.columns, row.tolist(), strict=True))
        if self._planned and np.isnan(row).any():
            scenario = self._planned.scenario
            period = scenario.period_at(self._setting.hour_of_day(now))
            rates.update(
                {one.name: one.mbps[period] for one in scenario.demands if math.isnan(rates.get(one.name, 0))}
            )
        return rates

    def _say(self, now: float, kind: str, message: str) -> None:
        self.events.append(ReplayEvent(time=now, kind=kind, message=message))
