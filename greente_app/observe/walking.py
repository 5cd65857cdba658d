"""Walks a packet through tables that are read afresh from each switch on its way, others' rules included."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from greente_app.model.addresses import GATEWAY_MAC, family, ip_field
from greente_app.model.carriers import label_in
from greente_app.model.equipment import Host
from greente_app.model.matching import overlap, rule_text
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import (
    CONTROLLER,
    IN_PORT,
    TAGGED,
    Actions,
    Bucket,
    End,
    Group,
    Port,
    Read,
    RuleStats,
    Selector,
)
from greente_app.model.pipeline import ADMIT
from greente_app.model.timing import Task
from greente_app.model.walks import Step, Walk, Way
from greente_app.southbound.switches import Switches

Fields = dict[str, Any]  # a packet's, by their names in a match; `stack` holds its MPLS labels
MOST_STEPS = 64
WHAT_TO_READ: tuple[Literal["rules", "groups", "ports"], ...] = "rules", "groups", "ports"


class Reading(NamedTuple):
    rules: list[RuleStats]  # the highest priority first
    groups: Mapping[int, Group]
    ports: Mapping[int, Port]


class Walker:
    def __init__(self, switches: Switches, model: NetworkModel) -> None:
        self._switches = switches
        self._model = model
        self._readings: dict[int, Reading | None] = {}

    def walk(self, sender: Host, source: str, destination: str) -> Task[Walk]:
        packet: Fields = {
            "eth_type": family(source),
            "eth_src": sender.mac,
            "eth_dst": GATEWAY_MAC,
            "vlan_vid": TAGGED | sender.vlan if sender.vlan else 0,
            ip_field("src", source): source,
            ip_field("dst", destination): destination,
            "stack": (),
        }
        return Walk(src=source, dst=destination, ways=tuple((yield from self._enter(sender.end, packet, ()))))

    def _enter(self, end: End, packet: Fields, before: tuple[Step, ...]) -> Task[list[Way]]:
        step = Step(router=self._model.names[end.dpid], in_port=end.port)
        if (reading := (yield from self._read(end.dpid))) is None or len(before) >= MOST_STEPS:
            return [Way(fate="unknown" if reading is None else "loop", steps=(*before, step))]
        ways = []
        arriving = {**packet, "in_port": end.port, "metadata": 0, "reg0": 0}
        for number, leaving, met in _act(reading, (("goto", ADMIT),), arriving, ()):
            out, port = End(end.dpid, number or 0), reading.ports.get(number or 0)
            far, tag = self._model.peers.get(out), leaving["vlan_vid"] & ~TAGGED
            link = far and self._model.between[step.router, self._model.names[far.dpid]].name
            leaves = {"out_port": number if port else None, "link": link, "vlan": tag or None, "rules": met}
            steps = *before, step.model_copy(update={**leaves, "labels": _labels(leaving) if far else ()})
            if far and port and port.up:
                ways += yield from self._enter(far, leaving, steps)
            elif number in (None, CONTROLLER):
                ways.append(Way(fate="controller" if number else "dropped", steps=steps))
            else:
                ways.append(Way(fate="delivered" if port and port.up else "port_down", steps=steps))
        return ways

    def _read(self, dpid: int) -> Task[Reading | None]:
        if dpid not in self._readings and self._switches.is_reachable(dpid):
            switch = self._switches.all[dpid]
            rules, groups, ports = (self._switches.read(switch, Read(what), None) for what in WHAT_TO_READ)
            for part in (rules, groups, ports):
                yield from part.finished()
            self._readings[dpid] = (
                None
                if rules.error or ports.error
                else Reading(
                    sorted(rules.items, key=lambda rule: -rule.selector.priority),
                    dict(groups.items),
                    {port.number: port for port in ports.items},
                )
            )
        return self._readings.get(dpid)


def _act(
    reading: Reading, actions: Actions, packet: Fields, met: tuple[str, ...]
) -> Iterator[tuple[int | None, Fields, tuple[str, ...]]]:
    """Each port that the packet may leave by, or None, with the packet then and the rules that it met."""
    for index, (verb, value) in enumerate(actions):
        if verb == "goto":
            rule = next(
                (one for one in reading.rules if one.selector.table == value and _fits(one.selector, packet)),
                None,
            )
            yield from _act(
                reading, rule.actions if rule else (), packet, (*met, rule_text(*rule[:2])) if rule else met
            )
            return
        if verb == "group" and (group := reading.groups.get(int(value))):
            live = [one for one in group.buckets if one.watch_port is None or _is_up(reading, one.watch_port)]
            for bucket in (live[:1] if group.kind == "failover" else live) or [Bucket(())]:
                yield from _act(reading, bucket.actions, packet, met)
            return
        if verb == "output" and not (value == CONTROLLER and actions[index + 1 :]):  # that is only a copy
            port = (
                packet["in_port"] if value == IN_PORT else None if value == packet["in_port"] else int(value)
            )
            yield port, packet, met
            return
        packet = {**packet, **_changes(packet, verb, value)}
    yield None, packet, met


def _is_up(reading: Reading, number: int) -> bool:
    return number in reading.ports and reading.ports[number].up


def _fits(rule: Selector, packet: Fields) -> bool:
    """A rule for some protocols or ports only does not count."""
    fields = {**packet, "mpls_label": packet["stack"][0]} if packet["stack"] else packet
    return all(name in fields and overlap(fields[name], value) for name, value in rule.match)


def _changes(packet: Fields, verb: str, value: int | str) -> Fields:
    stack = packet["stack"]
    changes: dict[str, Fields] = {
        "push_mpls": {"eth_type": value, "stack": (0, *stack)},
        "pop_mpls": {"eth_type": value, "stack": stack[1:]},
        "mpls_label": {"stack": (value, *stack[1:])},
        "pop_vlan": {"vlan_vid": 0},
    }
    return changes.get(verb, {verb: value} if verb in packet else {})


def _labels(packet: Fields) -> tuple[int, ...]:
    worn = (label_in(((name, packet[name]),)) for name in ("eth_src", "eth_dst"))
    return packet["stack"] or tuple(label[1] for label in worn if label)
