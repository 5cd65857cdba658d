"""Looks down the schedule for what has to wake now, and what will have to later."""

from collections.abc import Sequence

from greente_app.clock import Boundary
from greente_app.context import Context
from greente_app.control.rotation import Need
from greente_app.control.wanted import Outlook
from greente_app.network.model import NetworkModel
from planner.model.plan import Plan

MARGIN_SECONDS = 0.2  # on top of the wake times, for the commands and the confirming probes


def imminent(context: Context, ahead: Sequence[Boundary]) -> tuple[Sequence[Boundary], Sequence[Boundary]]:
    """The boundaries that cards, and that chassis, must begin waking for. Cards need their chassis."""
    timing, clock = context.config.timing, context.clock
    cards_by = clock.now() + (timing.card_wake_seconds + MARGIN_SECONDS) * clock.speed
    chassis_by = cards_by + timing.chassis_wake_seconds * clock.speed
    return [one for one in ahead if one.time <= cards_by], [one for one in ahead if one.time <= chassis_by]


def look_ahead(context: Context, model: NetworkModel, plan: Plan, ahead: Sequence[Boundary]) -> Outlook:
    def needs(link: str, boundaries: Sequence[Boundary]) -> list[Need]:
        return [Need(one.time, plan.periods[one.period].cards.get(link, 0)) for one in boundaries]

    for_cards, for_chassis = imminent(context, ahead)
    in_service = [name for name, link in model.links.items() if not link.maintenance]
    return Outlook(
        {name: needs(name, ahead) for name in in_service},
        {name: max(needs(name, for_cards), key=lambda need: need.cards) for name in in_service if for_cards},
        frozenset(
            name for one in for_chassis for name in model.dpids.keys() - plan.periods[one.period].asleep
        ),
    )
