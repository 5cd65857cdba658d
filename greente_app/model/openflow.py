"""What the controller and the switches say to each other, free of any framework."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

IPV4, ARP, MPLS, LLDP = 0x0800, 0x0806, 0x8847, 0x88CC
IN_PORT, CONTROLLER = 0xFFFFFFF8, 0xFFFFFFFD
ANY_ADDRESS = "*"
NO_MAC = "00:00:00:00:00:00"
COOKIE = 0x477265656E5445  # "GreenTE": marks our rules
GROUP_IDS = range(0x47000000, 0x48000000)  # marks our groups
ROLE_XID = 2**32 - 1  # no other request has it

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


class BucketStats(NamedTuple):
    group: int
    packet_count: int  # of all its buckets
    byte_counts: tuple[int, ...]


class Arp(NamedTuple):
    is_request: bool
    sender_mac: str
    sender_ip: str
    target_mac: str
    target_ip: str


@dataclass(frozen=True, slots=True)
class SetRule:
    selector: Selector
    actions: Actions | None  # None deletes it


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
    frame: bytes


@dataclass(frozen=True, slots=True)
class Barrier:
    pass


@dataclass(frozen=True, slots=True)
class Read:
    what: Literal["ports", "groups", "buckets", "rules"]
    table: int | None = None  # our own rules in it; with none, everyone's in all


@dataclass(frozen=True, slots=True)
class AskRole:
    role: Literal["master", "slave"] | None  # None only reads it
    generation: int = 0


Request = AskRole | SetRule | SetGroup | SetPort | SendProbe | SendArp | SendFrame | Barrier | Read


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
class RoleHeard:
    role: Literal["master", "slave", "equal"]
    generation: int  # the highest that the switch has been sent; 0 if none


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
    """A packet for a host that its switch does not know."""

    address: str
    frame: bytes
    port: int = 0  # where it came in
    source: str = "0.0.0.0"


PacketIn = ProbeHeard | ArpHeard | SenderHeard | Undelivered
Notice = Connected | Disconnected | Rivals | Reply | Refusal | RoleHeard | PortChanged | PacketIn


class Wire(Protocol):
    """The controller's way to the switches. Neither call blocks."""

    def send(self, dpid: int, xid: int, requests: Sequence[Request]) -> None: ...

    def disconnect(self, dpid: int) -> None: ...
