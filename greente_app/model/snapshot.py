"""The network as it is seen at one moment."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from greente_app.model.equipment import UNUSABLE, Cable, CardState, Host, Mark, Place, PowerGroup, PowerState
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End
from greente_app.model.routes import Pair, Route
from planner.guard import Outages
from planner.model.plan import NetworkState, Path


@dataclass(frozen=True)
class Snapshot:
    now: float  # on the clock
    model: NetworkModel
    complete: bool  # enough of it has been seen to act on
    discovering: bool  # a cable or an edge port may be about to turn up
    reachable: frozenset[int]
    routers: Mapping[int, PowerState]
    cards: Mapping[Cable, CardState]
    groups: Mapping[PowerGroup, CardState]
    held: Mapping[PowerGroup, str]  # they would not power off, for these reasons
    working: frozenset[Cable]  # that probes cross both ways, whatever our record says
    portless: frozenset[Cable]  # a switch that we can reach does not list one of their ports
    powered: NetworkState  # equipment counts as on until its sleep is confirmed
    unpowered: frozenset[
        PowerGroup | int
    ]  # groups and chassis that are really off, and not only shown asleep
    edge_ports: frozenset[End]
    down_ports: frozenset[End]  # set down, by us or by anyone, and no configured edge
    hosts: frozenset[Host]
    muted: frozenset[tuple[int, str]]  # addresses that a switch is to drop packets for, not send them to us
    silent: frozenset[tuple[str, Place]]  # hosts and next hops that have stopped answering
    down_places: frozenset[Place]  # by their port or their switch
    dead_places: frozenset[Place]  # those, and those whose next hop is not heard
    edge_sizes: Mapping[Place, int]  # the largest packet that reached a host there
    dropped_tags: int  # frames with a VLAN tag that is not configured
    marks: frozenset[Mark]
    attached: frozenset[int]  # switches that have hosts, or a live port that may have
    blind_spot: bool  # a switch that we cannot reach may still be forwarding on its old rules
    refusing_mpls: frozenset[int]
    refusing_size_checks: frozenset[int]
    routes: Mapping[Pair, Route]  # as installed
    poll: int  # counts the rounds of measurement
    rates: Mapping[Pair, float]  # Mbit/s in the scenario's scale, of the pairs that have been measured
    unmeasured: frozenset[int]  # switches whose counters tell us nothing
    indivisible: Mapping[Pair, float]  # split pairs that did not spread, with their Mbit/s

    @cached_property
    def unusable(self) -> frozenset[Cable]:
        return frozenset(cable for cable, state in self.cards.items() if state in UNUSABLE)

    @cached_property
    def lost(self) -> frozenset[int]:
        return frozenset(dpid for dpid, state in self.routers.items() if state == "failed")

    @property
    def waking(self) -> bool:
        return any("waking" in states.values() for states in (self.cards, self.groups, self.routers))

    @cached_property
    def restless(self) -> frozenset[PowerGroup]:
        """Groups that must not sleep. One that has failed stays on order, so that we see it mend."""
        return frozenset({*self.held, *(group for group, state in self.groups.items() if state == "failed")})

    def unexplained_down_ports(self) -> frozenset[End]:
        """Set down, though not by us as far as we remember."""
        return self.down_ports - {end for cable in self.cards if cable.power != "on" for end in cable.ends}

    def outages(self) -> Outages:
        cards = Counter(self.model.link_of[cable].name for cable in self.unusable)
        cables = {
            name: frozenset(n for n, cable in enumerate(self.model.bundles[name]) if cable in self.unusable)
            for name in cards.keys() & self.model.wiring.links.keys()
        }
        return Outages(dict(cards), frozenset(self.model.names[dpid] for dpid in self.lost), cables)

    def paths(self) -> dict[str, Path]:
        """The installed routes by demand, as routers."""
        model, routes = self.model, self.routes
        return {name: model.path_of(routes[pair]) for name, pair in model.pairs.items() if pair in routes}

    def awake_capacities(self) -> dict[End, float]:
        awake = (cable for cable, state in self.cards.items() if state == "awake")
        return {end: self.model.link_of[cable].card_capacity_mbps for cable in awake for end in cable.ends}

    def working_routes(self) -> dict[Pair, Route]:
        awake, routes = self.awake_capacities(), self.routes.items()
        return {pair: route for pair, route in routes if all(end in awake for way in route for end in way)}
