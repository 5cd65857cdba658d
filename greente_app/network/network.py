"""Takes in what the switches say, and keeps the picture of the network current."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from greente_app.context import Context, Every
from greente_app.dataplane.edge_rules import Host, hosts_in
from greente_app.dataplane.numbering import Numbering
from greente_app.dataplane.pinning import card_loads
from greente_app.dataplane.pipeline import INGRESS, Pair, Route
from greente_app.dataplane.tracing import installed_routes
from greente_app.network.discovery import Discovery
from greente_app.network.hosts import Hosts
from greente_app.network.inventory import UNUSABLE, Inventory
from greente_app.network.meter import Meter
from greente_app.network.model import NetworkModel
from greente_app.network.switches import Switch, Switches
from greente_app.network.upkeep import Upkeep
from greente_app.openflow import messages
from greente_app.openflow.messages import End, Notice, Wire
from greente_app.store.records import Cable
from planner.guard import Outages
from planner.model.plan import Path

AUDIT_SECONDS = 5.0  # one switch each time, in turn
Value = TypeVar("Value")


class Network:
    def __init__(self, context: Context, wire: Wire) -> None:
        self._context = context
        self.switches = Switches(context, wire, self._tables_read)
        self.inventory = Inventory(context, self.switches)
        self.discovery = Discovery(context, self.switches, self.inventory)
        self.hosts = Hosts(context, self.switches, self.inventory, lambda pair: pair in self.routes())
        self.upkeep = Upkeep(context, self.switches, self.hosts.rules)
        self.meter = Meter(context, self.switches, self.inventory)
        self.numbering = Numbering()
        self.drifted = False  # something may differ from how the last transition left it
        self.still_since: float | None = None  # when traffic last moved, once that is confirmed
        self.found_our_paths = False
        self._memos: dict[str, tuple[object, Any]] = {}
        self._audit = Every(context.timer)
        self._audits = 0
        self._basis: object = None  # of the edge rules
        self._refused: set[int] = set()

    @property
    def model(self) -> NetworkModel:
        config, documents = self._context.config, self._context.store.documents
        pins = documents.orders.pins
        key = config, pins, self.inventory.revision
        return self._remembered("model", key, lambda: NetworkModel(config, pins, documents.equipment))

    def routes(self) -> dict[Pair, Route]:
        """As installed."""
        key = self.model, [switch.revision for switch in self.switches.all.values()]
        return self._remembered(
            "routes", key, lambda: installed_routes(self.switches.tables(), self.model.peers)
        )

    def paths(self) -> dict[str, Path]:
        """The installed routes by demand, as routers."""
        model, routes = self.model, self.routes()
        return self._remembered(
            "paths",
            (model, routes),
            lambda: {
                name: model.path_of(routes[pair]) for name, pair in model.pairs.items() if pair in routes
            },
        )

    def loads(self) -> defaultdict[End, float]:
        """The measured pairs, laid on their installed routes."""
        key = self.routes(), self.meter.rates()
        return self._remembered("loads", key, lambda: card_loads(*key))

    def awake_capacities(self) -> dict[End, float]:
        awake = (cable for cable in self.model.link_of if self.inventory.state(cable) == "awake")
        link_of = self.model.link_of
        return {end: link_of[cable].card_capacity_mbps for cable in awake for end in cable.ends}

    def working_routes(self) -> dict[Pair, Route]:
        awake = self.awake_capacities()
        routes = self.routes().items()
        return {pair: route for pair, route in routes if all(end in awake for way in route for end in way)}

    def unusable(self) -> frozenset[Cable]:
        return frozenset(cable for cable in self.model.link_of if self.inventory.state(cable) in UNUSABLE)

    def lost(self) -> set[int]:
        return {dpid for dpid in self.model.names if self.inventory.router_state(dpid) == "failed"}

    def outages(self) -> Outages:
        model = self.model
        cards = Counter(model.link_of[cable].name for cable in self.unusable())
        return Outages(dict(cards), frozenset(model.names[dpid] for dpid in self.lost()))

    def has_blind_spot(self) -> bool:
        """Whether a switch that we cannot reach may still be forwarding on its old rules."""
        lost, peers = self.lost(), self.model.peers
        core = (end for end, _ in self.discovery.up_ports() if end not in self.inventory.edge_ports)
        return bool(lost) and any(end not in peers or peers[end].dpid in lost for end in core)

    def attached(self) -> frozenset[int]:
        """Switches that have hosts, or a live port that may have."""
        ends = self.discovery.loose_ends() if self._context.config.learns_edges else ()
        return frozenset(end.dpid for end in (*ends, *self.inventory.edge_ports))

    def hear(self, dpid: int, notice: Notice) -> None:
        if isinstance(notice, messages.Connected):
            self._greet(dpid, notice)
        if dpid not in self.switches.all or not self.switches.all[dpid].connected:
            return
        match notice:
            case messages.Disconnected():
                self.switches.lose(dpid)
            case messages.Reply() | messages.Refusal():
                self.switches.hear(dpid, notice)
            case messages.PortChanged(port, removed):
                self.switches.hear(dpid, notice)
                if removed or not port.up:
                    self.discovery.port_went_down(End(dpid, port.number))
                    self.hosts.port_went_down(End(dpid, port.number))
                cable = self.inventory.at.get(End(dpid, port.number))
                self.drifted |= port.enabled and cable is not None and cable.power == "off"
            case messages.ProbeHeard():
                self.discovery.hear(dpid, notice)
            case messages.SenderHeard(number, ip, mac):
                self.hosts.hear_sender(Host(ip, mac, End(dpid, number)))
            case messages.ArpHeard(number, arp):
                self.hosts.hear_arp(End(dpid, number), arp)
            case messages.Undelivered():
                self.hosts.deliver(dpid, notice)

    def step(self, *, started: bool) -> None:
        self.switches.drop_silent()
        self._keep_edges(started)
        self.discovery.step()
        if self._audit.passed(AUDIT_SECONDS) and (switches := list(self.switches.reachable())):
            self._audits += 1
            self.switches.audit(switches[self._audits % len(switches)])

    def reconfigured(self) -> None:
        config = self._context.config
        for switch in self.switches.all.values():
            if switch.connected and not config.accepts(switch.dpid):
                self.switches.drop(switch.dpid)
        self.switches.refusing_mpls.clear()
        for cable in list(self.inventory.cables):
            gone = (
                self.switches.is_reachable(end.dpid) and not self.switches.port(end) for end in cable.ends
            )
            if any(gone) or any(end in config.edge_ports for end in cable.ends):
                self.inventory.forget(cable)
        self._refused.clear()

    def _keep_edges(self, started: bool) -> None:
        """Until the start, the rules of hosts that we have not met yet must stay."""
        learning = self._context.config.learns_edges
        read = {dpid for dpid, switch in self.switches.all.items() if switch.revision}
        unread = self.inventory.chassis.keys() - read if learning else set()
        basis = self._context.config, frozenset(self.inventory.learned_edges), started, unread
        if basis != self._basis:
            self._basis = basis
            self.hosts.review()
            self.upkeep.refresh(self.switches.all)
        self.hosts.step()
        self.upkeep.refresh(self.hosts.changed)
        self.hosts.changed.clear()
        self.upkeep.step(may_remove=started or not learning, unread=unread)

    def _remembered(self, name: str, key: object, work_out: Callable[[], Value]) -> Value:
        memo = self._memos.get(name)
        value = memo[1] if memo and memo[0] == key else work_out()
        self._memos[name] = key, value  # an equal key replaces the old, so the next comparison is by identity
        return value

    def _greet(self, dpid: int, greeting: messages.Connected) -> None:
        if self._context.config.accepts(dpid):
            self.switches.connect(dpid)
            self.inventory.add_chassis(dpid, greeting)
            self.meter.forget(dpid)
            return
        if dpid not in self._refused and len(self._refused) < 100:  # it will knock again every few seconds
            self._refused.add(dpid)
            self._context.record(
                "switch", f"Refused switch {dpid:016x}: the config does not list it.", "warning"
            )
        self.switches.drop(dpid)  # last, so that whoever sees it dropped finds the reason

    def _tables_read(self, switch: Switch) -> None:
        self.numbering.learn(switch.dpid, switch.tables)
        self.hosts.recall(hosts_in(switch.dpid, switch.tables.rules))
        self.upkeep.refresh([switch.dpid])
        self.discovery.hurry()
        self.drifted, self.still_since = True, None
        self.found_our_paths |= any(rule.table == INGRESS for rule in switch.tables.rules)
