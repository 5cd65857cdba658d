"""Simulated OpenFlow switches. They interpret rules on their own, sharing no logic with the controller."""

from collections import deque
from dataclasses import dataclass, field
from functools import cache
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from greente_app.model import openflow as of
from greente_app.model.openflow import End
from greente_app.model.pipeline import INGRESS, ROUTE

STATS_PER_PART = 400  # about what fits in 64 KB
PACKET_BYTES = 1000
EXACT = ("in_port", "eth_type", "metadata", "mpls_label", "reg0")
GATEWAY = "02:47:54:45:00:01"


class Timer:
    def __init__(self, wall):
        self.elapsed, self.wall = 0.0, wall

    def monotonic(self):
        return self.elapsed

    def time(self):
        return self.wall + self.elapsed


class Packet(NamedTuple):
    address: str
    in_port: int
    eth_type: int = of.IPV4
    labels: tuple = ()
    metadata: int = 0
    eth_dst: str = GATEWAY
    eth_src: str = "02:00:00:00:00:00"
    source: str = "192.0.2.200"
    vlan: int = 0
    reg0: int = 0
    size: int = 1500  # before any label

    @property
    def mpls_label(self):
        return self.labels[-1] if self.labels else None


@dataclass
class SimulatedSwitch:
    dpid: int
    enabled: dict = field(default_factory=dict)  # by port
    rules: dict = field(default_factory=dict)
    groups: dict = field(default_factory=dict)
    counters: dict = field(default_factory=dict)  # selector: [bytes, birth]
    buckets: dict = field(default_factory=dict)  # group: each bucket's bytes
    numbers: dict = field(default_factory=dict)  # OpenFlow's, of ports that have been renumbered
    foreign: dict = field(default_factory=dict)  # other people's rules
    counts_bytes: bool = True
    changes_per_second: float = float("inf")
    busy_until: float = 0.0
    inbox: deque = field(default_factory=deque)
    outbox: deque = field(default_factory=deque)
    connected: bool = False
    powered: bool = True
    mute: bool = False
    complaint: str = "OFPFMFC_TABLE_FULL"
    refuses: object = staticmethod(lambda request: False)
    ignores: object = staticmethod(lambda request: False)

    def lookup(self, table, packet):
        matching = [rule for rule in self.rules if rule.table == table and _matches(rule.match, packet)]
        return max(matching, key=lambda rule: rule.priority, default=None)


def _matches(match, packet):
    for name, value in match:
        if name in EXACT:
            if getattr(packet, name) != value:
                return False
        elif name in ("eth_src", "eth_dst"):
            if not _same_mac(getattr(packet, name), value):
                return False
        elif name == "vlan_vid":
            if not (packet.vlan if value == "4096/4096" else value == (packet.vlan and 4096 + packet.vlan)):
                return False
        elif not (name[:3] == "ipv" and _within(packet.address if "dst" in name else packet.source, value)):
            return False
    return True


@cache
def _same_mac(address, pattern):
    value, _, mask = pattern.replace(":", "").partition("/")
    return int(address.replace(":", ""), 16) & int(mask or "f" * 12, 16) == int(value, 16)


@cache
def _within(address, prefix):
    return ip_address(address) in ip_network(prefix)


class SimulatedNetwork:
    """Also the controller's `Wire`. Messages wait in queues until a test lets them through."""

    def __init__(self, timer, rng):
        self.timer, self.rng = timer, rng
        self.switches = {}
        self.peers = {}
        self.cut = set()
        self.lossy = set()  # ends whose cable has carrier but passes nothing
        self.speeds = {}  # by end; 1000 where it is not given
        self.vanished = set()  # ends that their switch does not list
        self.unpowered = set()
        self.mtu = {}  # by the end that sends; 1600 where it is not given
        self.hosts = {}  # End: (ip, mac)
        self.others = []  # more hosts: (End, vlan, ip, mac)
        self.received = []  # (End, frame or Arp) that the controller sent to hosts
        self.switch_ons = {}  # End: real times
        self.requests = []
        self.on_change = lambda: None

    def add_port(self, dpid):
        switch = self.switches.setdefault(dpid, SimulatedSwitch(dpid))
        number = len(switch.enabled) + 1
        switch.enabled[number] = True
        return End(dpid, number)

    def add_cable(self, a, b):
        near, far = self.add_port(a), self.add_port(b)
        self.peers.update({near: far, far: near})
        return near, far

    def is_up(self, end):
        ends = (end, self.peers[end]) if end in self.peers else (end,)
        return all(
            self.switches[one.dpid].powered
            and self.switches[one.dpid].enabled.get(one.port)
            and one not in self.cut
            and one not in self.vanished
            and one not in self.unpowered
            for one in ends
        )

    def announce(self, *ends):
        for end in ends:
            self.notify(end.dpid, of.PortChanged(self._port(end), end in self.vanished))

    def hosts_on(self, end):
        return [
            *([(0, *self.hosts[end])] if end in self.hosts else []),
            *(host[1:] for host in self.others if host[0] == end),
        ]

    def number(self, end):
        return self.switches[end.dpid].numbers.get(end.port, end.port)

    def socket(self, dpid, number):
        """The port that has this OpenFlow number now. Tests name ports by their first numbers."""
        switch = self.switches[dpid]
        if not switch.numbers:
            return End(dpid, number)
        ends = (End(dpid, port) for port in switch.enabled)
        return next((end for end in ends if self.number(end) == number), End(dpid, 0))

    def renumber(self, numbers):
        for end in numbers:
            self.notify(end.dpid, of.PortChanged(self._port(end), removed=True))
        for end, number in numbers.items():
            self.switches[end.dpid].numbers[end.port] = number
        self.announce(*numbers)

    def notify(self, dpid, notice):
        if self.switches[dpid].connected:
            self.switches[dpid].outbox.append(notice)

    def connect(self, dpid):
        self.disconnect(dpid)
        self.switches[dpid].connected = True
        self.notify(dpid, of.Connected(f"s{dpid}"))

    def disconnect(self, dpid):
        switch = self.switches[dpid]
        if switch.connected:
            switch.inbox.clear()
            switch.outbox.clear()
            self.notify(dpid, of.Disconnected())
            switch.connected = False

    def power(self, dpid, on):
        """A switch that loses power loses its tables, and comes back with every port enabled."""
        switch = self.switches[dpid]
        self.disconnect(dpid)
        switch.powered, switch.rules, switch.groups, switch.counters = on, {}, {}, {}
        switch.enabled = dict.fromkeys(switch.enabled, True)
        self.announce(*(far for near, far in self.peers.items() if near.dpid == dpid))
        if on:
            self.connect(dpid)

    def send(self, dpid, xid, requests):
        if self.switches[dpid].connected:
            *body, last = requests
            self.rng.shuffle(body)  # a switch may reorder whatever no barrier separates
            self.switches[dpid].inbox.extend((xid, request) for request in (*body, last))

    def obey_next(self, switch):
        xid, request = switch.inbox.popleft()
        self.requests.append(request)
        if switch.ignores(request):
            return
        if switch.refuses(request) or not self._consistent(switch, request):
            self.notify(switch.dpid, of.Refusal(xid, switch.complaint))
            return
        match request:
            case of.SetRule() | of.SetGroup() | of.SetPort():
                switch.busy_until = (
                    max(switch.busy_until, self.timer.elapsed - 0.05) + 1 / switch.changes_per_second
                )
                self._change(switch, request)
                self.on_change()
            case of.Barrier():
                self.notify(switch.dpid, of.Reply(xid))
            case of.Read():
                items = self._read(switch, request)
                for start in range(0, len(items) or 1, STATS_PER_PART):
                    end = start + STATS_PER_PART
                    self.notify(switch.dpid, of.Reply(xid, items[start:end], more=end < len(items)))
            case of.SendProbe(port, size):
                self._probe(self.socket(switch.dpid, port.number), size)
            case of.SendArp(port, arp):
                self._arp(End(switch.dpid, port), arp)
            case of.SendFrame(actions, frame):
                self.received.append((End(switch.dpid, dict(actions)["output"]), frame))

    def walk(self, end, packet, trail=()):
        """Every fate of a packet that enters at `end`: (what happened, the ports it left by)."""
        switch = self.switches[end.dpid]
        if len(trail) > 2 * len(self.switches):
            return [("loop", trail)]
        return self._table(switch, 0, packet._replace(in_port=self.number(end), metadata=0, reg0=0), trail)

    def count(self, end, packet, byte_count, shares):
        """Traffic enters. A select group deals it out by `shares`, or evenly."""
        switch = self.switches[end.dpid]
        if rule := switch.lookup(ROUTE, packet):
            ingress = switch.lookup(
                INGRESS, packet._replace(metadata=dict(switch.rules[rule]).get("metadata"))
            )
            if ingress:
                switch.counters[ingress][0] += byte_count
            counts = switch.buckets.get(dict(switch.rules.get(ingress, ())).get("group"), [])
            for index in range(len(counts)):
                counts[index] += byte_count * (shares[index] if shares else 1 / len(counts))

    def _table(self, switch, table, packet, trail):
        rule = switch.lookup(table, packet)
        return self._act(switch, switch.rules[rule], packet, trail) if rule else [("miss", trail)]

    def _act(self, switch, actions, packet, trail):
        for verb, value in actions:
            if verb == "goto":
                return self._table(switch, value, packet, trail)
            if (verb, value) == ("output", of.CONTROLLER) and len(actions) > 1:
                continue  # only a copy
            if verb == "output":
                return self._output(switch, value, packet, trail)
            if verb == "group":
                group = switch.groups[value]
                live = [
                    bucket
                    for bucket in group.buckets
                    if bucket.watch_port is None or self.is_up(self.socket(switch.dpid, bucket.watch_port))
                ]
                chosen = live if group.kind == "select" else live[:1]
                fates = [
                    fate for bucket in chosen for fate in self._act(switch, bucket.actions, packet, trail)
                ]
                return fates or [("no live bucket", trail)]
            packet = _rewritten(packet, verb, value)
        return [("dropped", trail)]

    def _output(self, switch, port, packet, trail):
        if port == of.CONTROLLER:
            return [("controller", trail)]
        if port == packet.in_port:
            return [("sent back without IN_PORT", trail)]
        end = self.socket(switch.dpid, packet.in_port if port == of.IN_PORT else port)
        if not self.is_up(end) or end in self.lossy:
            return [("port down", trail)]
        if end in self.peers:
            if packet.size + 4 * len(packet.labels) > self.mtu.get(end, 1600):
                return [("too big", trail)]
            return self.walk(self.peers[end], packet, (*trail, end))
        if packet.size > self.mtu.get(end, 1500):
            return [("too big", trail)]
        is_ip = packet.eth_type == (of.IPV6 if ":" in packet.address else of.IPV4)
        right = is_ip and (packet.vlan, packet.address, packet.eth_dst) in self.hosts_on(end)
        return [("delivered" if right else "misdelivered", trail)]

    def _consistent(self, switch, request):
        if isinstance(request, of.SetGroup) and request.group:
            actions = [action for bucket in request.group.buckets for action in bucket.actions]
            if request.id in switch.groups:
                return False
        else:
            actions = getattr(request, "actions", None) or ()
        return all(value in switch.groups for verb, value in actions if verb == "group")

    def _change(self, switch, request):
        match request:
            case of.SetRule(selector, None):
                switch.rules.pop(selector, None)
            case of.SetRule(selector, actions, True):
                if selector in switch.rules:
                    switch.rules[selector] = actions
            case of.SetRule(selector, actions):
                switch.rules[selector] = actions
                switch.counters[selector] = [0.0, self.timer.elapsed]
            case of.SetGroup(group_id, None):
                switch.groups.pop(group_id, None)
                switch.rules = {
                    rule: do for rule, do in switch.rules.items() if ("group", group_id) not in do
                }
            case of.SetGroup(group_id, group):
                switch.groups[group_id] = group
                switch.buckets[group_id] = [0.0] * len(group.buckets)
            case of.SetPort(port, enabled):
                end = self.socket(switch.dpid, port.number)
                if not end.port or end in self.vanished or port.mac != self._port(end).mac:
                    return
                if enabled and not switch.enabled[end.port]:
                    self.switch_ons.setdefault(end, []).append(self.timer.time())
                switch.enabled[end.port] = enabled
                if far := self.peers.get(end):  # the sender itself is told only of a change of carrier
                    self.announce(far)

    def _read(self, switch, request):
        if request.what == "ports":
            ends = (End(switch.dpid, number) for number in switch.enabled)
            return [self._port(end) for end in ends if end not in self.vanished]
        if request.what == "tagged":
            return []
        if request.what == "groups":
            return list(switch.groups.items())
        if request.what == "buckets":
            counts = {group: tuple(map(int, switch.buckets.get(group, ()))) for group in switch.groups}
            return [of.BucketStats(group, sum(each) // PACKET_BYTES, each) for group, each in counts.items()]
        return [
            of.RuleStats(
                rule,
                actions,
                int(switch.counters[rule][0]) if switch.counts_bytes else 2**64 - 1,
                self.timer.elapsed - switch.counters[rule][1],
            )
            for rule, actions in switch.rules.items()
            if request.table in (None, rule.table)
        ] + [
            of.RuleStats(*rule, 0, 0, is_ours=False)
            for rule in switch.foreign.items()
            if request.table is None
        ]

    def _port(self, end):
        enabled = self.switches[end.dpid].enabled[end.port]
        mac = f"02:01:00:{end.dpid >> 8:02x}:{end.dpid & 255:02x}:{end.port:02x}"
        return of.Port(
            self.number(end), mac, enabled, self.is_up(end), self.speeds.get(end, 1000.0), f"eth{end.port}"
        )

    def _probe(self, end, size):
        far = self.peers.get(end)
        if far and self.is_up(end) and end not in self.lossy and size <= self.mtu.get(end, 1600):
            [(fate, _)] = self.walk(far, Packet("0.0.0.0", far.port, of.LLDP, eth_dst="01:80:c2:00:00:0e"))
            if fate == "controller":
                self.notify(far.dpid, of.ProbeHeard(self.number(far), End(end.dpid, self.number(end)), size))

    def _arp(self, end, arp):
        self.received.append((end, arp))
        if (far := self.peers.get(end)) and self.is_up(end):
            self.notify(far.dpid, of.ArpHeard(far.port, arp))
        for vlan, ip, mac in (
            self.hosts_on(end) if self.is_up(end) and arp.size <= self.mtu.get(end, 1500) else ()
        ):
            if (
                arp.is_request
                and (arp.vlan, arp.target_ip) == (vlan, ip)
                and arp.target_mac in (mac, of.NO_MAC)
            ):
                self.notify(
                    end.dpid,
                    of.ArpHeard(end.port, of.Arp(False, mac, ip, arp.sender_mac, arp.sender_ip, vlan)),
                )


def _rewritten(packet, verb, value):
    if verb == "push_mpls":
        return packet._replace(eth_type=of.MPLS, labels=(*packet.labels, 0))
    if verb == "pop_mpls":
        return packet._replace(eth_type=value, labels=packet.labels[:-1])
    if verb == "mpls_label":
        return packet._replace(labels=(*packet.labels[:-1], value))
    if verb in ("pop_vlan", "vlan_vid"):
        return packet._replace(vlan=value % 4096)
    if verb == "check_size":
        return packet._replace(reg0=int(packet.size > value))
    if verb == "metadata":
        return packet._replace(metadata=value)
    return packet._replace(**{verb: value}) if verb in ("eth_src", "eth_dst") else packet
