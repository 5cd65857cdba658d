"""Turns routes and their fallbacks into rules and groups."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from greente_app.enforce.numbering import Numbering
from greente_app.model.decision import Goal
from greente_app.model.openflow import IN_PORT, Action, Actions, Bucket, End, Group
from greente_app.model.pipeline import (
    DELIVER,
    LABELS,
    NORMAL,
    OUTPUT,
    PREFERRED,
    Rules,
    Tables,
    ingress_selector,
    selector,
)
from greente_app.model.routes import Fallback, Pair, Route, Strand


class LabelPaths:
    """Collects in `tables` all that routes need, from egress to ingress, except their ingress rules."""

    def __init__(
        self,
        goal: Goal,
        numbering: Numbering,
        fallbacks: Mapping[End, Fallback],
    ) -> None:
        self.tables: defaultdict[int, Tables] = defaultdict(Tables)
        self._carrier, self._families = goal.carrier, goal.families
        self._numbering = numbering
        self._peers = peers = goal.model.peers
        self._fallbacks = fallbacks
        self._labels: dict[tuple[Strand, int], int] = {}
        self._admit(end for end in peers if end.port > 0)

    def add(self, pair: Pair, route: Route) -> Rules:
        """Returns the ingress rules that send a pair down this route."""
        return {
            ingress_selector(pair[1], eth_type): self._enter(route, eth_type) for eth_type in self._families
        }

    def _enter(self, route: Route, eth_type: int) -> Actions:
        push = self._carrier.push
        firsts = [(strand[0], self._carrier.write(self._label(strand, eth_type))) for strand in route]
        if len(route) == 1:
            end, label = firsts[0]
            return (*push, label, *self._exit(end))
        buckets = tuple(
            Bucket((*push, label, self._first_live(end, arrived_on=None))) for end, label in firsts
        )
        return (self._group(route[0][0].dpid, Group("select", buckets)),)

    def _admit(self, ends: Iterable[End]) -> None:
        for end in ends:
            self.tables[end.dpid].rules[self._carrier.admit(end.port)] = (("goto", LABELS),)

    def _label(self, strand: Strand, eth_type: int) -> int:
        """The label that a packet wears on the strand's first cable. Paths that end alike share labels."""
        carrier, label = self._carrier, self._labels.get((strand, eth_type))
        if label is None:
            if len(strand) == 1:
                label, pop = carrier.last_hop(eth_type)
                egress = self.tables[self._peers[strand[0]].dpid]
                egress.rules[carrier.read(label)] = (*pop, ("goto", DELIVER))
            else:
                swap = carrier.write(self._label(strand[1:], eth_type))
                onward = (swap, *carrier.age, *self._exit(strand[1]))
                label = self._label_rule(strand[1].dpid, onward)
            self._labels[strand, eth_type] = label
        return label

    def _label_rule(self, dpid: int, actions: Actions, *, bypass: bool = False) -> int:
        label = self._numbering.labels.of(dpid, actions)
        self.tables[dpid].rules[self._carrier.read(label, bypass=bypass)] = actions
        return label

    def _group(self, dpid: int, group: Group) -> Action:
        group_id = self._numbering.groups.of(dpid, group)
        self.tables[dpid].groups[group_id] = group
        return "group", group_id

    def _exit(self, end: End) -> Actions:
        """Leads to the port by way of the output table, so that labels need not know of protection."""
        lane = self._carrier.lane + end.port
        rules, plain = self.tables[end.dpid].rules, selector(OUTPUT, NORMAL, metadata=lane)
        if plain not in rules:
            rules[plain] = (self._first_live(end, arrived_on=None),)
            # A bypass can turn a packet round, and OpenFlow sends it back only when told so by name.
            for port in self._ways(end) if end in self._fallbacks else ():
                turned = selector(OUTPUT, PREFERRED, in_port=port, metadata=lane)
                rules[turned] = (self._first_live(end, arrived_on=port),)
        return ("metadata", lane), ("goto", OUTPUT)

    def _ways(self, end: End) -> dict[int, Actions]:
        """The ports to try, in order, with what to do first."""
        siblings, bypass = self._fallbacks.get(end, ((), ()))
        ways: dict[int, Actions] = dict.fromkeys((end.port, *siblings), ())
        if bypass:
            ways[bypass[0].port] = self._enter_bypass(bypass)
        return ways

    def _first_live(self, end: End, arrived_on: int | None) -> Action:
        buckets = tuple(
            Bucket((*actions, ("output", IN_PORT if port == arrived_on else port)), port)
            for port, actions in self._ways(end).items()
        )
        return (
            buckets[0].actions[-1] if len(buckets) == 1 else self._group(end.dpid, Group("failover", buckets))
        )

    def _enter_bypass(self, bypass: Strand) -> Actions:
        """Its label rides on top of the path's own. It has no fallback itself, so it cannot loop."""
        relabel = self._carrier.pop_bypass
        for end in reversed(bypass[1:]):
            label = self._label_rule(end.dpid, (relabel, ("output", end.port)), bypass=True)
            relabel = self._carrier.write(label, bypass=True)
        return *self._carrier.push_bypass, relabel
