"""The state that each power group is in, and what that means for the cables behind it."""

from collections.abc import Iterator, Mapping

from greente_app.config import Config
from greente_app.model.equipment import Cable, CardState, Equipment, PowerGroup, PowerState
from greente_app.model.network import NetworkModel
from greente_app.observe.inventory import Inventory

_STATES: dict[str, CardState] = {"on": "awake", "sleeping": "draining", "off": "asleep", "waking": "waking"}


def group_states(
    model: NetworkModel, equipment: Equipment, routers: Mapping[int, PowerState]
) -> dict[PowerGroup, CardState]:
    def has_failed(group: PowerGroup) -> bool:
        chain = model.chains.get(group, (group,))
        return routers[group.dpid] == "failed" or not equipment.overdue.isdisjoint(chain)

    return {
        group: "failed" if group.power == "waking" and has_failed(group) else _STATES[group.power]
        for group in equipment.groups
        if group.dpid in routers
    }


def card_states(
    model: NetworkModel, inventory: Inventory, groups: Mapping[PowerGroup, CardState]
) -> dict[Cable, CardState]:
    """A sleeping cable whose ports are there may be tried: perhaps only the group's driver is out."""
    cards = {cable: inventory.state(cable) for cable in model.link_of}
    for group, state in groups.items():
        for cable in model.served.get(group, ()) if state == "failed" else ():
            if inventory.lacks_a_port(cable) or (cable.power == "waking" and not inventory.works(cable)):
                cards[cable] = "failed"
    return cards


def unpowered(model: NetworkModel, equipment: Equipment, config: Config) -> Iterator[PowerGroup | int]:
    dark = {dpid for dpid in model.names if equipment.chassis.get(dpid) == "off" and config.powers_off(dpid)}
    yield from dark
    for group, chain in model.chains.items():
        is_cut = group.dpid in dark or any(one.power == "off" and one.cut for one in chain)
        if group.power == "off" and is_cut:
            yield group
