"""Chooses how packets wear their labels: as MPLS, unless that would lose the largest packets."""

import math
from collections.abc import Collection

from greente_app.config.sections import Forwarding
from greente_app.model.carriers import IN_ETHERNET, IN_MPLS, LABEL_BYTES
from greente_app.model.decision import Labelling
from greente_app.model.network import NetworkModel


def choose_labelling(settings: Forwarding, model: NetworkModel, refusing: Collection[int]) -> Labelling:
    """One choice holds for the whole network. `refusing` are the switches that have refused MPLS."""
    labelled = settings.mtu + LABEL_BYTES * (2 if model.scenario.policy.protection == "link" else 1)

    def narrower_than(size: int) -> tuple[str, ...]:
        cables = ((cable.carries, link) for cable, link in model.link_of.items() if not link.maintenance)
        return tuple({link.name: None for carries, link in cables if carries is not None and carries < size})

    narrow = narrower_than(labelled)
    sizes = (cable.carries for cable, link in model.link_of.items() if cable.carries and not link.maintenance)
    carried = min(sizes, default=math.inf)
    under_mpls = carried - (labelled - settings.mtu)
    if settings.labels == "mpls":
        return Labelling(IN_MPLS, "The config asks for MPLS.", narrow, under_mpls)
    if settings.labels == "ethernet":
        why = "The config asks for labels in the Ethernet addresses."
    elif names := sorted(model.names[dpid] for dpid in refusing if dpid in model.names):
        why = f"{names[0]} refuses MPLS, so the labels ride in the Ethernet addresses."
    elif narrow:
        links = narrow[0] if len(narrow) == 1 else f"{narrow[0]} and {len(narrow) - 1} more links"
        why = (
            f"A full packet is {labelled} bytes under MPLS, too much for {links}, "
            "so the labels ride in the Ethernet addresses."
        )
    else:
        return Labelling(
            IN_MPLS, f"No cable is too small for a full packet under MPLS, {labelled} bytes.", (), under_mpls
        )
    return Labelling(IN_ETHERNET, why, narrower_than(settings.mtu), carried)
