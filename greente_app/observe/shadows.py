"""Finds other people's rules that take packets from ours. They are named, and left alone."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from greente_app.model.matching import overlap, rule_text
from greente_app.model.openflow import ARP, CONTROLLER, LLDP, RuleStats
from greente_app.model.pipeline import ADMIT, MARKED, Rules, argument


class Shadow(NamedTuple):
    rule: RuleStats
    is_total: bool  # it takes every packet of one of our rules

    def __str__(self) -> str:
        return rule_text(self.rule.selector, self.rule.actions)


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
            if all(overlap(match[name], theirs[name]) for name in match.keys() & theirs)
        ]
        if hit:
            yield Shadow(rule, any(theirs.items() <= match.items() for match in hit))


def _only_listens(rule: RuleStats) -> bool:
    """Such as that of Ryu's topology app: what it sends to the controller reaches us too."""
    return argument(rule.selector.match, "eth_type") in (LLDP, ARP) and ("output", CONTROLLER) in rule.actions
