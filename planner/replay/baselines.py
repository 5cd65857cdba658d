"""Two of the yardsticks: everything on, and the paper's plan with no guard."""

import warnings

import numpy as np

from planner.forecast.clock import hour_of_day, zone_named
from planner.forecast.forecaster import with_periods
from planner.forecast.history import usable_history
from planner.forecast.periods import period_of
from planner.forecast.settings import USUAL_PERIODS
from planner.guard import Guard
from planner.model.plan import NetworkState, Plan
from planner.model.scenario import Scenario
from planner.model.trace import Trace
from planner.replay.strategy import Setting, Strategy
from planner.replay.waking import Stages

PAPER_QUANTILE = 0.95


class Staged:
    """A yardstick that is given time to wake what it wants, as GreenTE is."""

    def __init__(self, strategy: Strategy, setting: Setting) -> None:
        self.name, self.title = strategy.name, strategy.title
        self._strategy, self._columns = strategy, setting.columns
        self._stages = Stages(setting.blank, Guard(setting.blank).all_on())

    def decide(self, now: float, past: Trace) -> NetworkState:
        rates = dict(zip(self._columns, np.nan_to_num(past.mbps[-1:]).ravel().tolist(), strict=False))
        return self._stages.towards(self._strategy.decide(now, past), now, rates)


class AlwaysOn:
    name = "always-on"
    title = "Everything on, shortest paths"

    def __init__(self, setting: Setting) -> None:
        self._state = Guard(setting.blank).all_on()

    def decide(self, now: float, past: Trace) -> NetworkState:
        return self._state


class PaperPlan:
    """One robust plan from the training days, repeated every day whatever happens."""

    name = "paper"
    title = "Paper's plan, no guard"

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._planned: tuple[Scenario, Plan] | None = None

    def decide(self, now: float, past: Trace) -> NetworkState:
        if self._planned is None:
            scenario = self._scenario(now, past)
            self._planned = scenario, self._setting.plan(scenario)
        scenario, plan = self._planned
        return plan.periods[scenario.period_at(self._setting.hour_of_day(now))]

    def _scenario(self, now: float, past: Trace) -> Scenario:
        """Each period's mean, with a deviation up to its 95th percentile."""
        blank = self._setting.blank
        periods = blank.periods if len(blank.periods) > 1 else USUAL_PERIODS
        pairs = [(demand.src, demand.dst) for demand in blank.demands]
        history = usable_history(blank, past, pairs, now, np.inf, zone_named(self._setting.time_zone))
        period = period_of(periods, hour_of_day(history.wall))
        mean, high = np.zeros((2, len(periods), len(pairs)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a pair that was never measured
            for t in range(len(periods)):
                rows = history.mbps[period == t] if (period == t).any() else history.mbps
                mean[t], high[t] = np.nanmean(rows, axis=0), np.nanquantile(rows, PAPER_QUANTILE, axis=0)
        nominal, deviation = np.nan_to_num(mean), np.fmax(0.0, high - mean)
        demands = [
            demand.model_copy(
                update={
                    "mbps": tuple(nominal[:, n].tolist()),
                    "deviation_mbps": tuple(deviation[:, n].tolist()),
                }
            )
            for n, demand in enumerate(blank.demands)
        ]
        return with_periods(blank, periods, demands)
