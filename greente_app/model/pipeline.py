"""The flow tables and the shape of their rules.

ADMIT    sorts packets by where they came in
COUNT    one rule per prefix, never rewritten, so its counter measures a pair
INGRESS  pushes a pair's first label: changing this one rule moves the pair
LABELS   swaps or pops; a label never changes its meaning
OUTPUT   sends to a card, through a fast-failover group where there is protection
DELIVER  addresses packets to their hosts
EMIT     sends them out of an edge port, which may be the one that they came in by
"""

from dataclasses import dataclass, field
from ipaddress import IPv4Network

from greente_app.model.equipment import Host, Mark
from greente_app.model.openflow import IPV4, MPLS, Actions, Group, Selector, SetGroup, SetRule

ADMIT, COUNT, INGRESS, LABELS, OUTPUT, DELIVER, EMIT = range(7)
MARKED, NORMAL, PREFERRED, LABELLED = 1, 100, 200, 250  # priorities
GATEWAY_MAC = "02:47:54:45:00:01"  # locally administered
LAST_HOP_LABEL = 16  # lower ones are reserved
LABEL_RANGE = range(LAST_HOP_LABEL + 1, 2**20)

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


def prefix_selector(table: int, prefix: IPv4Network) -> Selector:
    """The longest prefix wins. Switches report a default route as no match at all."""
    match = {"ipv4_dst": str(prefix)} if prefix.prefixlen else {}
    return selector(table, NORMAL + prefix.prefixlen, eth_type=IPV4, **match)


def ingress_selector(destination: int) -> Selector:
    return Selector(INGRESS, NORMAL, (("eth_type", IPV4), ("metadata", destination)))


def carries_paths(rule: Selector) -> bool:
    """Only a transition changes these rules. The rest follow from the config and the hosts."""
    admits_labels = rule.priority == LABELLED or ("eth_type", MPLS) in rule.match
    return rule.table in (INGRESS, LABELS, OUTPUT) or admits_labels


def argument(pairs: Actions, name: str) -> int | None:
    """The number that an action list or a match gives to `name`."""
    for key, value in pairs:
        if key == name and isinstance(value, int):
            return value
    return None


def addressed_to(host: Host) -> Actions:
    return ("eth_src", GATEWAY_MAC), ("eth_dst", host.mac), ("dec_ip_ttl", 0)


def mark_rule(mark: Mark) -> tuple[Selector, Actions]:
    """It matches no packet, since none enters the first table with metadata."""
    rule = selector(ADMIT, MARKED, in_port=mark.end.port, eth_src=mark.mac, metadata=mark.far.port)
    return rule, (("metadata", mark.far.dpid),)
