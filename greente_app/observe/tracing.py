"""Reads routes, hosts and marks back out of flow tables, which are the truth about them."""

from collections.abc import Mapping

from greente_app.model.carriers import PORT_BITS, label_in
from greente_app.model.equipment import Host, Mark
from greente_app.model.openflow import IPV4, TAGGED, Actions, End
from greente_app.model.pipeline import ADMIT, INGRESS, LAST_HOP_LABELS, MARKED, Rules, Tables, argument
from greente_app.model.routes import Pair, Route, Strand

MAX_HOPS = 255


def installed_routes(tables: Mapping[int, Tables], peers: Mapping[End, End]) -> dict[Pair, Route]:
    """Each pair's route, leaving out pairs whose labels lead nowhere."""
    routes = {}
    for source, held in tables.items():
        for rule, actions in held.rules.items():
            destination = argument(rule.match, "metadata") if rule.table == INGRESS else None
            if destination is None or ("eth_type", IPV4) not in rule.match:  # IPv6 moves with it
                continue
            group = held.groups.get(argument(actions, "group") or 0)
            starts = [bucket.actions for bucket in group.buckets] if group else [actions]
            route = tuple(_follow(tables, peers, source, start) for start in starts)
            if route and all(strand and peers[strand[-1]].dpid == destination for strand in route):
                routes[source, destination] = route
    return routes


def hosts_in(dpid: int, rules: Rules) -> list[Host]:
    """The hosts that a switch's rules show it had learned."""
    hosts = []
    for rule, actions in rules.items():
        match, does = dict(rule.match), dict(actions)
        address, _, length = str(match.get("ipv6_dst") or match.get("ipv4_dst")).partition("/")
        if rule.table == ADMIT and {"arp_spa", "arp_sha", "in_port"} <= match.keys():
            ip, mac, port, tag = (
                match["arp_spa"],
                match["arp_sha"],
                match["in_port"],
                match.get("vlan_vid", 0),
            )
        elif length == ("128" if ":" in address else "32") and {"eth_dst", "metadata"} <= does.keys():
            ip, mac, port, tag = address, does["eth_dst"], does["metadata"], does.get("vlan_vid", 0)
        else:
            continue
        hosts.append(Host(str(ip), str(mac), End(dpid, int(port)), int(tag) & ~TAGGED))
    return hosts


def marks_in(dpid: int, rules: Rules) -> list[Mark]:
    found = (
        (dict(rule.match), argument(actions, "metadata"))
        for rule, actions in rules.items()
        if rule[:2] == (ADMIT, MARKED)
    )
    return [
        Mark(End(dpid, int(match["in_port"])), str(match["eth_src"]), End(far, int(match["metadata"])))
        for match, far in found
        if far is not None and {"in_port", "eth_src", "metadata"} <= match.keys()
    ]


def _follow(tables: Mapping[int, Tables], peers: Mapping[End, End], dpid: int, actions: Actions) -> Strand:
    strand = []
    for _ in range(MAX_HOPS):
        end = End(dpid, _port(tables[dpid], actions))
        worn = label_in(actions)
        if end not in peers or worn is None or (dpid := peers[end].dpid) not in tables:
            break
        strand.append(end)
        carrier, label = worn
        actions = tables[dpid].rules.get(carrier.read(label), ())
        if actions and label == LAST_HOP_LABELS[IPV4]:
            return tuple(strand)
    return ()


def _port(tables: Tables, actions: Actions) -> int:
    if port := argument(actions, "metadata") or argument(actions, "output"):
        return port & PORT_BITS
    failover = tables.groups.get(argument(actions, "group") or 0)
    return (failover.buckets[0].watch_port or 0) if failover and failover.buckets else 0
