"""Cables and chassis, including those asleep, and the state that each is in."""

from collections.abc import Collection

from greente_app.config import Config
from greente_app.model.equipment import Cable, CardState, Equipment, Identity, PowerState
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import Connected, End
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

    @property
    def cables(self) -> list[Cable]:
        return self._equipment.cables

    @property
    def edge_ports(self) -> Collection[End]:
        return self.config.edge_ports or self.learned_edges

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

    def add_cable(self, a: End, b: End, speed_mbps: float) -> Cable:
        for end in (a, b):
            self.set_edge(end, False)
            if end in self.at:
                self.forget(self.at[end])  # it has been plugged in elsewhere
        cable = Cable(min(a, b), max(a, b), speed_mbps)
        self.cables.append(cable)
        self.at.update({a: cable, b: cable})
        self._grew()
        return cable

    def forget(self, cable: Cable) -> None:
        self.cables.remove(cable)
        for end in cable.ends:
            del self.at[end]
            self.heard.discard(end)
        self._grew()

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
        silence_expected = power != "on" and self.config.webhook is not None
        if dpid in self.overdue or not (silence_expected or self._switches.is_reachable(dpid)):
            return "failed"
        return "awake" if power == "on" else "waking" if power == "waking" else "asleep"

    def powered(self, model: NetworkModel) -> NetworkState:
        return NetworkState.model_construct(
            asleep=tuple(name for dpid, name in model.names.items() if self.chassis.get(dpid) == "off"),
            cards={name: sum(one.power != "off" for one in bundle) for name, bundle in model.bundles.items()},
            paths={},
        )

    def _grew(self) -> None:
        self.revision += 1
        self._kept.touch()
