"""The rules that span the day, and the verdict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from planner.model.plan import Bottleneck, Plan
from planner.model.scenario import Scenario
from planner.verifier.groups import group_energy_wh, group_switch_on_faults
from planner.verifier.period import PeriodCheck, cards_on
from planner.verifier.rules import TOLERANCE, Findings, Rules

STATED_EXCESS_TOLERANCE_MBPS = 1e-3


@dataclass(frozen=True)
class Verdict:
    """The rules that a plan breaks, and its energy under the scenario's power model."""

    faults: tuple[str, ...]
    energy_wh: float  # 0 if the plan's periods are not the scenario's

    @property
    def valid(self) -> bool:
        return not self.faults


def verify(scenario: Scenario, plan: Plan, *, accept_bottlenecks: bool = False) -> Verdict:
    """Check every rule. `accept_bottlenecks` passes those that are fully awake and truly declared."""
    wanted, given = [one.name for one in scenario.periods], [one.name for one in plan.periods]
    if given != wanted:
        return Verdict((f"the plan's periods are {given}; the scenario's are {wanted}",), 0.0)
    rules = Rules(scenario)
    faults = [
        f"bottleneck {one.name} is in period {one.period!r}, which does not exist"
        for one in plan.bottlenecks
        if one.period not in wanted
    ]
    for index, hops in enumerate(rules.numbering.follow(period.paths for period in plan.periods)):
        period = plan.periods[index]
        findings = PeriodCheck(rules, index, period).run(hops)
        declared = [one for one in plan.bottlenecks if one.period == period.name]
        found = [*findings.faults, *_excess_faults(findings, declared, accept_bottlenecks)]
        faults += [f"{period.name}: {fault}" for fault in found]
    energy = _energy_wh(scenario, plan) + group_energy_wh(scenario, plan)
    faults += _switch_on_faults(scenario, plan)
    faults += group_switch_on_faults(scenario, plan)
    faults += _claim_faults(scenario, plan, energy)
    return Verdict(tuple(faults), energy)


def _excess_faults(findings: Findings, declared: Sequence[Bottleneck], accept: bool) -> Iterator[str]:
    stated: dict[tuple[str, str], float] = {(one.kind, one.name): one.excess_mbps for one in declared}
    for key, excess in findings.excesses.items():
        if not accept or key not in stated:
            yield excess.message
        elif not excess.fully_awake:
            yield f"{excess.message}, while some of its cards sleep"
        elif not math.isclose(stated[key], excess.mbps, rel_tol=1e-4, abs_tol=STATED_EXCESS_TOLERANCE_MBPS):
            yield f"{excess.message}: an excess of {excess.mbps:.3f}, not the declared {stated[key]:.3f}"
    for (kind, name), mbps in stated.items():
        if (kind, name) not in findings.excesses and mbps > STATED_EXCESS_TOLERANCE_MBPS:
            yield f"{kind} {name} is declared a bottleneck but is within its limit"


def _switch_on_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    for link in scenario.links:
        cards = [cards_on(link, period) for period in plan.periods]
        switch_ons = sum(max(0, now - cards[index - 1]) for index, now in enumerate(cards))  # the day repeats
        limit = link.cards * scenario.policy.max_switch_ons
        if switch_ons > limit:
            yield f"link {link.name} switches cards on {switch_ons} times a day; its limit is {limit}"


def _energy_wh(scenario: Scenario, plan: Plan) -> float:
    energy = 0.0
    for index, (period, state) in enumerate(zip(scenario.periods, plan.periods, strict=True)):
        asleep, asleep_before = set(state.asleep), set(plan.periods[index - 1].asleep)
        for router in scenario.routers:
            if router.name not in asleep:
                waking = scenario.policy.wake_cost_hours if router.name in asleep_before else 0.0
                energy += router.power_w * (period.hours + waking)
        energy += period.hours * sum(2 * link.card_power_w * cards_on(link, state) for link in scenario.links)
    return energy


def _claim_faults(scenario: Scenario, plan: Plan, energy: float) -> Iterator[str]:
    full_watts = sum(router.power_w for router in scenario.routers)
    full_watts += sum(group.power_w for router in scenario.routers for group in router.groups)
    full_watts += sum(2 * link.card_power_w * link.cards for link in scenario.links)
    slack = TOLERANCE * full_watts * sum(period.hours for period in scenario.periods)
    if abs(plan.energy_wh - energy) > slack:
        yield f"the plan states {plan.energy_wh:.3f} Wh but uses {energy:.3f}"
    if plan.lower_bound_wh is not None and plan.lower_bound_wh > energy + slack:
        yield f"the lower bound of {plan.lower_bound_wh:.3f} Wh is above the plan's own {energy:.3f}"
