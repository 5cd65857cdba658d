"""Finds the smallest gamma whose plan meets a risk, so that an operator need not choose one."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from planner.analysis.risk import DEFAULT_SAMPLES, Risk, assess_risk
from planner.engines.planning import plan_day, start_clock
from planner.errors import InputError, NoPlanError
from planner.model.plan import Plan
from planner.model.scenario import Scenario

DEFAULT_TIME_LIMIT = 60.0

_FIRST_GAMMA = 2.0
_FINEST_STEP = 0.25
_TRIALS_EXPECTED = 6
_CLOSING_SHARE = 0.25  # of the time, kept for `auto` to polish the chosen plan and prove its gap
_MAX_SAMPLES = 1_000_000


@dataclass(frozen=True)
class RiskedPlan:
    scenario: Scenario  # with the gamma that was found
    plan: Plan
    risk: Risk

    @property
    def gamma(self) -> float:
        return self.scenario.policy.gamma


def plan_for_risk(
    scenario: Scenario,
    max_risk_percent: float,
    *,
    time_limit: float | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    engine: str = "auto",
    best_effort: bool = False,
    **options: Any,
) -> RiskedPlan:
    """A plan whose risk, at the top of its 95% confidence interval, is within `max_risk_percent`.

    `time_limit` bounds all trials together, and the other options are `plan_day`'s. Links with a gamma of
    their own keep it. If no gamma will do, this raises NoPlanError or, with `best_effort`, returns the
    least risky plan that it saw.
    """
    if not 0 <= max_risk_percent <= 100:
        raise InputError(f"the risk to meet must be between 0% and 100%, not {max_risk_percent:g}%")
    if time_limit is None and options.get("iterations") is None:
        time_limit = DEFAULT_TIME_LIMIT
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be above 0, not {time_limit:g}")
    if max_risk_percent:  # enough days to expect twenty failures at the target
        samples = max(samples, math.ceil(min(_MAX_SAMPLES, 2000 / max_risk_percent)))
    trials = _Trials(
        scenario, max_risk_percent, samples, seed, progress or (lambda _: None), options, time_limit
    )
    polishes = engine == "auto"
    found = trials.smallest_gamma("search" if polishes else engine, _CLOSING_SHARE * polishes)
    if found is None:
        return trials.give_up(engine, best_effort)
    if polishes and trials.seconds_left() > 0:
        found = trials.polished(found)
    return _noted(
        found,
        f"Made for gamma {found.gamma:g}, the smallest tried with a risk within {max_risk_percent:g}%: "
        f"this plan's is {found.risk.infeasible_percent:.2f}%. "
        "Put that gamma in the scenario's policy to verify or reuse the plan.",
    )


def _noted(found: RiskedPlan, note: str) -> RiskedPlan:
    return replace(found, plan=found.plan.model_copy(update={"notes": (*found.plan.notes, note)}))


class _Trials:
    """Plans at one gamma after another, sharing out the time."""

    def __init__(
        self,
        scenario: Scenario,
        target: float,
        samples: int,
        seed: int,
        progress: Callable[[str], None],
        options: dict[str, Any],
        time_limit: float | None,
    ) -> None:
        self.scenario, self.target, self.samples, self.seed = scenario, target, samples, seed
        self.progress, self.options, self.time_limit = progress, options, time_limit
        self.started = start_clock(time_limit or math.inf, progress)
        self.made: list[RiskedPlan] = []
        self.failures: dict[float, NoPlanError] = {}
        self.sampling_seconds = 0.0

    def seconds_left(self, share_kept: float = 0.0) -> float:
        if (should_stop := self.options.get("should_stop")) and should_stop():
            return 0.0
        if self.time_limit is None:
            return math.inf
        return self.time_limit * (1 - share_kept) - (time.monotonic() - self.started) - self.sampling_seconds

    def meets(self, tried: RiskedPlan) -> bool:
        return tried.risk.interval_percent[1] <= self.target

    def smallest_gamma(self, engine: str, share_kept: float) -> RiskedPlan | None:
        """Doubles gamma until the risk is met or there is no plan, then halves the bracket."""
        most = max(_FIRST_GAMMA, len(self.scenario.demands))  # every demand at its peak at once
        too_risky: float | None = None
        ceiling, gamma, best = math.inf, _FIRST_GAMMA, None
        while True:
            left = self.seconds_left(share_kept if best else 0)
            done = len(self.made) + len(self.failures)
            if left <= 0 and done:
                return best
            tried = self._try(
                gamma, left / max(2, _TRIALS_EXPECTED - done + 2 * (best is None)), engine=engine
            )
            if tried and not self.meets(tried):
                too_risky = gamma
            else:
                ceiling, best = gamma, tried or best
            if ceiling == 0 or too_risky == most:
                return best
            if too_risky is None:
                gamma = max(0.0, gamma - 1)
            elif ceiling == math.inf:
                gamma = min(most, 2 * gamma)
            elif ceiling - too_risky <= max(_FINEST_STEP, too_risky / 8):
                return best
            else:
                gamma = round((too_risky + ceiling) / 2 / _FINEST_STEP) * _FINEST_STEP

    def polished(self, found: RiskedPlan) -> RiskedPlan:
        """The default engine's plan at this gamma if it meets the risk too; else only its proven bound."""
        tried = self._try(found.gamma, self.seconds_left(), engine="auto", start=found.plan)
        if tried is None:
            return found
        if self.meets(tried):
            return tried
        self.progress("that is too risky: keeping the earlier plan at this gamma")
        bound, energy = tried.plan.lower_bound_wh, found.plan.energy_wh
        if not (bound and energy and self.scenario.policy.objective == "energy"):
            return found
        proof = {"lower_bound_wh": bound, "gap_percent": max(0.0, 100 * (energy - bound) / energy)}
        return replace(found, plan=found.plan.model_copy(update=proof))

    def give_up(self, engine: str, best_effort: bool) -> RiskedPlan:
        if best_effort and not self.made:
            self._try(0.0, self.seconds_left(), engine=engine, best_effort=True)
        failure = self.failures[min(self.failures)] if self.failures else None
        if not self.made and failure:
            proved = failure.proved and min(self.failures) == 0
            raise NoPlanError(
                f"with gamma {min(self.failures):g}: {failure}", proved, failure.links, failure.demands
            )
        safest = min(self.made, key=lambda tried: tried.risk.interval_percent[1])
        message = (
            f"no plan was found with a risk within {self.target:g}%: the best, at gamma {safest.gamma:g}, "
            f"has {safest.risk.infeasible_percent:g}% (up to {safest.risk.interval_percent[1]:.3g}%)"
        )
        if best_effort:
            return _noted(safest, f"N{message[1:]}.")
        if failure:
            message += f". With gamma {min(self.failures):g}: {failure}"
        raise NoPlanError(message, links=[link.name for link in safest.risk.links if link.infeasible_percent])

    def _try(self, gamma: float, seconds: float, **options: Any) -> RiskedPlan | None:
        scenario = self.scenario.with_policy(gamma=gamma)
        limit = None if self.time_limit is None else max(0.05, seconds)
        try:
            plan = plan_day(scenario, time_limit=limit, seed=self.seed, **(self.options | options))
        except NoPlanError as failure:
            self.failures[gamma] = failure
            self.progress(f"gamma {gamma:g}: no plan")
            return None
        before = time.monotonic()
        risk = assess_risk(scenario, plan, samples=self.samples, seed=self.seed)
        self.sampling_seconds = time.monotonic() - before
        self.progress(f"gamma {gamma:g}: {plan.energy_wh:,.0f} Wh, risk {risk.infeasible_percent:.2f}%")
        self.made.append(RiskedPlan(scenario, plan, risk))
        return self.made[-1]
