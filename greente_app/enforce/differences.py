"""The difference between tables, in layers: each must be confirmed before the next is sent."""

from collections.abc import Mapping

from greente_app.model.openflow import SetGroup, SetRule
from greente_app.model.pipeline import INGRESS, OUTPUT, Tables, carries_paths

Changes = dict[int, list[SetRule | SetGroup]]  # by dpid


def additions(held: Mapping[int, Tables], wanted: Mapping[int, Tables], *, replace: bool) -> list[Changes]:
    """Nothing is added before what it refers to. Without `replace`, output rules that exist are kept."""
    failovers, selects, labels, outputs = layers = _layers(4)
    for dpid in held.keys() & wanted.keys():
        for group_id, group in wanted[dpid].groups.items():
            if group_id not in held[dpid].groups:
                layer = selects if group.kind == "select" else failovers
                layer.setdefault(dpid, []).append(SetGroup(group_id, group))
        for rule, actions in wanted[dpid].rules.items():
            present = held[dpid].rules.get(rule)
            if present != actions and (replace or present is None or rule.table != OUTPUT):
                (outputs if rule.table == OUTPUT else labels).setdefault(dpid, []).append(
                    SetRule(rule, actions)
                )
    return layers


def removals(held: Mapping[int, Tables], wanted: Mapping[int, Tables]) -> list[Changes]:
    """Nothing is removed before what refers to it."""
    entries, labels, selects, failovers = layers = _layers(4)
    for dpid, tables in held.items():
        kept = wanted.get(dpid) or Tables()
        for rule in tables.rules:
            if rule not in kept.rules and carries_paths(rule):
                layer = entries if rule.table in (INGRESS, OUTPUT) else labels
                layer.setdefault(dpid, []).append(SetRule(rule, None))
        for group_id, group in tables.groups.items():
            if group_id not in kept.groups:
                layer = selects if group.kind == "select" else failovers
                layer.setdefault(dpid, []).append(SetGroup(group_id, None))
    return layers


def _layers(count: int) -> list[Changes]:
    return [{} for _ in range(count)]
