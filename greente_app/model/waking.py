"""How long equipment takes to wake, in real seconds. The scenario's times are on the clock."""

from greente_app.model.equipment import PowerGroup
from greente_app.model.network import NetworkModel

MARGIN_SECONDS = 0.2  # on top of each wake time, for the commands and the confirming probes


def group_seconds(model: NetworkModel, group: PowerGroup, speed: float) -> float:
    """The scenario's time, or the measured one if that is longer."""
    modelled = model.figures[group].wake_seconds if group in model.figures else 0.0
    return max(modelled, group.measured_wake_seconds or 0.0) / speed


def group_leads(model: NetworkModel, speed: float) -> dict[PowerGroup, float]:
    """From a group's order until all within it is up. A part can start only once its parent has."""
    leads: dict[PowerGroup, float] = {}
    for chain in model.chains.values():
        seconds = 0.0
        for group in chain:
            seconds += group_seconds(model, group, speed) + MARGIN_SECONDS
            leads[group] = max(seconds, leads.get(group, 0.0))
    return leads
