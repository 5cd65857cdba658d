"""Finds other people's rules that take packets from ours. They are named, and left alone."""

from collections.abc import Iterable, Iterator
from ipaddress import ip_network
from typing import NamedTuple

from greente_app.model.openflow import ARP, CONTROLLER, LLDP, RuleStats
from greente_app.model.pipeline import ADMIT, MARKED, Rules, argument


class Shadow(NamedTuple):
    rule: RuleStats
    is_total: bool  # it takes every packet of one of our rules

    def __str__(self) -> str:
        (table, priority, match), actions = self.rule.selector, self.rule.actions
        fields = (
            f"{name}={value:#06x}" if name == "eth_type" else f"{name}={value}" for name, value in match
        )
        does = ",".join(f"{verb}:{value}" for verb, value in actions) or "drop"
        return ",".join((f"table={table}", f"priority={priority}", *fields, f"actions={does}"))


def shadows(ours: Rules, foreign: Iterable[RuleStats]) -> Iterator[Shadow]:
    for rule in foreign:
        theirs = dict(rule.selector.match)
        for_bridges = str(theirs.get("eth_dst")).startswith("01:80:c2") and theirs.get("eth_type") != LLDP
        if for_bridges or _only_listens(rule):
            continue
        beneath = [
            dict(own.match)
            for own, actions in ours.items()
            if own.table == rule.selector.table
            and MARKED < own.priority <= rule.selector.priority
            and actions
        ]
        # Our one rule for probes covers ports that we do not use, such as the switch's own.
        if "in_port" in theirs and rule.selector.table == ADMIT:
            beneath = [match for match in beneath if "in_port" in match]
        hit = [
            match
            for match in beneath
            if all(_overlap(match[name], theirs[name]) for name in match.keys() & theirs)
        ]
        if hit:
            yield Shadow(rule, any(theirs.items() <= match.items() for match in hit))


def _only_listens(rule: RuleStats) -> bool:
    """Such as that of Ryu's topology app: what it sends to the controller reaches us too."""
    return argument(rule.selector.match, "eth_type") in (LLDP, ARP) and ("output", CONTROLLER) in rule.actions


def _overlap(ours: int | str, theirs: int | str) -> bool:
    try:
        (value, mask), (other, other_mask) = _bits(ours), _bits(theirs)
    except ValueError:
        return True
    return not (value ^ other) & mask & other_mask


def _bits(field: int | str) -> tuple[int, int]:
    """A value and its mask."""
    value, _, mask = str(field).partition("/")
    if value.isdigit():
        return int(value), int(mask or -1)
    if value.count(":") == 5 and "::" not in value:
        return int(value.replace(":", ""), 16), int(mask.replace(":", "") or "-1", 16)
    network = ip_network(field, strict=False)
    return int(network.network_address), int(network.netmask)
