"""Where an address may be: at the places that the config names, or behind any edge port."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from greente_app.config.routing import Routing
from greente_app.model.addresses import GATEWAY_LINK_LOCAL, NO_ADDRESS, family, is_routable
from greente_app.model.equipment import Place
from greente_app.model.openflow import IPV6, End


class Key(NamedTuple):
    """What a host is filed under. With no place, it may move."""

    ip: str
    place: Place | None = None


class Addressing(Protocol):
    def key(self, place: Place, address: str) -> Key | None:
        """None if no host here may claim the address."""

    def receivers(self, address: str) -> tuple[Key, ...]:
        """Those that could take a packet for it."""

    def speaks_for(self, place: Place, address: str) -> bool:
        """Whether a question for the address is answered here without looking for a host."""

    def places(self, key: Key) -> Collection[Place]: ...

    def own_address(self, place: Place, near: str) -> str | None: ...


class Configured(Addressing):
    def __init__(self, routing: Routing) -> None:
        self._routing = routing

    def key(self, place: Place, address: str) -> Key | None:
        edge = self._routing.edges.get(place)
        if edge is None or address in edge.gateways or address in NO_ADDRESS:
            return None
        hops = tuple(map(str, edge.next_hop))
        return (
            Key(address, place)
            if (address in hops if hops else place in self._routing.homes_of(address))
            else None
        )

    def receivers(self, address: str) -> tuple[Key, ...]:
        edges, homes = self._routing.edges, self._routing.homes_of(address)
        return tuple(
            filter(None, (self.key(place, edges[place].next_hop_for(address) or address) for place in homes))
        )

    def speaks_for(self, place: Place, address: str) -> bool:
        if (edge := self._routing.edges.get(place)) is None:
            return False
        homes = self._routing.homes_of(address) if is_routable(address) else ()
        return address in edge.gateways or bool(homes and place not in homes and not edge.next_hop)

    def places(self, key: Key) -> Collection[Place]:
        return [key.place] if key.place and key.place in self._routing.edges else []

    def own_address(self, place: Place, near: str) -> str | None:
        return edge.gateway_for(near) if (edge := self._routing.edges.get(place)) else None


class Learned(Addressing):
    def __init__(self, edges: Collection[End]) -> None:
        self._edges = edges

    def key(self, place: Place, address: str) -> Key | None:
        return Key(address) if place.end in self._edges and not place.vlan and is_routable(address) else None

    def receivers(self, address: str) -> tuple[Key, ...]:
        return (Key(address),) if is_routable(address) else ()

    def speaks_for(self, place: Place, address: str) -> bool:
        return address == GATEWAY_LINK_LOCAL

    def places(self, key: Key) -> Collection[Place]:
        return [Place(end) for end in self._edges]

    def own_address(self, place: Place, near: str) -> str | None:
        return GATEWAY_LINK_LOCAL if family(near) == IPV6 else None
