"""The state that needs no estimate: everything on, and shortest paths as OSPF would pick them."""

from collections import defaultdict
from collections.abc import Mapping

from planner.guard.bypasses import Bypasses
from planner.guard.layout import Layout
from planner.guard.network import Network
from planner.guard.ways import cheapest_paths
from planner.model.loads import Arc
from planner.model.plan import NetworkState

DELAY_TIE_BREAK = 1e-6  # per millisecond; the widest link costs 1


def all_on(network: Network, usable: Mapping[str, int]) -> NetworkState:
    layout = Layout(network, NetworkState(cards={}, paths={}), usable, {}, {})
    capacity = {name: link.cards * link.card_capacity_mbps for name, link in network.links.items()}
    widest = max(capacity.values(), default=1.0)

    def inverse_capacity(arc: Arc) -> float | None:
        return widest / capacity[network.link_at[arc].name] if layout.is_usable(arc) else None

    def delay_alone(arc: Arc) -> float | None:
        return 0.0 if layout.is_usable(arc) else None

    by_source = defaultdict(list)
    for demand, (source, target) in network.ends.items():
        by_source[source].append((demand, target))
    for source, demands in by_source.items():
        usual = cheapest_paths(network, source, inverse_capacity, DELAY_TIE_BREAK)
        fastest = cheapest_paths(network, source, delay_alone, per_ms=1.0)
        for demand, target in demands:
            if path := usual.get(target):
                layout.lay(demand, fastest[target] if network.is_late(demand, path) else path)
    return layout.state(Bypasses(layout, {}).mend({}))
