"""Takes in what the switches say, and keeps the picture of the network current."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from greente_app.context import Context, Every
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
        self.hosts = Hosts(context, self.switches)
        self.meter = Meter(context, self.switches)
        self.numbering = Numbering()
        self.drifted = False  # something may differ from how the last transition left it
        self.still_since: float | None = None  # when traffic last moved, once that is confirmed
        self.found_our_paths = False
        self._memos: dict[str, tuple[object, Any]] = {}
        self._audit = Every(context.timer)
        self._audits = 0
        self._refused: set[int] = set()

    @property
    def model(self) -> NetworkModel:
        config, pins, inventory = (
            self._context.config,
            self._context.store.documents.orders.pins,
            self.inventory,
        )
        key = config, pins, inventory.revision
        return self._remembered(
            "model", key, lambda: NetworkModel(config, pins, inventory.chassis, inventory.cables)
        )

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
        return bool(lost) and any(
            end not in peers or peers[end].dpid in lost for end, _ in self.discovery.up_ports()
        )

    def hear(self, dpid: int, notice: Notice) -> None:
        if isinstance(notice, messages.Connected):
            self._greet(dpid)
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
                cable = self.inventory.at.get(End(dpid, port.number))
                self.drifted |= port.enabled and cable is not None and cable.power == "off"
            case messages.ProbeHeard(number, sender):
                self.discovery.hear(End(dpid, number), sender)
            case messages.ArpHeard(number, arp):
                self.hosts.hear_arp(End(dpid, number), arp)
            case messages.Undelivered(address, frame):
                self.hosts.deliver(dpid, address, frame)

    def step(self) -> None:
        self.switches.drop_silent()
        self.hosts.step()
        self.discovery.step()
        if self._audit.passed(AUDIT_SECONDS) and (switches := list(self.switches.reachable())):
            self._audits += 1
            self.switches.audit(switches[self._audits % len(switches)])

    def reconfigured(self) -> None:
        config = self._context.config
        for switch in self.switches.all.values():
            if switch.connected and not config.accepts(switch.dpid):
                self.switches.drop(switch.dpid)
            self.hosts.refresh(switch)
        for cable in list(self.inventory.cables):
            gone = (
                self.switches.is_reachable(end.dpid) and not self.switches.port(end) for end in cable.ends
            )
            if any(gone) or any(end in config.edge_ports for end in cable.ends):
                self.inventory.forget(cable)
        self._refused.clear()

    def _remembered(self, name: str, key: object, work_out: Callable[[], Value]) -> Value:
        memo = self._memos.get(name)
        value = memo[1] if memo and memo[0] == key else work_out()
        self._memos[name] = key, value  # an equal key replaces the old, so the next comparison is by identity
        return value

    def _greet(self, dpid: int) -> None:
        if self._context.config.accepts(dpid):
            self.switches.connect(dpid)
            self.inventory.add_chassis(dpid)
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
        self.hosts.refresh(switch)
        self.discovery.hurry()
        self.drifted, self.still_since = True, None
        self.found_our_paths |= any(rule.table == INGRESS for rule in switch.tables.rules)
