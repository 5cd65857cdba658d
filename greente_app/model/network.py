"""The discovered network in the planner's terms, with the config's figures and all pins applied."""

import hashlib
from collections.abc import Iterable, Mapping
from itertools import permutations

from greente_app.model.equipment import Cable, Part, PowerGroup
from greente_app.model.openflow import End
from greente_app.model.plans import Source
from greente_app.model.routes import Pair, Route
from planner.model.groups import GroupKey, Wiring
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Link, Scenario


class NetworkModel:
    """It never changes, and is compared by identity. A bundle is in the order of its link's `cables`."""

    def __init__(
        self,
        configured: Scenario,
        names: Mapping[int, str],
        edges: tuple[str, ...],
        bundles: Mapping[str, tuple[Cable, ...]],
        scenario: Scenario,
        sources: Mapping[str, Source],
        groups: Mapping[GroupKey, PowerGroup],
        doubts: Mapping[GroupKey, str],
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
        self.wiring = wiring = Wiring(configured)
        self.groups, self.doubts = groups, doubts  # the last says why a group is pinned, if nobody asked
        self.keys = {group: key for key, group in groups.items()}
        self.figures = {group: wiring.groups[key] for key, group in groups.items()}
        self.chains = {group: [groups[one] for one in wiring.chain(*key)] for key, group in groups.items()}
        self.behind = {
            cable: [groups[key] for key in keys]
            for name, each in wiring.behind.items()
            for cable, keys in zip(bundles[name], each, strict=True)
        }
        self.served: dict[PowerGroup, list[Cable]] = {group: [] for group in self.keys}
        for cable, needed in self.behind.items():
            for group in needed:
                self.served[group].append(cable)
        self.digest = hashlib.sha256(self.scenario.model_dump_json().encode()).hexdigest()

    def with_parents(self, groups: Iterable[PowerGroup]) -> set[PowerGroup]:
        return {one for group in groups for one in self.chains.get(group, (group,))}

    def needed_by(self, cables: Iterable[Cable]) -> set[PowerGroup]:
        return {group for cable in cables for group in self.behind.get(cable, ())}

    def parts_on(self, state: NetworkState) -> frozenset[Part]:
        """A state's groups and listed cables."""
        cables = (self.bundles[name][n] for name, on in self.wiring.cables_on(state).items() for n in on)
        return frozenset([*cables, *(self.groups[key] for key in self.wiring.groups_on(state))])

    def end_at(self, cable: Cable, router: str) -> End:
        return cable.a if cable.a.dpid == self.dpids[router] else cable.b

    def path_of(self, route: Route) -> Path:
        return self.names[route[0][0].dpid], *(self.names[self.peers[end].dpid] for end in route[0])


def link_names(link: Link) -> set[str]:
    """What a pin may call a link."""
    return {link.name, f"{link.a}-{link.b}", f"{link.b}-{link.a}"}
