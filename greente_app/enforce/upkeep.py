"""Keeps the rules that do not depend on paths right on each switch. They need no transition."""

from collections.abc import Collection, Iterator

from greente_app.config import Config
from greente_app.enforce.edge_rules import edge_rules
from greente_app.enforce.route_rules import Steering, largest_arriving, size_limit
from greente_app.model.equipment import Host, Place
from greente_app.model.events import Fault
from greente_app.model.openflow import SetRule
from greente_app.model.pipeline import ADMIT, DELIVER, EMIT, INGRESS, ROUTE, TOO_BIG, argument, carries_paths
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.southbound.conversation import Exchange, Switch
from greente_app.southbound.switches import Switches


class Upkeep:
    def __init__(self, timer: Timer, switches: Switches) -> None:
        self._timer = timer
        self._switches = switches
        self._basis: object = None
        self._hosts: frozenset[Host] = frozenset()
        self._sent: dict[int, tuple[float, object, Exchange]] = {}
        self._notes: frozenset[tuple[int, object]] = frozenset()
        self.faults: dict[int, Fault] = {}
        self.stale: set[int] = set()

    def step(self, seen: Snapshot, config: Config, steering: Steering | None) -> None:
        """Where hosts are learned, the rules of those that we have not met yet must stay."""
        switches, learning, now = self._switches.all, config.learns_edges, self._timer.monotonic()
        unread = {
            dpid for dpid in seen.routers if learning and not (dpid in switches and switches[dpid].revision)
        }
        is_shared = bool(config.routing.shared)
        sizes, alive = (
            (seen.edge_sizes, seen.refusing_size_checks),
            is_shared and (seen.dead_places, seen.silent),
        )
        basis = config, seen.edge_ports, seen.complete, unread, steering, sizes, alive
        if basis != self._basis:
            self.stale.update(switches)
        elif seen.hosts is not self._hosts:
            self.stale.update(host.end.dpid for host in seen.hosts ^ self._hosts)
            self.stale.update(seen.attached if learning or is_shared else ())
        notes = seen.muted | {(mark.end.dpid, mark) for mark in seen.marks}
        self.stale.update(dpid for dpid, _ in notes ^ self._notes)
        self._basis, self._hosts, self._notes = basis, seen.hosts, notes
        for dpid in list(self._sent):
            sent_at, sent_for, exchange = self._sent[dpid]
            if exchange.done and exchange.error and not exchange.lost:
                message = (
                    f"{seen.model.names.get(dpid)} refuses rules for its ports and hosts: {exchange.error}"
                )
                self.faults[dpid] = Fault("rules", message, dpid)
                if now < sent_at + config.timing.retry_seconds and sent_for == basis:
                    continue
            elif exchange.done:
                self.faults.pop(dpid, None)
            if exchange.done:
                del self._sent[dpid]
        for dpid in (self.stale & seen.reachable) - self._sent.keys():
            if not switches[dpid].in_doubt:
                self.stale.remove(dpid)
                self._sent[dpid] = (
                    now,
                    basis,
                    self._switches.change(dpid, *_layers(switches[dpid], seen, config, steering, unread)),
                )


def unequal_sizes(seen: Snapshot, config: Config, steering: Steering) -> Iterator[Fault]:
    """Where a switch cannot tell us of a packet that is too big, it vanishes."""
    for dpid in seen.refusing_size_checks & seen.routers.keys():
        places, largest = (
            config.routing.edges or map(Place, seen.edge_ports),
            largest_arriving(dpid, seen, config),
        )
        if (
            limit := min(size_limit(dpid, place, seen, steering.largest_packet) for place in places)
        ) < largest:
            name = seen.model.names[dpid]
            message = f"{name} takes in packets of {largest} bytes, and some ways carry {limit:g}."
            yield Fault(
                "size", f"{message} It cannot report those that do not fit: make the MTUs equal.", dpid
            )


def _layers(
    switch: Switch, seen: Snapshot, config: Config, steering: Steering | None, unread: Collection[int]
) -> list[list[SetRule]]:
    """No rule comes before the table that it leads to, and nothing goes before its successor has come."""
    wanted, held = edge_rules(switch.dpid, seen, config, steering or Steering({})), switch.tables.rules
    if steering is None:  # before the first decision, what a switch holds may know better
        kept = (
            rule
            for rule in held
            if rule.table == ROUTE or rule in TOO_BIG or (rule.table == DELIVER and config.routing.shared)
        )
        wanted.update({rule: held[rule] for rule in kept})
    added = [SetRule(rule, actions) for rule, actions in wanted.items() if held.get(rule) != actions]
    removed = [
        SetRule(rule, None)
        for rule, actions in held.items()
        if (seen.complete or not config.learns_edges)
        and not (carries_paths(rule) or rule in wanted)
        and not (rule.table == ROUTE and argument(actions, "metadata") in unread)
    ]
    return [
        *(
            [one for one in added if one.selector.table == table]
            for table in (EMIT, DELIVER, INGRESS, ROUTE, ADMIT)
        ),
        removed,
    ]
