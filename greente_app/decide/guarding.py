"""Puts the network's state to the guard, and tells what the guard did."""

from collections.abc import Iterator
from functools import lru_cache

from greente_app.decide.brief import Brief
from greente_app.decide.suspects import outages_at_worst
from greente_app.model.decision import Wanted
from greente_app.model.equipment import Part, recent_switch_ons
from greente_app.model.events import Level, Note
from greente_app.model.network import NetworkModel
from greente_app.model.snapshot import Snapshot
from planner.guard import Guard, GuardMemory, GuardSettings, Reaction, Spent
from planner.model.plan import NetworkState


@lru_cache(maxsize=1)
def _guard(model: NetworkModel, settings: GuardSettings) -> tuple[Guard, NetworkState]:
    guard = Guard(model.scenario, settings)
    return guard, guard.all_on()


def react(
    planned: NetworkState | None, seen: Snapshot, brief: Brief, memory: GuardMemory, suspects: frozenset[str]
) -> Reaction:
    """With no plan, the guard starts from everything on."""
    model, rates = seen.model, {**brief.estimates(), **seen.rates}
    guard, all_on = _guard(model, brief.config.guard)
    return guard.react(
        planned or all_on,
        now=seen.now,
        rates={name: rates.get(pair, 0.0) for name, pair in model.pairs.items()} if seen.rates else None,
        memory=memory,
        outages=outages_at_worst(seen, suspects),
        switch_ons_left={name: _switch_ons_left(name, planned or all_on, seen) for name in model.links},
        spent=Spent(
            frozenset(key for key, group in model.groups.items() if _is_spent(group, seen)),
            frozenset(
                (name, index)
                for name in model.wiring.links
                for index, cable in enumerate(model.bundles[name])
                if _is_spent(cable, seen)
            ),
        ),
    )


def _left(part: Part, seen: Snapshot) -> int:
    return max(0, seen.model.scenario.policy.max_switch_ons - len(recent_switch_ons(part, seen.now)))


def _is_spent(part: Part, seen: Snapshot) -> bool:
    return part.power == "off" and not _left(part, seen)


def _switch_ons_left(link: str, planned: NetworkState, seen: Snapshot) -> int:
    """Listed cables cannot stand in for each other: none is left while a woken spare could not wake again."""
    cables = list(seen.model.bundles[link])
    if link in seen.model.wiring.links:
        cables = [cable for index, cable in enumerate(cables) if index not in planned.cables.get(link, ())]
        if any(cable.power != "off" and not _left(cable, seen) for cable in cables):
            return 0
    return sum(_left(cable, seen) for cable in cables)


def guard_notes(reaction: Reaction, seen: Snapshot, before: Wanted | None) -> Iterator[Note]:
    for action in reaction.actions:
        link = seen.model.links.get(action.link)
        if action.kind == "maintenance" or (link and link.maintenance):
            yield Note("maintenance", action.message, fields={"link": action.link})
        else:
            level: Level = "info" if action.kind == "release" else "warning"
            yield Note("guard", action.message, level, {"cause": action.kind, "link": action.link})
    # A link that has another card to take over needs nothing from the guard's policy.
    broken = (
        {seen.model.link_of[cable].name for cable in before.carrying & seen.unusable} if before else set()
    )
    for name in sorted(broken - {action.link for action in reaction.actions}):
        if reaction.state.cards.get(name):
            message = f"A card of {name} is out of use, and the link's other cards take its traffic."
            yield Note("guard", message, "warning", {"cause": "failure", "link": name})
