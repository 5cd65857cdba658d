"""The rules of power groups and listed cables, and the groups' energy."""

from collections.abc import Iterator, Sequence

from planner.model.plan import PeriodPlan, Plan
from planner.model.scenario import Group, Link, Router, Scenario


def group_faults(scenario: Scenario, period: PeriodPlan) -> Iterator[str]:
    """What is on must be on from the port up to the chassis."""
    for router in scenario.routers:
        off = period.groups_asleep.get(router.name, ())
        for name in sorted(set(off) - {group.name for group in router.groups}):
            yield f"router {router.name} has no group {name!r}"
        for group in router.groups:
            title = f"group {group.name} of router {router.name}"
            if group.name in off:
                if group.always_on:
                    yield f"{title} is pinned awake but sleeps"
            elif group.parent in off:
                yield f"{title} is on while its parent {group.parent} sleeps"
            elif router.name in period.asleep:
                yield f"{title} is on while the router sleeps"
    for link in scenario.links:
        yield from _cable_faults(link, period)


def _cable_faults(link: Link, period: PeriodPlan) -> Iterator[str]:
    on = period.cables.get(link.name, ())
    if not link.cables:
        return
    if len(set(on)) < len(on) or not all(0 <= index < link.cards for index in on):
        yield f"link {link.name} lists cables {list(on)}; it has one each of 0 to {link.cards - 1}"
        return
    if len(on) != period.cards.get(link.name, len(on)):
        yield f"link {link.name} lists {len(on)} cables for {period.cards[link.name]} cards on"
    for index in on:
        for router, group in ((link.a, link.cables[index].a_group), (link.b, link.cables[index].b_group)):
            if group in period.groups_asleep.get(router, ()):
                yield f"cable {index} of link {link.name} is on while group {group} of router {router} sleeps"


def group_switch_on_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    days = {
        f"group {group.name} of router {router.name}": _group_day(router, group, plan)
        for router in scenario.routers
        for group in router.groups
    }
    for link in scenario.links:
        for index in range(len(link.cables)):
            on = [index in period.cables.get(link.name, ()) for period in plan.periods]
            days[f"cable {index} of link {link.name}"] = on
    limit = scenario.policy.max_switch_ons
    for title, day in days.items():
        if _wakes(day) > limit:
            yield f"{title} is switched on {_wakes(day)} times a day; its limit is {limit}"


def group_energy_wh(scenario: Scenario, plan: Plan) -> float:
    energy = 0.0
    for router in scenario.routers:
        for group in router.groups:
            day = _group_day(router, group, plan)
            hours = sum(period.hours for period, on in zip(scenario.periods, day, strict=True) if on)
            energy += group.power_w * (hours + _wakes(day) * scenario.policy.wake_cost_hours)
    return energy


def _group_day(router: Router, group: Group, plan: Plan) -> list[bool]:
    return [group.name not in period.groups_asleep.get(router.name, ()) for period in plan.periods]


def _wakes(day: Sequence[bool]) -> int:
    return sum(on and not day[index - 1] for index, on in enumerate(day))  # the day repeats
