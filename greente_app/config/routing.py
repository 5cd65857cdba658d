"""Which prefixes lie where, by the config."""

from collections.abc import Sequence

from greente_app.config.network import SwitchConfig
from greente_app.model.addresses import Prefix, alone, family, is_routable
from greente_app.model.equipment import Place
from greente_app.model.openflow import IPV4, IPV6, End

Homes = tuple[Place, ...]  # of one prefix, the most preferred first


class Routing:
    def __init__(self, switches: Sequence[SwitchConfig]) -> None:
        edges = [
            (Place(End(one.dpid, edge.port), edge.vlan or 0), edge) for one in switches for edge in one.edge
        ]
        self.edges = dict(sorted(edges, key=lambda item: -item[1].preference))
        self.homes: dict[Prefix, Homes] = {}
        for place, edge in self.edges.items():
            for prefix in edge.prefixes:
                self.homes[prefix] = *self.homes.get(prefix, ()), place
        self._lengths = sorted({prefix.prefixlen for prefix in self.homes} | {32, 128}, reverse=True)
        self.next_hops = [(str(hop), place) for place, edge in self.edges.items() for hop in edge.next_hop]
        # A link's own addresses need no prefix, and a default route elsewhere must not take them.
        for hop, place in [one for one in self.next_hops if is_routable(one[0]) and self._is_free(one[0])]:
            self.homes[alone(hop)] = *self.homes.get(alone(hop), ()), place
        self.gateways = {
            address
            for place, edge in self.edges.items()
            for address in edge.gateways
            if self._is_free(address) or place in self.homes_of(address)
        }
        self.shared = {homes for homes in self.homes.values() if len(homes) > 1}
        self.families = (IPV4, IPV6) if not edges or IPV6 in map(family, self.homes) else (IPV4,)

    def homes_of(self, address: str) -> Homes:
        """Those of the longest prefix that holds it."""
        host = alone(address)
        prefixes = (host.supernet(new_prefix=length) for length in self._lengths if length <= host.prefixlen)
        return next(filter(None, map(self.homes.get, prefixes)), ())

    def _is_free(self, address: str) -> bool:
        """Whether no host can have it."""
        return alone(address) not in self.homes and all(
            self.edges[one].next_hop for one in self.homes_of(address)
        )
