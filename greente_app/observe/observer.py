"""Takes in what the switches say, and gives the network as it is seen now."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from greente_app.config import Config
from greente_app.model import openflow
from greente_app.model.addresses import family
from greente_app.model.equipment import Cable, Equipment, Host
from greente_app.model.events import Note
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import NO_MAC, End, Notice
from greente_app.model.orders import Pins
from greente_app.model.pipeline import INGRESS, NORMAL
from greente_app.model.routes import Pair, Route
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Every, Task, Timer
from greente_app.model.walks import Walk
from greente_app.observe.discovery import Discovery
from greente_app.observe.groups import card_states, group_states, unpowered
from greente_app.observe.hosts import Hosts
from greente_app.observe.inventory import Inventory
from greente_app.observe.meter import Meter
from greente_app.observe.modelling import build_model
from greente_app.observe.responder import Responder
from greente_app.observe.tracing import hosts_in, installed_routes, marks_in
from greente_app.observe.walking import Walker
from greente_app.southbound.conversation import Switch
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept
from planner.errors import InputError

AUDIT_SECONDS = 5.0  # for a round of all the switches, one at a time
AUDITED_RULES_PER_SECOND = 500  # which makes a large network's round longer
TAKEOVER_SECONDS = 2.0  # for switches that are already connected to be read
Value = TypeVar("Value")


class Observer:
    def __init__(
        self, config: Config, timer: Timer, journal: Journal, switches: Switches, equipment: Kept[Equipment]
    ) -> None:
        self.config = config
        self._timer = timer
        self._journal = journal
        self._switches = switches
        self._equipment = equipment
        self._inventory = Inventory(config, switches, equipment)
        self._discovery = Discovery(config, timer, switches, self._inventory)
        self._hosts = Hosts(config, timer, switches, self._inventory, lambda pair: pair in self._routes())
        self._responder = Responder(timer, switches, self._hosts)
        self._meter = Meter(config, timer, switches, self._inventory)
        self._pins = Pins()
        self._memos: dict[str, tuple[object, Any]] = {}
        self._audit = Every(timer)
        self._audits, self._audit_seconds = 0, AUDIT_SECONDS
        self._surprises: dict[int, int] = {}
        self._port_lists: dict[int, int] = {}
        self._refused: set[int] = set()
        self._complete_by = math.inf
        self._complete = self._has_news = False
        self.waited_seconds = 0.0  # that the switches had to connect before this loop began

    @property
    def met_a_switch(self) -> bool:
        return self._complete_by < math.inf

    @property
    def has_work(self) -> bool:
        return self._has_news or self._meter.due or bool(self._discovery.silence.checks)

    def hear(self, dpid: int, notice: Notice) -> None:
        switches = self._switches
        self._has_news |= not self._discovery.is_routine(dpid, notice)
        if isinstance(notice, openflow.Connected):
            self._greet(dpid, notice)
        if dpid not in switches.all or not switches.all[dpid].connected:
            return
        match notice:
            case openflow.Disconnected():
                switches.lose(dpid)
            case openflow.Reply() | openflow.Refusal():
                switches.answered(dpid, notice)
            case openflow.Rivals(addresses):
                switches.all[dpid].rivals = addresses
            case openflow.PortChanged(port, removed):
                switches.port_changed(dpid, port, removed)
                if removed or not port.up:
                    self._discovery.port_went_down(End(dpid, port.number))
                    self._hosts.port_went_down(End(dpid, port.number))
            case openflow.ProbeHeard():
                self._discovery.probe_arrived(dpid, notice)
            case openflow.SenderHeard(number, ip, mac):
                self._hosts.sender_seen(Host(ip, mac, End(dpid, number)))
            case openflow.ArpHeard(number, arp):
                self._hosts.arp_arrived(End(dpid, number), arp)
            case openflow.Undelivered():
                self._discovery.packet_arrived(End(dpid, notice.port))
                self._responder.take(dpid, notice, self.config)
            case openflow.Flooded(number):
                self._discovery.packet_arrived(End(dpid, number))
                self._hosts.port_is_flooded(End(dpid, number))
        self._take_in(switches.all[dpid])

    def step(self) -> None:
        """Sends the probes and the reads that are due."""
        self._has_news = False
        self._switches.drop_silent(self.config.timing.confirm_seconds)
        self._discovery.step()
        self._remembered("edges", (self.config, self._inventory.revision), self._hosts.review)
        self._hosts.step()
        self._read_switches()

    def watch(self) -> None:
        """A standby's step. It may send no probe, so it takes a cable whose ports are up to work."""
        inventory = self._inventory
        self._switches.drop_silent(self.config.timing.confirm_seconds)
        inventory.heard = {
            end for cable in filter(inventory.ports_up, inventory.cables) for end in cable.ends
        }
        self._complete = self.met_a_switch
        self._read_switches()

    def _read_switches(self) -> None:
        if self._audit.passed(self._audit_seconds) and (switches := list(self._switches.reachable())):
            self._audits += 1
            self._switches.audit(switch := switches[self._audits % len(switches)])
            rules = len(switch.tables.rules) + len(switch.foreign)
            self._audit_seconds = max(AUDIT_SECONDS / len(switches), rules / AUDITED_RULES_PER_SECOND)
        self._complete = self._complete or self._has_seen_enough()
        if self._complete:
            self._meter.step()

    def model(self, pins: Pins) -> NetworkModel:
        self._pins = pins
        key = self.config, pins, self._inventory.revision
        return self._remembered("model", key, lambda: build_model(self.config, pins, self._equipment.value))

    def snapshot(self, pins: Pins, now: float) -> Snapshot:
        inventory, discovery, model = self._inventory, self._discovery, self.model(pins)
        routers = {dpid: inventory.router_state(dpid) for dpid in model.names}
        groups = group_states(model, self._equipment.value, routers)
        loose = discovery.loose_ends() if self.config.learns_edges else ()
        core = (end for end, _ in discovery.up_ports() if end not in inventory.edge_ports)
        return Snapshot(
            now=now,
            model=model,
            complete=self._complete,
            discovering=discovery.busy,
            reachable=frozenset(switch.dpid for switch in self._switches.reachable()),
            routers=routers,
            cards=card_states(model, inventory, groups),
            groups=groups,
            held=dict(self._equipment.value.held),
            working=frozenset(filter(inventory.works, model.link_of)),
            portless=frozenset(filter(inventory.lacks_a_port, model.link_of)),
            powered=inventory.powered(model),
            unpowered=frozenset(unpowered(model, self._equipment.value, self.config)),
            edge_ports=frozenset(inventory.edge_ports),
            down_ports=frozenset(end for end, port in discovery.core_ports() if not port.enabled),
            hosts=self._hosts.directory.all(),
            muted=self._hosts.muting.muted(),
            silent=self._hosts.silent(),
            dead_places=self._hosts.dead_places(),
            down_places=self._hosts.down_places(),
            edge_sizes=dict(self._hosts.sizes.sizes),
            dropped_tags=self._meter.dropped_tags,
            marks=frozenset(
                mark for cable in inventory.cables if cable.power != "on" for mark in cable.marks()
            ),
            attached=frozenset(end.dpid for end in (*loose, *inventory.edge_ports)),
            blind_spot="failed" in routers.values()
            and any(end not in model.peers or routers[model.peers[end].dpid] == "failed" for end in core),
            refusing_mpls=frozenset(self._switches.refusing_mpls),
            refusing_size_checks=frozenset(self._switches.refusing_size_checks),
            routes=self._routes(),
            poll=self._meter.polls,
            rates=self._meter.rates(),
            unmeasured=self._meter.blind(),
            indivisible=dict(self._meter.splits.indivisible),
        )

    def configure(self, config: Config) -> None:
        switches, inventory = self._switches, self._inventory
        self.config = inventory.config = self._discovery.config = config
        self._hosts.config = self._meter.config = config
        for switch in switches.all.values():
            if switch.connected and not config.accepts(switch.dpid):
                switches.drop(switch.dpid)
        switches.refusing_mpls.clear()
        inventory.follow_scenario()
        switches.refusing_size_checks.clear()
        for cable in list(inventory.cables):
            # The ports of a card without power may leave the port list.
            if (inventory.lacks_a_port(cable) and cable.power == "on" and not config.driver) or any(
                end in config.edge_ports for end in cable.ends
            ):
                inventory.forget(cable)
        self._refused.clear()

    def walk(self, source: str, destination: str) -> Task[Walk]:
        """From the place that traffic for the source would leave by."""
        if family(source) != family(destination):
            raise InputError("src and dst must both be IPv4, or both IPv6")
        senders = self._hosts.addressing.receivers(source)
        unseen = (Host(source, NO_MAC, *key.place) for key in senders if key.place)
        if (sender := self._hosts.find(senders) or next(unseen, None)) is None:
            raise InputError(f"src: no edge port is known to have {source} behind it")
        return Walker(self._switches, self.model(self._pins)).walk(sender, source, destination)

    def retire(self, units: Iterable[Cable | int]) -> None:
        for unit in units:
            if isinstance(unit, Cable):
                self._inventory.forget(unit)
            else:
                self._inventory.forget_chassis(unit)
        self._equipment.save()

    def _has_seen_enough(self) -> bool:
        """Switches join late and in any order. Acting on half the picture would reroute for nothing."""
        dpids = {switch.dpid for switch in self.config.switches}
        dpids.update(filter(self.config.accepts, self._inventory.chassis))
        everyone = self.met_a_switch and "failed" not in map(self._inventory.router_state, dpids)
        is_looking = self._discovery.busy or self._hosts.awaits_next_hops()
        return (everyone and not is_looking) or self._timer.monotonic() >= self._complete_by

    def _routes(self) -> dict[Pair, Route]:
        switches, model = self._switches, self.model(self._pins)
        key = model, [switch.revision for switch in switches.all.values()]
        return self._remembered("routes", key, lambda: installed_routes(switches.tables(), model.peers))

    def _remembered(self, name: str, key: object, work_out: Callable[[], Value]) -> Value:
        memo = self._memos.get(name)
        value = memo[1] if memo and memo[0] == key else work_out()
        self._memos[name] = key, value  # an equal key replaces the old, so the next comparison is by identity
        return value

    def _greet(self, dpid: int, greeting: openflow.Connected) -> None:
        if self.config.accepts(dpid):
            startup = self.config.timing.startup_seconds
            patience = max(min(startup, TAKEOVER_SECONDS), startup - self.waited_seconds)
            self._complete_by = min(self._complete_by, self._timer.monotonic() + patience)
            self._switches.connect(dpid)
            self._inventory.add_chassis(dpid, greeting)
            self._meter.forget(dpid)
            return
        if dpid not in self._refused and len(self._refused) < 100:  # it will knock again every few seconds
            self._refused.add(dpid)
            message = f"Refused switch {dpid:016x}: the config does not list it."
            self._journal.record(Note("switch", message, "warning"))
        self._switches.drop(dpid)  # last, so that whoever sees it dropped finds the reason

    def _take_in(self, switch: Switch) -> None:
        """After each notice, since the next may come from a port's new number."""
        if switch.reachable and self._port_lists.get(switch.dpid) != switch.port_lists:
            self._port_lists[switch.dpid] = switch.port_lists
            self._inventory.follow_ports(switch)
            for number, port in switch.ports.items():
                if not port.up:
                    self._discovery.port_went_down(End(switch.dpid, number))
        if self._surprises.get(switch.dpid, 0) != switch.surprises:
            marks = () if switch.dpid in self._surprises else marks_in(switch.dpid, switch.tables.rules)
            if adopted := sum(self._inventory.adopt(mark, switch.ports) for mark in marks):
                message = (
                    f"Switch {switch.dpid:016x} shows {adopted} cables asleep that the database does not."
                )
                self._journal.record(Note("database", message, "warning"))
            self._surprises[switch.dpid] = switch.surprises
            self._hosts.recall(hosts_in(switch.dpid, switch.tables.rules))
            self._discovery.hurry()
            if (
                any(rule[:2] == (INGRESS, NORMAL) for rule in switch.tables.rules)
                and self._equipment.value.is_new
            ):
                message = "The database is new, but the switches hold our paths."
                self._journal.record(Note("database", message, "warning"))
                self._equipment.value.is_new, self._equipment.value.incomplete = False, True
                self._equipment.touch()
