"""Links whose last awake card has failed, and whose sleeping cards may have been cut with it.

The cables of a bundle usually share a duct. So a sleeping card is woken, and at the same time the
guard is told that the whole link is out: one of the two brings traffic back within a wake time.
"""

from dataclasses import replace

from greente_app.model.decision import Wanted
from greente_app.model.equipment import Cable
from greente_app.model.snapshot import Snapshot
from planner.guard import Outages


def suspect_links(seen: Snapshot, wanted: Wanted | None, carrying: frozenset[Cable]) -> frozenset[str]:
    model, unusable = seen.model, seen.unusable
    # A link with a bypass can afford to wait and see.
    struck = {model.link_of[cable].name for cable in carrying & unusable}
    if wanted:
        struck = struck - wanted.goal.state.bypasses.keys() | wanted.goal.suspects
    return frozenset(
        name
        for name in struck & model.links.keys()
        if not model.links[name].maintenance
        and not unusable.issuperset(model.bundles[name])
        and all(seen.cards[cable] != "awake" for cable in model.bundles[name])
    )


def outages_at_worst(seen: Snapshot, suspects: frozenset[str]) -> Outages:
    known = seen.outages()
    return replace(known, cards={**known.cards, **{name: seen.model.links[name].cards for name in suspects}})
