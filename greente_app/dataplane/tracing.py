"""Reads routes back out of flow tables: the tables are the truth about where traffic goes."""

from collections.abc import Mapping

from greente_app.dataplane.carriers import PORT_BITS, label_in
from greente_app.dataplane.pipeline import (
    INGRESS,
    LAST_HOP_LABEL,
    Pair,
    Route,
    Strand,
    Tables,
    argument,
)
from greente_app.openflow.messages import Actions, End

MAX_HOPS = 255


def installed_routes(tables: Mapping[int, Tables], peers: Mapping[End, End]) -> dict[Pair, Route]:
    """Each pair's route, leaving out pairs whose labels lead nowhere."""
    routes = {}
    for source, held in tables.items():
        for rule, actions in held.rules.items():
            if rule.table != INGRESS or (destination := argument(rule.match, "metadata")) is None:
                continue
            group = held.groups.get(argument(actions, "group") or 0)
            starts = [bucket.actions for bucket in group.buckets] if group else [actions]
            route = tuple(_follow(tables, peers, source, start) for start in starts)
            if route and all(strand and peers[strand[-1]].dpid == destination for strand in route):
                routes[source, destination] = route
    return routes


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
        if actions and label == LAST_HOP_LABEL:
            return tuple(strand)
    return ()


def _port(tables: Tables, actions: Actions) -> int:
    if port := argument(actions, "metadata") or argument(actions, "output"):
        return port & PORT_BITS
    failover = tables.groups.get(argument(actions, "group") or 0)
    return (failover.buckets[0].watch_port or 0) if failover and failover.buckets else 0
