"""Answers ARP and learns hosts. Questions go out of edge ports only, never through the backbone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from greente_app.config import Config
from greente_app.model.carriers import LABEL_PREFIX
from greente_app.model.equipment import Host
from greente_app.model.openflow import NO_MAC, Arp, End, SendArp, SendFrame, Undelivered
from greente_app.model.pipeline import GATEWAY_MAC, addressed_to
from greente_app.model.routes import Pair
from greente_app.model.timing import Timer
from greente_app.observe.addressing import NO_ADDRESS, Addressing, Configured, Key, Learned
from greente_app.observe.checkups import FORGET_MISSES, QUICK_MISSES, Checkups
from greente_app.observe.inventory import Inventory
from greente_app.observe.muting import PATIENCE_SECONDS, Muting
from greente_app.southbound.switches import Switches

HELD_ADDRESSES, HELD_FRAMES = 256, 64
HOLD_SECONDS = 1.0


@dataclass
class Held:
    """What waits for a host to answer ARP."""

    until: float
    frames: list[bytes] = field(default_factory=list)
    packets: Counter[tuple[int, str]] = field(default_factory=Counter)  # by switch and address
    questions: set[tuple[End, Arp]] = field(default_factory=set)


class Hosts:
    def __init__(
        self,
        config: Config,
        timer: Timer,
        switches: Switches,
        inventory: Inventory,
        has_path: Callable[[Pair], bool],
    ) -> None:
        self.config = config
        self._timer = timer
        self._switches = switches
        self._inventory = inventory
        self._has_path = has_path
        self.known: dict[Key, Host] = {}
        self._by_port: defaultdict[End, dict[Key, None]] = defaultdict(dict)  # oldest first
        self._checkups = Checkups(timer)
        self.muting = Muting()
        self._held: dict[Key, Held] = {}
        self._found: list[Host] = []  # in switches' rules, on ports that may not be known as edges yet
        self._all: frozenset[Host] | None = None

    @property
    def _addressing(self) -> Addressing:
        config = self.config
        return Learned(self._inventory.learned_edges) if config.learns_edges else Configured(config)

    def all(self) -> frozenset[Host]:
        """The same object for as long as they are the same."""
        if self._all is None:
            self._all = frozenset(self.known.values())
        return self._all

    def recall(self, hosts: Iterable[Host]) -> None:
        """What a switch had learned before we came. What we have heard since overrules it."""
        self._found += hosts
        self.review()

    def review(self) -> None:
        """After the edge ports have changed."""
        addressing, found, self._found = self._addressing, self._found, []
        for key, host in list(self.known.items()):
            if addressing.key(host.end, host.ip) != key:
                self._forget(key)
                found.append(host)
        for host in set(found):
            if (filed := addressing.key(host.end, host.ip)) and filed not in self.known:
                self._learn(host, heard=False)
            elif not filed and self._is_undecided(host.end):
                self._found.append(host)

    def port_went_down(self, end: End) -> None:
        """A host that may move is looked for afresh."""
        for key in [key for key in self._by_port.get(end, ()) if key.end is None]:
            self._forget(key)

    def sender_seen(self, host: Host) -> None:
        if self.config.learns_edges:
            self._learn(host)

    def arp_arrived(self, end: End, arp: Arp) -> None:
        if end not in self._inventory.edge_ports or not _is_a_hosts(arp.sender_mac):
            return
        self._learn(Host(arp.sender_ip, arp.sender_mac, end))
        if not arp.is_request:
            return
        if self._addressing.speaks_for(end, arp.target_ip):
            self._answer(end, arp)
        elif arp.sender_ip not in (NO_ADDRESS, arp.target_ip):  # those only check or announce an address
            key = self._addressing.key(end, arp.target_ip)
            if key and key.end is None and (held := self._hold(key, end, arp.sender_ip)):
                if len(held.questions) < HELD_FRAMES:
                    held.questions.add((end, arp))
                self._release(key)

    def deliver(self, dpid: int, packet: Undelivered) -> None:
        key = self._addressing.receiver(dpid, packet.address)
        if key and (held := self._hold(key, End(dpid, packet.port), packet.source)):
            if len(held.frames) < HELD_FRAMES:
                held.frames.append(packet.frame)
                held.packets[dpid, packet.address] += 1
            self._release(key)

    def step(self) -> None:
        now = self._timer.monotonic()
        self._held = {key: held for key, held in self._held.items() if held.until > now}
        for key in list(self._held):
            self._release(key)
        asked_by = now + HOLD_SECONDS - PATIENCE_SECONDS
        self.muting.review(
            {key: held.packets for key, held in self._held.items() if held.until <= asked_by and held.frames},
            now,
        )
        for key in self._checkups.due(self._to_check):
            misses, host = self._checkups.misses[key], self.known.get(key)
            if host and misses == 1:
                self._ask(key, [host.end], mac=host.mac)
            elif host and misses > FORGET_MISSES:
                self._forget(key)
            else:
                self._ask(key, self._addressing.places(key))

    def silent_next_hops(self) -> frozenset[End]:
        misses = self._checkups.misses
        return frozenset(end for key, end in self._next_hops().items() if misses[key] > QUICK_MISSES)

    def _next_hops(self) -> dict[Key, End]:
        return {
            Key(str(edge.next_hop), end): end for end, edge in self.config.edge_ports.items() if edge.next_hop
        }

    def _to_check(self) -> dict[Key, End]:
        ends = {key: host.end for key, host in self.known.items()} | self._next_hops()
        return {key: end for key, end in ends.items() if (port := self._switches.port(end)) and port.up}

    def _is_undecided(self, end: End) -> bool:
        port = self._switches.port(end)
        return self.config.learns_edges and bool(port and port.up) and end not in self._inventory.at

    def _learn(self, host: Host, *, heard: bool = True) -> None:
        key = self._addressing.key(host.end, host.ip)
        if key is None or not _is_a_hosts(host.mac):
            return
        if heard:
            self._checkups.answered(key)
        if self.known.get(key) != host:
            self.muting.lift(key)
            self._forget(key)
            self.known[key] = host
            self._all = None
        neighbours = self._by_port[host.end]
        neighbours[key] = neighbours.pop(key, None)
        while len(neighbours) > self.config.limits.hosts_per_port:
            self._forget(next(iter(neighbours)))  # it is learned again when needed
        self._release(key)

    def _forget(self, key: Key) -> None:
        if host := self.known.pop(key, None):
            del self._by_port[host.end][key]
            self._all = None

    def _hold(self, key: Key, origin: End, asker: str) -> Held | None:
        if key not in self._held and (key in self.known or len(self._held) < HELD_ADDRESSES):
            self._held[key] = Held(self._timer.monotonic() + HOLD_SECONDS)
            if key not in self.known:
                self._ask(key, self._addressing.places(key), origin, asker)
        return self._held.get(key)

    def _ask(
        self,
        key: Key,
        ends: Iterable[End],
        origin: End | None = None,
        asker: str = NO_ADDRESS,
        mac: str = NO_MAC,
    ) -> None:
        for end in ends:
            # In the asker's name where we have no address, which would mislead the asker's neighbours.
            sender = self._addressing.own_address(end) or (NO_ADDRESS if end == origin else asker)
            self._switches.tell(end.dpid, [SendArp(end.port, Arp(True, GATEWAY_MAC, sender, mac, key.ip))])

    def _release(self, key: Key) -> None:
        """A question waits for the paths too, or the first packet would be lost."""
        held, host = self._held.get(key), self.known.get(key)
        if held is None or host is None:
            return
        actions = *addressed_to(host), ("output", host.end.port)
        self._switches.tell(host.end.dpid, [SendFrame(actions, frame) for frame in held.frames])
        held.frames.clear()
        for end, arp in list(held.questions):
            there, back = (end.dpid, host.end.dpid), (host.end.dpid, end.dpid)
            if there == back or (self._has_path(there) and self._has_path(back)):
                held.questions.remove((end, arp))
                if end != host.end:  # a neighbour answers for itself
                    self._answer(end, arp)
        if not held.questions:
            del self._held[key]

    def _answer(self, end: End, question: Arp) -> None:
        reply = Arp(False, GATEWAY_MAC, question.target_ip, question.sender_mac, question.sender_ip)
        self._switches.tell(end.dpid, [SendArp(end.port, reply)])


def _is_a_hosts(mac: str) -> bool:
    """Not a group's, and not ours, come back by a cable that has not been found yet."""
    return not (int(mac[:2], 16) & 1 or mac in (GATEWAY_MAC, NO_MAC) or mac.startswith(LABEL_PREFIX))
