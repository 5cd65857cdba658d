"""Where an address may be: behind the port that the config names, or behind any edge port."""

from collections.abc import Collection
from ipaddress import IPv4Address
from typing import NamedTuple, Protocol

from greente_app.config import Config
from greente_app.model.openflow import End

NO_ADDRESS = "0.0.0.0"


class Key(NamedTuple):
    """What a host is filed under. With no port, it may move."""

    ip: str
    end: End | None = None


class Addressing(Protocol):
    def key(self, end: End, address: str) -> Key | None:
        """None if no host on this port may claim the address."""

    def receiver(self, dpid: int, address: str) -> Key | None:
        """Who takes a packet that this switch could not deliver."""

    def speaks_for(self, end: End, address: str) -> bool:
        """Whether ARP for the address is answered on this port without looking for a host."""

    def places(self, key: Key) -> Collection[End]: ...

    def own_address(self, end: End) -> str | None: ...


class Configured(Addressing):
    def __init__(self, config: Config) -> None:
        self._config = config

    def key(self, end: End, address: str) -> Key | None:
        edge = self._config.edge_ports.get(end)
        if edge is None or address in (str(edge.address), NO_ADDRESS):
            return None
        its_own = address == str(edge.next_hop) if edge.next_hop else self._config.port_of(address) == end
        return Key(address, end) if its_own else None

    def receiver(self, dpid: int, address: str) -> Key | None:
        end = self._config.port_of(address)
        if end is None or end.dpid != dpid:
            return None
        return self.key(end, str(self._config.edge_ports[end].next_hop or address))

    def speaks_for(self, end: End, address: str) -> bool:
        edge = self._config.edge_ports.get(end)
        elsewhere = self._config.port_of(address) not in (None, end)
        return edge is not None and (address == str(edge.address) or (elsewhere and edge.next_hop is None))

    def places(self, key: Key) -> Collection[End]:
        return [key.end] if key.end in self._config.edge_ports and key.end else []

    def own_address(self, end: End) -> str | None:
        return str(self._config.edge_ports[end].address)


class Learned(Addressing):
    def __init__(self, edges: Collection[End]) -> None:
        self._edges = edges

    def key(self, end: End, address: str) -> Key | None:
        return self.receiver(end.dpid, address) if end in self._edges else None

    def receiver(self, dpid: int, address: str) -> Key | None:
        ip = IPv4Address(address)
        return (
            None if ip.is_unspecified or ip.is_multicast or ip.is_loopback or ip.is_reserved else Key(address)
        )

    def speaks_for(self, end: End, address: str) -> bool:
        return False

    def places(self, key: Key) -> Collection[End]:
        return self._edges

    def own_address(self, end: End) -> str | None:
        return None
