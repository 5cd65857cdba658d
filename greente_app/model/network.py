"""The discovered network in the planner's terms, with the config's figures and all pins applied."""

import hashlib
from collections.abc import Mapping
from itertools import permutations

from greente_app.model.equipment import Cable
from greente_app.model.openflow import End
from greente_app.model.plans import Source
from greente_app.model.routes import Pair, Route
from planner.model.plan import Path
from planner.model.scenario import Link, Scenario


class NetworkModel:
    """It never changes, and is compared by identity."""

    def __init__(
        self,
        configured: Scenario,
        names: Mapping[int, str],
        edges: tuple[str, ...],
        bundles: Mapping[str, tuple[Cable, ...]],
        scenario: Scenario,
        sources: Mapping[str, Source],
    ) -> None:
        self.configured, self.names, self.edges, self.bundles = configured, names, edges, bundles
        self.scenario, self.sources = scenario, sources  # with a demand for every pair
        self.dpids = {name: dpid for dpid, name in names.items()}
        self.routers = {self.dpids[router.name]: router for router in configured.routers}
        self.links = {link.name: link for link in configured.links}
        self.link_of = {cable: self.links[name] for name, bundle in self.bundles.items() for cable in bundle}
        self.between = {hop: link for link in self.links.values() for hop in permutations((link.a, link.b))}
        self.peers = {near: far for cable in self.link_of for near, far in permutations(cable.ends)}
        self.pairs: dict[str, Pair] = {
            f"{a}>{b}": (self.dpids[a], self.dpids[b]) for a, b in permutations(self.edges, 2)
        }
        self.digest = hashlib.sha256(self.scenario.model_dump_json().encode()).hexdigest()

    def end_at(self, cable: Cable, router: str) -> End:
        return cable.a if cable.a.dpid == self.dpids[router] else cable.b

    def path_of(self, route: Route) -> Path:
        return self.names[route[0][0].dpid], *(self.names[self.peers[end].dpid] for end in route[0])


def link_names(link: Link) -> set[str]:
    """What a pin may call a link."""
    return {link.name, f"{link.a}-{link.b}", f"{link.b}-{link.a}"}
