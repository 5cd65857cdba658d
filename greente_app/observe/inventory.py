"""Cables and chassis, including those asleep, and the state that each is in."""

from collections.abc import Collection, Mapping

from greente_app.config import Config
from greente_app.model.equipment import (
    Cable,
    CardState,
    Equipment,
    Identity,
    Mark,
    PowerGroup,
    PowerState,
    Tag,
)
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import Connected, End, Port
from greente_app.observe.identity import find_port, renumbering
from greente_app.southbound.conversation import Switch
from greente_app.southbound.switches import Switches
from greente_app.store.kept import Kept
from planner.model.plan import NetworkState


class Inventory:
    def __init__(self, config: Config, switches: Switches, kept: Kept[Equipment]) -> None:
        self.config = config
        self._kept = kept
        self._switches = switches
        self._equipment = kept.value
        self.chassis = self._equipment.chassis
        self.identities = self._equipment.identities
        self.learned_edges = self._equipment.edge_ports
        self.at = {end: cable for cable in self.cables for end in cable.ends}
        self.heard = set(self.at)  # ends that probes reach; remembered cables are trusted at first
        self.overdue = self._equipment.overdue
        self.revision = 0  # of which equipment there is
        self.follow_scenario()

    @property
    def cables(self) -> list[Cable]:
        return self._equipment.cables

    @property
    def edge_ports(self) -> Collection[End]:
        return self.config.edge_ports or self.learned_edges

    def follow_scenario(self) -> None:
        """Gives each of its groups a record. One that it has lost is remembered until it is awake."""
        dpids = {switch.name: switch.dpid for switch in self.config.switches}
        routers = self.config.scenario.routers if self.config.scenario else ()
        known = {(group.dpid, group.name): group for group in self._equipment.groups}
        keys = [(dpids[router.name], group.name) for router in routers for group in router.groups]
        groups = [known.pop(key, PowerGroup(*key)) for key in keys]
        groups += [group for group in known.values() if group.power != "on"]
        if groups != self._equipment.groups:
            self._equipment.groups = groups
            self._grew()

    def add_chassis(self, dpid: int, greeting: Connected) -> None:
        identity = Identity(name=greeting.name, macs=tuple(sorted(greeting.macs)))
        if dpid not in self.chassis or (greeting.macs and self.identities.get(dpid) != identity):
            self.chassis.setdefault(dpid, "on")
            self.identities[dpid] = identity
            self._grew()

    def set_edge(self, end: End, is_edge: bool) -> None:
        if is_edge != (end in self.learned_edges):
            self.learned_edges ^= {end}
            self._grew()

    def set_size(self, cable: Cable, carries: int) -> None:
        if cable.carries != carries:
            cable.carries = carries
            self._grew()

    def add_cable(self, a: End, b: End, speed_mbps: float = 0.0) -> Cable:
        for end in (a, b):
            self.set_edge(end, False)
            if end in self.at:
                self.forget(self.at[end])  # it has been plugged in elsewhere
        cable = Cable(min(a, b), max(a, b), speed_mbps)
        self.cables.append(cable)
        self.at.update({a: cable, b: cable})
        self._tag(cable)
        self._grew()
        return cable

    def forget(self, cable: Cable) -> None:
        self.cables.remove(cable)
        self.overdue.discard(cable)
        for end in cable.ends:
            del self.at[end]
            self.heard.discard(end)
        self._grew()

    def forget_chassis(self, dpid: int) -> None:
        for cable in [cable for cable in self.cables if dpid in (cable.a.dpid, cable.b.dpid)]:
            self.forget(cable)
        self.learned_edges -= {end for end in self.learned_edges if end.dpid == dpid}
        self.overdue.discard(dpid)
        self.chassis.pop(dpid, None)
        self.identities.pop(dpid, None)
        self._grew()

    def follow_ports(self, switch: Switch) -> None:
        """Keeps each cable on its ports, and its speed current, after the switch has listed them."""
        mine = {end: cable for end, cable in self.at.items() if end.dpid == switch.dpid}
        moves = renumbering({end.port: cable.tag(end) for end, cable in mine.items()}, switch.ports)
        for old, new in moves.items():
            cable = mine[End(switch.dpid, old)]
            self.heard.difference_update(cable.ends)
            cable.a, cable.b = (
                end._replace(port=new) if end.dpid == switch.dpid else end for end in cable.ends
            )
            self.learned_edges.difference_update(cable.ends)
        if moves:
            self.at = {end: cable for cable in self.cables for end in cable.ends}
            self._grew()
        for cable in mine.values():
            self._tag(cable)
            self.set_speed(cable)

    def set_speed(self, cable: Cable) -> None:
        """A port that is down has no speed to believe."""
        speeds = [
            port.speed_mbps for end in cable.ends if (port := self._switches.port(end)) and port.speed_mbps
        ]
        if speeds and self.ports_up(cable) and min(speeds) != cable.speed_mbps:
            cable.top_speed_mbps = max(cable.top_speed_mbps, cable.speed_mbps, min(speeds))
            cable.speed_mbps = min(speeds)
            self._grew()

    def adopt(self, mark: Mark, ports: Mapping[int, Port]) -> bool:
        """Whether a mark shows a cable asleep that our record has as on, or lacks."""
        port = find_port(Tag("", mark.mac), mark.end.port, ports) or ports.get(mark.end.port)
        end = mark.end._replace(port=port.number) if port else mark.end
        cable = self.at.get(end)
        if (port and port.enabled) or (cable.power != "on" if cable else mark.far in self.at):
            return False
        (cable or self.add_cable(end, mark.far)).power = "sleeping"
        self._grew()
        return True

    def lacks_a_port(self, cable: Cable) -> bool:
        return any(
            self._switches.is_reachable(end.dpid) and not self._switches.port(end) for end in cable.ends
        )

    def ports_up(self, cable: Cable) -> bool:
        a, b = self._switches.port(cable.a), self._switches.port(cable.b)
        return a is not None and b is not None and a.up and b.up

    def works(self, cable: Cable) -> bool:
        return cable.a in self.heard and cable.b in self.heard and self.ports_up(cable)

    def state(self, cable: Cable) -> CardState:
        routers = self.router_state(cable.a.dpid), self.router_state(cable.b.dpid)
        if "failed" in routers:
            return "failed"
        if cable.power == "waking":
            return "failed" if cable in self.overdue else "waking"
        if cable.power != "on":
            return "asleep" if cable.power == "off" else "draining"
        if self.works(cable):
            return "asleep" if "asleep" in routers else "waking" if "waking" in routers else "awake"
        ports = (self._switches.port(end) for end in cable.ends)
        return "shut" if any(port and not port.enabled for port in ports) else "failed"

    def router_state(self, dpid: int) -> PowerState:
        power = self.chassis.get(dpid, "on")
        # Only a chassis whose power we really cut may be silent and well.
        silence_expected = power != "on" and self.config.powers_off(dpid)
        if dpid in self.overdue or not (silence_expected or self._switches.is_reachable(dpid)):
            return "failed"
        return "awake" if power == "on" else "waking" if power == "waking" else "asleep"

    def powered(self, model: NetworkModel) -> NetworkState:
        groups_asleep: dict[str, tuple[str, ...]] = {}
        for (router, name), group in model.groups.items():
            if group.power == "off":
                groups_asleep[router] = *groups_asleep.get(router, ()), name
        return NetworkState.model_construct(
            groups_asleep=groups_asleep,
            asleep=tuple(name for dpid, name in model.names.items() if self.chassis.get(dpid) == "off"),
            cards={name: sum(one.power != "off" for one in bundle) for name, bundle in model.bundles.items()},
            paths={},
        )

    def _tag(self, cable: Cable) -> None:
        a, b = (
            Tag(port.name, port.mac) if (port := self._switches.port(end)) else cable.tag(end)
            for end in cable.ends
        )
        if (a, b) != cable.tags:
            cable.tags = a, b
            self._kept.touch()

    def _grew(self) -> None:
        self.revision += 1
        self._kept.touch()
