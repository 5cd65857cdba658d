"""Tells which of a link's listed cables each discovered one is, and so which groups it needs."""

from collections.abc import Mapping, Sequence

from greente_app.config import Config, SwitchConfig
from greente_app.model.equipment import Cable
from planner.model.groups import GroupKey
from planner.model.scenario import Link, Scenario

UNPLACED = "The scenario does not say which group holds"
Places = dict[int, Cable]  # by index in the link's `cables`


def place(config: Config, link: Link, bundle: Sequence[Cable]) -> Places | None:
    """None if any cable cannot be told. Where no power is at stake, the ports' order will do for a guess."""
    switches = {switch.name: switch for switch in config.switches}
    ends = {"a": switches[link.a], "b": switches[link.b]}
    places: Places = {}
    for cable in bundle:
        free = (index for index in range(link.cards) if index not in places)
        if (index := next((n for n in free if _fits(link, n, cable, ends)), None)) is not None:
            places[index] = cable
    if len(places) == len(bundle):
        return dict(sorted(places.items()))
    at_stake = any(
        config.powers_off(switches[router.name].dpid, group.name)
        for router in (config.scenario.routers if config.scenario else ())
        if router.name in (link.a, link.b)
        for group in router.groups
    )
    return None if at_stake or len(bundle) > link.cards else dict(enumerate(bundle))


def doubted_groups(
    given: Scenario, found: Sequence[Link], places: Mapping[str, Places | None]
) -> dict[GroupKey, str]:
    """Those that must stay on, and why. `places` has each link that was found and that `given` describes."""
    doubts: dict[GroupKey, str] = {}
    out = {link.name for link in found if link.maintenance}
    for link in given.links:
        for index, cable in enumerate(() if link.maintenance or link.name in out else link.cables):
            for end, group in ((link.a, cable.a_group), (link.b, cable.b_group)):
                if group is not None and index not in (places.get(link.name) or ()):
                    doubts[end, group] = f"A cable of {link.name} on it has yet to be found."
    for link in found:
        for router in given.routers if places.get(link.name) is None else ():
            for one in router.groups if router.name in (link.a, link.b) else ():
                doubts[router.name, one.name] = f"{UNPLACED} a cable of {link.name}."
    return doubts


def _fits(link: Link, index: int, cable: Cable, ends: Mapping[str, SwitchConfig]) -> bool:
    """An end must be named rightly wherever its group depends on it."""
    for side, switch in ends.items():
        name = getattr(link.cables[index], f"{side}_port")
        groups = {getattr(one, f"{side}_group") for one in link.cables}
        end = cable.a if cable.a.dpid == switch.dpid else cable.b
        if name is None or groups == {None}:
            is_right = len(groups) == 1
        elif name in switch.ports:
            is_right = switch.ports[name] == end.port
        else:
            is_right = name in (str(end.port), (tag := cable.tag(end)) and tag.name)
        if not is_right:
            return False
    return True
