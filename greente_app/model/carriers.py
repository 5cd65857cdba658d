"""The two ways for a packet to wear a path's label, and a bypass's on top of it."""

from typing import Literal, Protocol

from greente_app.model.addresses import GATEWAY_MAC
from greente_app.model.openflow import IPV4, MPLS, Action, Actions, Selector, SetGroup, SetRule
from greente_app.model.pipeline import ADMIT, LABELLED, LABELS, LAST_HOP_LABELS, NORMAL, PREFERRED, selector

LABEL_BYTES = 4
LABEL_PREFIX = "02:47:55"  # locally administered
PORT_BITS = 2**32 - 1


class Carrier(Protocol):
    name: Literal["mpls", "ethernet"]
    push: Actions
    age: Actions  # at each hop
    push_bypass: Actions
    pop_bypass: Action
    lane: int  # added to the port in the metadata, so that each carrier meets its own bypasses

    def admit(self, port: int) -> Selector: ...

    def last_hop(self, eth_type: int) -> tuple[int, Actions]:
        """The label for the last cable, and what takes it off."""

    def write(self, label: int, *, bypass: bool = False) -> Action: ...

    def read(self, label: int, *, bypass: bool = False) -> Selector: ...


class Mpls(Carrier):
    name = "mpls"
    push = ("push_mpls", MPLS), ("set_mpls_ttl", 255)
    age = (("dec_mpls_ttl", 0),)
    push_bypass = (("push_mpls", MPLS),)
    pop_bypass = "pop_mpls", MPLS
    lane = 0

    def admit(self, port: int) -> Selector:
        return selector(ADMIT, NORMAL, in_port=port, eth_type=MPLS)

    def last_hop(self, eth_type: int) -> tuple[int, Actions]:
        return LAST_HOP_LABELS[eth_type], (("pop_mpls", eth_type),)

    def write(self, label: int, *, bypass: bool = False) -> Action:
        return "mpls_label", label

    def read(self, label: int, *, bypass: bool = False) -> Selector:
        return Selector(LABELS, NORMAL, (("eth_type", MPLS), ("mpls_label", label)))


class Ethernet(Carrier):
    """The path's label is the destination address and the bypass's the source, so no byte is added.

    There is no TTL. A label only ever leads to labels made before it, so no path can loop.
    """

    name = "ethernet"
    pop_bypass = "eth_src", GATEWAY_MAC
    push = (pop_bypass,)  # or a host could choose a bypass by its own address
    age = push_bypass = ()
    lane = PORT_BITS + 1

    def admit(self, port: int) -> Selector:
        return selector(ADMIT, LABELLED, in_port=port, eth_dst=f"{LABEL_PREFIX}:00:00:00/ff:ff:ff:00:00:00")

    def last_hop(self, eth_type: int) -> tuple[int, Actions]:
        return LAST_HOP_LABELS[IPV4], ()

    def write(self, label: int, *, bypass: bool = False) -> Action:
        return "eth_src" if bypass else "eth_dst", f"{LABEL_PREFIX}:{label.to_bytes(3, 'big').hex(':')}"

    def read(self, label: int, *, bypass: bool = False) -> Selector:
        return Selector(LABELS, PREFERRED if bypass else NORMAL, (self.write(label, bypass=bypass),))


IN_MPLS, IN_ETHERNET = Mpls(), Ethernet()


def label_in(fields: Actions) -> tuple[Carrier, int] | None:
    """The label that an action list writes, or that a match reads."""
    for name, value in fields:
        if name == "mpls_label":
            return IN_MPLS, int(value)
        if isinstance(value, str) and value.startswith(LABEL_PREFIX) and "/" not in value:
            return IN_ETHERNET, int(value.removeprefix(LABEL_PREFIX).replace(":", ""), 16)
    return None


def uses_mpls(change: SetRule | SetGroup) -> bool:
    if isinstance(change, SetGroup):
        fields = (
            [action for bucket in change.group.buckets for action in bucket.actions] if change.group else []
        )
    else:
        fields = [*change.selector.match, *change.actions] if change.actions else []
    return any("mpls" in name or (name, value) == ("eth_type", MPLS) for name, value in fields)


def checks_size(change: SetRule | SetGroup) -> bool:
    """That is an extension of Open vSwitch's."""
    fields = (
        (*change.selector.match, *change.actions) if isinstance(change, SetRule) and change.actions else ()
    )
    return any(name in ("check_size", "reg0") for name, _ in fields)
