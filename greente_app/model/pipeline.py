"""The flow tables and the shape of their rules.

ADMIT    sorts packets by where they came in
ROUTE    one rule per prefix, which names the switch that it leaves by
INGRESS  pushes a pair's first label: changing this rule moves the pair, and its counter measures it
LABELS   swaps or pops; a label never changes its meaning
OUTPUT   sends to a card, through a fast-failover group where there is protection
DELIVER  addresses packets to their hosts
EMIT     sends them out of an edge port, which may be the one that they came in by
"""

from dataclasses import dataclass, field
from functools import lru_cache

from greente_app.model.addresses import GATEWAY_MAC, Prefix, family, ip_field
from greente_app.model.equipment import Host, Mark
from greente_app.model.openflow import (
    CONTROLLER,
    IPV4,
    IPV6,
    MPLS,
    TAGGED,
    VLAN,
    Actions,
    Group,
    Selector,
    SetGroup,
    SetRule,
)

ADMIT, ROUTE, INGRESS, LABELS, OUTPUT, DELIVER, EMIT = range(7)
MARKED, NORMAL, PREFERRED, LABELLED, OVERRIDING = 1, 100, 200, 250, 400  # priorities
TO_CONTROLLER: Actions = (("output", CONTROLLER),)
LAST_HOP_LABELS = {IPV4: 16, IPV6: 2**20 - 1}  # lower ones are reserved
LABEL_RANGE = range(LAST_HOP_LABELS[IPV4] + 1, LAST_HOP_LABELS[IPV6])

Rules = dict[Selector, Actions]


@dataclass
class Tables:
    """Our rules and groups on one switch."""

    rules: Rules = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)

    def apply(self, change: SetRule | SetGroup) -> None:
        if isinstance(change, SetRule):
            if change.actions is None:
                self.rules.pop(change.selector, None)
            else:
                self.rules[change.selector] = change.actions
        elif change.group is None:
            self.groups.pop(change.id, None)
        else:
            self.groups[change.id] = change.group


def selector(table: int, priority: int, **match: int | str) -> Selector:
    return Selector(table, priority, tuple(sorted(match.items())))


@lru_cache(maxsize=2**18)
def prefix_selector(table: int, prefix: Prefix) -> Selector:
    """The longest prefix wins. Switches report a default route as no match at all."""
    match = {ip_field("dst", prefix): str(prefix)} if prefix.prefixlen else {}
    return selector(table, NORMAL + prefix.prefixlen, eth_type=family(prefix), **match)


# A route's size check sets this register.
TOO_BIG = tuple(selector(table, OVERRIDING, reg0=1) for table in (INGRESS, DELIVER))


def ingress_selector(destination: int, eth_type: int) -> Selector:
    return Selector(INGRESS, NORMAL, (("eth_type", eth_type), ("metadata", destination)))


def carries_paths(rule: Selector) -> bool:
    """Only a transition changes these rules. The rest follow from the config and the hosts."""
    admits_labels = rule.priority == LABELLED or ("eth_type", MPLS) in rule.match
    return (rule.table in (INGRESS, LABELS, OUTPUT) and rule.priority < OVERRIDING) or admits_labels


def argument(pairs: Actions, name: str) -> int | None:
    """The number that an action list or a match gives to `name`."""
    for key, value in pairs:
        if key == name and isinstance(value, int):
            return value
    return None


def addressed_to(host: Host) -> Actions:
    tag: Actions = (("push_vlan", VLAN), ("vlan_vid", TAGGED | host.vlan)) if host.vlan else ()
    return ("dec_ip_ttl", 0), ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), *tag


def mark_rule(mark: Mark) -> tuple[Selector, Actions]:
    """It matches no packet, since none enters the first table with metadata."""
    rule = selector(ADMIT, MARKED, in_port=mark.end.port, eth_src=mark.mac, metadata=mark.far.port)
    return rule, (("metadata", mark.far.dpid),)
