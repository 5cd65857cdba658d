"""Our reconstruction of the test bed of Addis et al. (GERAD G-2013-101).

The paper gives the power figures, the policy and the counts of routers, links and demands.
newyork, france and nobel-eu, with their matrices, are SNDlib's, by way of topohub.
The nine-router network, the choice of core routers, the capacities and the daily profile are ours.
"""

import functools
import itertools
import os
import random
from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import topohub

from planner.errors import InputError
from planner.importers.regional import REGIONAL, regional_scenario
from planner.model.scenario import Demand, Link, Period, Policy, Router, Scenario

# The numbers of core routers in the paper's tables; the first is the default.
CORE_ROUTERS = {"nine": (5,), "newyork": (8, 4), "france": (12, 7), "nobel-eu": (14, 7)}
NETWORKS = tuple(CORE_ROUTERS)

_CHASSIS_POWER_W = 86.4
_CHASSIS_CAPACITY_MBPS = 16000.0
_CARDS = 2
_CARD_POWER_W = 6.8
_CARD_CAPACITY_MBPS = 400.0
_DAY = (  # each period with its share of the nominal rate
    (Period(name="morning", start="08:00", hours=3), 0.6),
    (Period(name="noon", start="11:00", hours=2), 0.8),
    (Period(name="lunch", start="13:00", hours=1.5), 0.55),
    (Period(name="afternoon", start="14:30", hours=4), 0.75),
    (Period(name="evening", start="18:30", hours=4), 0.5),
    (Period(name="night", start="22:30", hours=9.5), 0.2),
)
# The load is sized for the hardest cell of the paper's tables, with a little to spare.
_LARGEST_GAMMA = 5
_LARGEST_DEVIATION = 0.2
_PEAK_SHARE_OF_LIMIT = 0.9
_BALANCING_PASSES = 3

Pair = tuple[str, str]


@dataclass(frozen=True)
class _Network:
    routers: tuple[str, ...]
    links: tuple[Pair, ...]
    traffic: dict[Pair, float]  # relative rates between edge routers
    positions: dict[str, tuple[float, float]]  # longitude and latitude, where they are real


def paper_scenario(
    network: str,
    *,
    core_routers: int | None = None,
    gamma: float = 2.0,
    deviation_percent: float = 10.0,
    seed: int = 0,
) -> Scenario:
    """One of the paper's four networks. `seed` picks the core routers, or the demands of `nine`."""
    if network not in NETWORKS:
        raise InputError(f"no built-in network is named {network!r}; choose from {', '.join(NETWORKS)}")
    for name, figure in (("gamma", gamma), ("deviation_percent", deviation_percent)):
        if not 0 <= figure <= 1e6:
            raise InputError(f"{name}: {figure} is not between 0 and 1,000,000")
    core = CORE_ROUTERS[network][0] if core_routers is None else core_routers
    shape, peak_mbps = _loaded_network(network, core, seed)
    peak_share = max(share for _, share in _DAY)
    demands = []
    for (src, dst), weight in shape.traffic.items():
        mbps = tuple(round(weight * peak_mbps * share / peak_share, 4) for _, share in _DAY)
        deviation = tuple(round(rate * deviation_percent / 100, 4) for rate in mbps)
        demands.append(Demand(name=f"{src}>{dst}", src=src, dst=dst, mbps=mbps, deviation_mbps=deviation))
    return Scenario(
        name=network,
        policy=Policy(gamma=gamma),
        routers=tuple(_router(name, shape.positions.get(name)) for name in shape.routers),
        links=tuple(_link(a, b) for a, b in shape.links),
        periods=tuple(period for period, _ in _DAY),
        demands=tuple(demands),
    )


def resolve_scenario(name_or_path: str | os.PathLike[str]) -> Scenario:
    """The scenario in a file or, where there is no such file, the built-in network of that name."""
    from planner.files.scenario import load_scenario

    text = os.fspath(name_or_path)
    if text.lower() in NETWORKS and not os.path.isfile(text):
        return paper_scenario(text.lower())
    if text.lower() == REGIONAL and not os.path.isfile(text):
        return regional_scenario()
    if not os.path.lexists(text):
        raise InputError(
            f"{text}: no such file, and not a built-in network ({', '.join((*NETWORKS, REGIONAL))})"
        )
    return load_scenario(text)


def _router(name: str, position: tuple[float, float] | None) -> Router:
    longitude, latitude = position or (None, None)
    return Router(
        name=name,
        power_w=_CHASSIS_POWER_W,
        capacity_mbps=_CHASSIS_CAPACITY_MBPS,
        latitude=latitude,
        longitude=longitude,
    )


def _link(a: str, b: str) -> Link:
    return Link(
        name=f"{a}-{b}",
        a=a,
        b=b,
        cards=_CARDS,
        card_capacity_mbps=_CARD_CAPACITY_MBPS,
        card_power_w=_CARD_POWER_W,
    )


@functools.lru_cache(maxsize=32)
def _loaded_network(name: str, core_routers: int, seed: int) -> tuple[_Network, float]:
    draw = random.Random(seed)
    network = _nine(core_routers, draw) if name == "nine" else _sndlib(name, core_routers, draw)
    limit = Policy().max_utilization * _CARDS * _CARD_CAPACITY_MBPS
    return network, _PEAK_SHARE_OF_LIMIT * limit / _busiest_arc_load(network)


def _nine(core_routers: int, draw: random.Random) -> _Network:
    """A ring of four edge routers, a core router between each two, and a hub: 18 links."""
    if core_routers != 5:
        raise InputError(f"core_routers: nine has 5, not {core_routers}")
    edge, core = [f"E{n}" for n in range(1, 5)], [f"C{n}" for n in range(1, 6)]
    links = [(core[0], core[1]), (core[2], core[3])]
    for n in range(4):
        neighbour = edge[(n + 1) % 4]
        links += [(edge[n], neighbour), (edge[n], core[n]), (neighbour, core[n]), (core[n], core[4])]
    traffic = {(src, dst): draw.uniform(1, 2.5) for src, dst in itertools.permutations(edge, 2)}
    return _Network((*edge, *core), tuple(sorted(links)), traffic, {})


def _sndlib(name: str, core_routers: int, draw: random.Random) -> _Network:
    topology = topohub.get(f"sndlib/{name}", use_names=True)
    routers = tuple(node["id"] for node in topology["nodes"])
    if not 0 <= core_routers <= len(routers) - 2:
        raise InputError(f"core_routers: {name} can have 0 to {len(routers) - 2}, not {core_routers}")
    # Only `random()` is promised to give the same stream in every Python version.
    core = set(sorted(routers, key=lambda _: draw.random())[:core_routers])
    traffic = {
        (src, dst): float(rate)
        for src, rates in topology["graph"]["demands"].items()
        for dst, rate in rates.items()
        if not core & {src, dst}
    }
    links = tuple((edge["source"], edge["target"]) for edge in topology["edges"])
    # The positions in newyork and france are those of a drawing.
    positions = {node["id"]: tuple(node["pos"]) for node in topology["nodes"] if name == "nobel-eu"}
    return _Network(routers, links, traffic, positions)


def _busiest_arc_load(network: _Network) -> float:
    """The highest robust load under a balanced single-path routing with everything on."""
    graph = nx.Graph(network.links)
    carried: dict[Pair, list[float]] = defaultdict(list)
    routes: dict[Pair, list[Pair]] = {}

    def robust_load(rates: list[float]) -> float:
        return sum(rates) + _LARGEST_DEVIATION * sum(sorted(rates)[-_LARGEST_GAMMA:])

    def steep_cost(rate: float, tail: str, head: str, _: object) -> float:
        load = sum(carried[tail, head])
        return (load + rate) ** 4 - load**4

    largest_first = sorted(network.traffic.items(), key=lambda demand: -demand[1])
    for pair, rate in largest_first * _BALANCING_PASSES:
        for arc in routes.get(pair, ()):
            carried[arc].remove(rate)
        path = nx.dijkstra_path(graph, *pair, weight=functools.partial(steep_cost, rate))
        routes[pair] = list(itertools.pairwise(path))
        for arc in routes[pair]:
            carried[arc].append(rate)
    return max(map(robust_load, carried.values()))
