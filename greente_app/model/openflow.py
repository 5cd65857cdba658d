"""What the controller and the switches say to each other, free of any framework."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

IPV4, IPV6, ARP, VLAN, MPLS, LLDP = 0x0800, 0x86DD, 0x0806, 0x8100, 0x8847, 0x88CC
ICMP, UDP, ICMPV6 = 1, 17, 58
IN_PORT, CONTROLLER = 0xFFFFFFF8, 0xFFFFFFFD
TAGGED = 0x1000  # added to a VLAN's number in a match or an action
ANY_TAG = f"{TAGGED}/{TAGGED}"
ANY_ADDRESS = "*"
NO_MAC = "00:00:00:00:00:00"
COOKIE = 0x477265656E5445  # "GreenTE": marks our rules
GROUP_IDS = range(0x47000000, 0x48000000)  # marks our groups

# (verb, argument), such as ("output", 3) or ("goto", 2). Any other verb names a header field to set.
Action = tuple[str, int | str]
Actions = tuple[Action, ...]


class End(NamedTuple):
    """One port of one switch."""

    dpid: int
    port: int


class Selector(NamedTuple):
    """What identifies a rule."""

    table: int
    priority: int
    match: tuple[tuple[str, int | str], ...]  # sorted by field


class Bucket(NamedTuple):
    actions: Actions
    watch_port: int | None = None


class Group(NamedTuple):
    kind: Literal["select", "failover", "other"]
    buckets: tuple[Bucket, ...]


class Port(NamedTuple):
    number: int
    mac: str
    enabled: bool  # its configuration
    carrier: bool  # and nothing in its configuration or state stops it from forwarding
    speed_mbps: float
    name: str = ""

    @property
    def up(self) -> bool:
        return self.enabled and self.carrier


class RuleStats(NamedTuple):
    selector: Selector
    actions: Actions
    byte_count: int
    age_seconds: float
    is_ours: bool = True
    packet_count: int = 0


class BucketStats(NamedTuple):
    group: int
    packet_count: int  # of all its buckets
    byte_counts: tuple[int, ...]


class Arp(NamedTuple):
    """With IPv6 addresses, a neighbour solicitation or advertisement."""

    is_request: bool
    sender_mac: str
    sender_ip: str
    target_mac: str
    target_ip: str
    vlan: int = 0
    size: int = 0  # padded to this many bytes after the Ethernet header


class Icmp(NamedTuple):
    kind: Literal["echo", "no_port", "expired", "too_big"]
    source: str
    about: bytes  # the frame that it answers
    mtu: int = 0


class Fragment(NamedTuple):
    frame: bytes
    number: int
    mtu: int


def fragment_bytes(mtu: int) -> int:
    return (mtu - 20) // 8 * 8


Frame = bytes | Icmp | Fragment


@dataclass(frozen=True, slots=True)
class SetRule:
    selector: Selector
    actions: Actions | None  # None deletes it
    in_place: bool = False  # it is there already, and keeps its counters


@dataclass(frozen=True, slots=True)
class SetGroup:
    id: int
    group: Group | None  # None deletes it


@dataclass(frozen=True, slots=True)
class SetPort:
    port: Port
    enabled: bool


@dataclass(frozen=True, slots=True)
class SendProbe:
    port: Port
    size: int = 0  # padded to this many bytes after the Ethernet header


@dataclass(frozen=True, slots=True)
class SendArp:
    port: int
    arp: Arp


@dataclass(frozen=True, slots=True)
class SendFrame:
    actions: Actions
    frame: Frame


@dataclass(frozen=True, slots=True)
class Barrier:
    pass


@dataclass(frozen=True, slots=True)
class ReportExpired:
    """By default a switch drops a packet whose TTL runs out, and tells nobody."""


@dataclass(frozen=True, slots=True)
class Read:
    what: Literal["ports", "groups", "buckets", "rules", "tagged"]
    table: int | None = None  # our own rules in it; with none, everyone's in all


Request = SetRule | SetGroup | SetPort | SendProbe | SendArp | SendFrame | Barrier | ReportExpired | Read


@dataclass(frozen=True, slots=True)
class Connected:
    name: str = ""  # of its local port, which is the bridge's on Open vSwitch
    macs: frozenset[str] = frozenset()  # of its other ports


@dataclass(frozen=True, slots=True)
class Disconnected:
    pass


@dataclass(frozen=True, slots=True)
class Rivals:
    """Other switches claim this one's datapath id."""

    addresses: tuple[str, ...]  # its own first; none once the others have gone


@dataclass(frozen=True, slots=True)
class Reply:
    """Answers a barrier or a read. Long answers come in parts."""

    xid: int
    items: Sequence[Port | RuleStats | BucketStats | tuple[int, Group]] = ()
    more: bool = False


@dataclass(frozen=True, slots=True)
class Refusal:
    xid: int
    reason: str


@dataclass(frozen=True, slots=True)
class PortChanged:
    port: Port
    removed: bool = False


@dataclass(frozen=True, slots=True)
class ProbeHeard:
    port: int
    sender: End
    size: int = 0


@dataclass(frozen=True, slots=True)
class ArpHeard:
    port: int
    arp: Arp


@dataclass(frozen=True, slots=True)
class SenderHeard:
    """An edge port admitted a packet from a host that its switch does not know."""

    port: int
    ip: str
    mac: str


@dataclass(frozen=True, slots=True)
class Undelivered:
    """A packet that a switch could not forward: for an unknown host or for us, expired, or too big."""

    address: str
    frame: bytes
    port: int = 0  # where it came in
    source: str = "0.0.0.0"
    source_mac: str = NO_MAC
    vlan: int = 0  # known only while it has not been routed
    ttl: int = 64
    size: int = 0
    kind: Literal["echo", "udp", "other", "unanswerable"] = "other"
    may_fragment: bool = False


@dataclass(frozen=True, slots=True)
class Flooded:
    """Some of what came in by this port was dropped unread."""

    port: int


PacketIn = ProbeHeard | ArpHeard | SenderHeard | Undelivered | Flooded
Notice = Connected | Disconnected | Rivals | Reply | Refusal | PortChanged | PacketIn


class Wire(Protocol):
    """The controller's way to the switches. Neither call blocks."""

    def send(self, dpid: int, xid: int, requests: Sequence[Request]) -> None: ...

    def disconnect(self, dpid: int) -> None: ...
