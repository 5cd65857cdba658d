"""Links whose last awake card has failed, and whose sleeping cards may have been cut with it.

The cables of a bundle usually share a duct. So a sleeping card is woken, and at the same time the
guard is told that the whole link is out: one of the two brings traffic back within a wake time.
"""

from greente_app.control.wanted import Wanted
from greente_app.network.network import Network
from planner.guard import Outages


def suspect_links(network: Network, wanted: Wanted | None) -> frozenset[str]:
    if wanted is None:
        return frozenset()
    model, unusable = network.model, network.unusable()
    # A link with a bypass can afford to wait and see.
    struck = {
        model.link_of[cable].name for cable in wanted.carrying & unusable
    } - wanted.goal.state.bypasses.keys()
    return frozenset(
        name
        for name in (struck | wanted.goal.suspects) & model.links.keys()
        if not model.links[name].maintenance
        and not unusable.issuperset(model.bundles[name])
        and all(network.inventory.state(cable) != "awake" for cable in model.bundles[name])
    )


def outages_at_worst(network: Network, suspects: frozenset[str]) -> Outages:
    known = network.outages()
    return Outages(
        {**known.cards, **{name: network.model.links[name].cards for name in suspects}}, known.routers
    )
