"""Answers ARP, learns hosts and keeps each switch's edge rules right. Nothing is flooded."""

from collections import defaultdict
from dataclasses import dataclass, field

from greente_app.config import EdgePort
from greente_app.context import Context
from greente_app.dataplane.edge_rules import GATEWAY_MAC, Host, delivery, edge_rules, hosts_in
from greente_app.dataplane.pipeline import carries_paths
from greente_app.network.switches import Exchange, Switch, Switches
from greente_app.openflow.messages import Arp, End, SendArp, SendFrame, SetRule

HELD_ADDRESSES, HELD_FRAMES = 256, 64
HOLD_SECONDS = 1.0
NO_MAC = "00:00:00:00:00:00"


@dataclass
class Held:
    """Packets that wait for their host to answer ARP."""

    until: float
    frames: list[bytes] = field(default_factory=list)


class Hosts:
    def __init__(self, context: Context, switches: Switches) -> None:
        self._context = context
        self._switches = switches
        self._known: defaultdict[End, dict[str, Host]] = defaultdict(dict)
        self._held: dict[tuple[End, str], Held] = {}
        self._stale: set[int] = set()
        self._sent: dict[int, tuple[float, list[Exchange]]] = {}

    def refresh(self, switch: Switch) -> None:
        """After its tables were read, or the config changed."""
        for host in hosts_in(switch.tables.rules):
            self._known[End(switch.dpid, host.port)].setdefault(host.ip, host)
        self._stale.add(switch.dpid)

    def hear_arp(self, end: End, arp: Arp) -> None:
        edge = self._context.config.edge_ports.get(end)
        if edge is None or int(arp.sender_mac[:2], 16) & 1:  # a group address cannot be a host's
            return
        if self._belongs(end, arp.sender_ip):
            self._learn(end, Host(arp.sender_ip, arp.sender_mac, end.port))
        owner = self._context.config.port_of(arp.target_ip)
        elsewhere = owner not in (None, end) and edge.next_hop is None
        if arp.is_request and (arp.target_ip == str(edge.address) or elsewhere):
            reply = Arp(False, GATEWAY_MAC, arp.target_ip, arp.sender_mac, arp.sender_ip)
            self._switches.tell(end.dpid, [SendArp(end.port, reply)])

    def deliver(self, dpid: int, address: str, frame: bytes) -> None:
        end = self._context.config.port_of(address)
        if end is None or end.dpid != dpid:
            return
        edge = self._context.config.edge_ports[end]
        address = str(edge.next_hop or address)
        if host := self._known[end].get(address):
            self._switches.tell(dpid, [SendFrame(delivery(host), frame)])
        elif address != str(edge.address):
            self._hold(end, edge, address, frame)

    def step(self) -> None:
        now = self._context.timer.monotonic()
        self._held = {key: held for key, held in self._held.items() if held.until > now}
        for dpid in list(self._stale):
            sent_at, exchanges = self._sent.get(dpid, (now, []))
            if not all(exchange.done for exchange in exchanges):
                continue
            refused = any(exchange.error and not exchange.lost for exchange in exchanges)
            resting = refused and now < sent_at + self._context.config.timing.retry_seconds
            switch = self._switches.all[dpid]
            if switch.reachable and not switch.in_doubt and not resting:
                self._stale.remove(dpid)
                self._sent[dpid] = now, self._switches.change(dpid, self._changes(switch))

    def _changes(self, switch: Switch) -> list[SetRule]:
        hosts = [
            host
            for end, known in self._known.items()
            if end.dpid == switch.dpid
            for host in known.values()
            if self._belongs(end, host.ip)
        ]
        wanted, held = edge_rules(switch.dpid, self._context.config.switches, hosts), switch.tables.rules
        added = [SetRule(rule, actions) for rule, actions in wanted.items() if held.get(rule) != actions]
        return added + [
            SetRule(rule, None) for rule in held if not carries_paths(rule) and rule not in wanted
        ]

    def _learn(self, end: End, host: Host) -> None:
        known = self._known[end]
        if known.pop(host.ip, None) != host:
            self._stale.add(end.dpid)
        known[host.ip] = host
        while len(known) > self._context.config.limits.hosts_per_port:
            del known[next(iter(known))]  # the oldest; it is learned again when needed
        if held := self._held.pop((end, host.ip), None):
            self._switches.tell(end.dpid, [SendFrame(delivery(host), frame) for frame in held.frames])

    def _hold(self, end: End, edge: EdgePort, address: str, frame: bytes) -> None:
        if (end, address) not in self._held and len(self._held) < HELD_ADDRESSES:
            self._held[end, address] = Held(self._context.timer.monotonic() + HOLD_SECONDS)
            question = Arp(True, GATEWAY_MAC, str(edge.address), NO_MAC, address)
            self._switches.tell(end.dpid, [SendArp(end.port, question)])
        held = self._held.get((end, address))
        if held and len(held.frames) < HELD_FRAMES:
            held.frames.append(frame)

    def _belongs(self, end: End, address: str) -> bool:
        """A host cannot claim an address of another port, or the gateway's."""
        edge = self._context.config.edge_ports.get(end)
        if edge is None or address in (str(edge.address), "0.0.0.0"):
            return False
        return (
            address == str(edge.next_hop) if edge.next_hop else self._context.config.port_of(address) == end
        )
