"""Learns hosts, and answers their ARP and neighbour discovery. Nothing of it crosses the backbone."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from greente_app.config import Config
from greente_app.model.addresses import GATEWAY_LINK_LOCAL, GATEWAY_MAC, NO_ADDRESS, family
from greente_app.model.equipment import Host, Place
from greente_app.model.openflow import IPV6, NO_MAC, Arp, End, Frame, SendArp, SendFrame
from greente_app.model.pipeline import addressed_to
from greente_app.model.routes import Pair
from greente_app.model.timing import Timer
from greente_app.observe.addressing import Addressing, Configured, Key, Learned
from greente_app.observe.checkups import FORGET_MISSES, QUICK_MISSES, Checkups
from greente_app.observe.directory import Directory, is_a_hosts
from greente_app.observe.edge_sizes import EdgeSizes
from greente_app.observe.inventory import Inventory
from greente_app.observe.muting import PATIENCE_SECONDS, Muting
from greente_app.southbound.switches import Switches

HELD_ADDRESSES, HELD_FRAMES = 256, 64
HOLD_SECONDS = 1.0
FLOOD_SECONDS = 2.0


@dataclass
class Held:
    """What waits for a host to answer."""

    until: float
    frames: list[Frame] = field(default_factory=list)
    packets: Counter[tuple[int, str]] = field(default_factory=Counter)  # by switch and address
    questions: set[tuple[Place, Arp]] = field(default_factory=set)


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
        self.directory = Directory()
        self.muting = Muting()
        self.sizes = EdgeSizes(timer, switches)
        self._checkups = Checkups(timer)
        self._held: dict[tuple[Key, ...], Held] = {}  # by those that could take it
        self._found: list[Host] = []  # in switches' rules, on ports that may not be known as edges yet
        self._flooded: dict[End, float] = {}

    @property
    def addressing(self) -> Addressing:
        config = self.config
        return Learned(self._inventory.learned_edges) if config.learns_edges else Configured(config.routing)

    def silent(self) -> frozenset[tuple[str, Place]]:
        keys = filter(self._is_silent, self._checkups.misses)
        return frozenset((key.ip, key.place) for key in keys if key.place)

    def dead_places(self) -> frozenset[Place]:
        unheard = (
            key.place for key in self._next_hops() if self._is_silent(key) or key not in self.directory.proven
        )
        return frozenset(filter(None, unheard)) | self.down_places()

    def down_places(self) -> frozenset[Place]:
        return frozenset(place for place in self.config.routing.edges if not self._is_up(place.end))

    def awaits_next_hops(self) -> bool:
        """Whether one that matters to the choice of an exit has neither answered nor failed to."""
        asked = self._to_check() if self.config.routing.shared else {}
        return any(
            key in asked and key not in self.directory.proven and not self._is_silent(key)
            for key in self._next_hops()
        )

    def recall(self, hosts: Iterable[Host]) -> None:
        """What a switch had learned before we came. What we have heard since overrules it."""
        self._found += hosts
        self.review()

    def review(self) -> None:
        """After the edge ports have changed."""
        addressing, found, self._found = self.addressing, self._found, []
        for key, host in list(self.directory.known.items()):
            if addressing.key(host.place, host.ip) != key:
                self.directory.forget(key)
                found.append(host)
        for host in set(found):
            if (filed := addressing.key(host.place, host.ip)) and filed not in self.directory.known:
                self._learn(host)
            elif (
                not filed
                and self.config.learns_edges
                and self._is_up(host.end)
                and host.end not in self._inventory.at
            ):
                self._found.append(host)

    def port_went_down(self, end: End) -> None:
        """A host that may move is looked for afresh."""
        for key in self.directory.on_port(end):
            self.directory.proven.discard(key)
            if key.place is None:
                self.directory.forget(key)

    def port_is_flooded(self, end: End) -> None:
        """Answers may be among what was dropped, so nobody there is taken for silent."""
        self._flooded[end] = self._timer.monotonic() + FLOOD_SECONDS

    def sender_seen(self, host: Host) -> None:
        if self.config.learns_edges and (key := self._learn(host)):
            self._checkups.answered(key)

    def arp_arrived(self, end: End, arp: Arp) -> None:
        place, addressing = Place(end, arp.vlan), self.addressing
        if end not in self._inventory.edge_ports or not is_a_hosts(arp.sender_mac):
            return
        if key := self._learn(Host(arp.sender_ip, arp.sender_mac, *place)):
            # A next hop that only asks may be one that cannot hear us.
            is_next_hop = (key.ip, place) in self.config.routing.next_hops
            if not (is_next_hop and arp.is_request):
                self._checkups.answered(key, soon=is_next_hop)
            if not arp.is_request:
                self.directory.proven.add(key)
                self.sizes.arrived(place, arp)
        if not arp.is_request or arp.sender_ip == NO_ADDRESS[1]:
            return
        if addressing.speaks_for(place, arp.target_ip):
            self._answer(place, arp)
        elif arp.sender_ip not in (NO_ADDRESS[0], arp.target_ip):  # those only check or announce an address
            keys = addressing.receivers(arp.target_ip) if addressing.key(place, arp.target_ip) else ()
            if any(key.place != place for key in keys) and (held := self._hold(keys, place, arp.sender_ip)):
                if len(held.questions) < HELD_FRAMES:
                    held.questions.add((place, arp))
                self._release(keys)

    def deliver(self, frame: Frame, address: str, origin: End, source: str = NO_ADDRESS[0]) -> None:
        keys = self.addressing.receivers(address)
        if keys and (held := self._hold(keys, Place(origin), source)):
            if len(held.frames) < HELD_FRAMES:
                held.frames.append(frame)
                held.packets[origin.dpid, address] += isinstance(frame, bytes)
            self._release(keys)

    def step(self) -> None:
        now = self._timer.monotonic()
        self._held = {keys: held for keys, held in self._held.items() if held.until > now}
        for keys in list(self._held):
            self._release(keys)
        asked_by = now + HOLD_SECONDS - PATIENCE_SECONDS
        self.muting.review(
            {
                keys: +held.packets
                for keys, held in self._held.items()
                if held.until <= asked_by and held.frames
            },
            now,
        )
        self.sizes.step(self.directory.all(), self.config.forwarding.mtu)
        for key in self._checkups.due(self._to_check):
            misses, host = self._checkups.misses[key], self.directory.known.get(key)
            if host and misses == 1:
                self._ask(key, [host.place], mac=host.mac)
                self._reassure(host)
            elif host and misses > FORGET_MISSES:
                self.directory.forget(key)
            else:
                self._ask(key, self.addressing.places(key))

    def find(self, keys: Iterable[Key]) -> Host | None:
        """The first of them that can be reached, or else one that has gone silent."""
        known = [
            (key, host) for key in keys if (host := self.directory.known.get(key)) and self._is_up(host.end)
        ]
        return min(known, key=lambda item: self._is_silent(item[0]))[1] if known else None

    def _reassure(self, host: Host) -> None:
        """No switch can answer a solicitation. A fresh entry for its gateway outlasts our restart."""
        if family(host.ip) == IPV6 and not self.config.learns_edges:
            gateway = self.addressing.own_address(host.place, host.ip) or GATEWAY_LINK_LOCAL
            self._answer(host.place, Arp(True, host.mac, host.ip, NO_MAC, gateway))

    def _to_check(self) -> dict[Key, End]:
        ends = {Key(ip, place): place.end for ip, place in self.config.routing.next_hops}
        ends |= {key: host.end for key, host in self.directory.known.items()}
        now = self._timer.monotonic()
        return {
            key: end for key, end in ends.items() if self._is_up(end) and now >= self._flooded.get(end, now)
        }

    def _next_hops(self) -> list[Key]:
        return [Key(*hop) for hop in self.config.routing.next_hops]

    def _is_silent(self, key: Key) -> bool:
        return self._checkups.misses[key] > QUICK_MISSES

    def _is_up(self, end: End) -> bool:
        return bool((port := self._switches.port(end)) and port.up)

    def _learn(self, host: Host) -> Key | None:
        key = self.addressing.key(host.place, host.ip)
        if key is None or not is_a_hosts(host.mac):
            return None
        self.directory.add(key, host, self.config.limits.hosts_per_port)
        self.muting.lift(key)
        return key

    def _hold(self, keys: tuple[Key, ...], origin: Place, asker: str) -> Held | None:
        is_known = self.find(keys) is not None
        if keys not in self._held and (is_known or len(self._held) < HELD_ADDRESSES):
            self._held[keys] = Held(self._timer.monotonic() + HOLD_SECONDS)
            for key in () if is_known else keys:
                self._ask(key, self.addressing.places(key), origin, asker)
        return self._held.get(keys)

    def _ask(
        self,
        key: Key,
        places: Iterable[Place],
        origin: Place | None = None,
        asker: str = NO_ADDRESS[0],
        mac: str = NO_MAC,
    ) -> None:
        for place in places:
            # In the asker's name where we have no address, which would mislead the asker's neighbours.
            sender = self.addressing.own_address(place, key.ip) or (
                NO_ADDRESS[0] if place == origin else asker
            )
            question = Arp(True, GATEWAY_MAC, sender, mac, key.ip, place.vlan)
            self._switches.tell(place.end.dpid, [SendArp(place.end.port, question)])

    def _release(self, keys: tuple[Key, ...]) -> None:
        """A question waits for the paths too, or the first packet would be lost."""
        held, host = self._held[keys], self.find(keys)
        if host is None:
            return
        actions = *addressed_to(host), ("output", host.end.port)
        self._switches.tell(host.end.dpid, [SendFrame(actions, frame) for frame in held.frames])
        held.frames.clear()
        for place, arp in list(held.questions):
            there, back = (place.end.dpid, host.end.dpid), (host.end.dpid, place.end.dpid)
            if there == back or (self._has_path(there) and self._has_path(back)):
                held.questions.remove((place, arp))
                # A neighbour answers for itself.
                if place != host.place and not self.find([Key(host.ip, place)]):
                    self._answer(place, arp)
        if not held.questions:
            del self._held[keys]

    def _answer(self, place: Place, question: Arp) -> None:
        reply = Arp(
            False, GATEWAY_MAC, question.target_ip, question.sender_mac, question.sender_ip, place.vlan
        )
        self._switches.tell(place.end.dpid, [SendArp(place.end.port, reply)])
