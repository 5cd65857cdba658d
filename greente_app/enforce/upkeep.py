"""Keeps the rules that do not depend on paths right on each switch. They need no transition."""

from collections.abc import Collection

from greente_app.config import Config
from greente_app.enforce.edge_rules import edge_rules
from greente_app.model.equipment import Host
from greente_app.model.events import Fault
from greente_app.model.openflow import SetRule
from greente_app.model.pipeline import ADMIT, COUNT, DELIVER, EMIT, argument, carries_paths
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
        self._sent: dict[int, tuple[float, Exchange]] = {}
        self._notes: frozenset[tuple[int, object]] = frozenset()
        self.faults: dict[int, Fault] = {}
        self.stale: set[int] = set()

    def step(self, seen: Snapshot, config: Config) -> None:
        """Where hosts are learned, the rules of those that we have not met yet must stay."""
        switches, learning, now = self._switches.all, config.learns_edges, self._timer.monotonic()
        unread = {
            dpid for dpid in seen.routers if learning and not (dpid in switches and switches[dpid].revision)
        }
        basis = config, seen.edge_ports, seen.complete, unread
        if basis != self._basis:
            self.stale.update(switches)
        elif seen.hosts is not self._hosts:
            self.stale.update(host.end.dpid for host in seen.hosts ^ self._hosts)
            self.stale.update(seen.attached if learning else ())
        notes = seen.muted | {(mark.end.dpid, mark) for mark in seen.marks}
        self.stale.update(dpid for dpid, _ in notes ^ self._notes)
        self._basis, self._hosts, self._notes = basis, seen.hosts, notes
        for dpid in list(self._sent):
            sent_at, exchange = self._sent[dpid]
            if exchange.done and exchange.error and not exchange.lost:
                message = (
                    f"{seen.model.names.get(dpid)} refuses rules for its ports and hosts: {exchange.error}"
                )
                self.faults[dpid] = Fault("rules", message, dpid)
                if now < sent_at + config.timing.retry_seconds:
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
                    self._switches.change(dpid, *_layers(switches[dpid], seen, config, unread)),
                )


def _layers(switch: Switch, seen: Snapshot, config: Config, unread: Collection[int]) -> list[list[SetRule]]:
    """No rule comes before the table that it leads to, and nothing goes before its successor has come."""
    wanted, held = edge_rules(switch.dpid, seen, config), switch.tables.rules
    added = [SetRule(rule, actions) for rule, actions in wanted.items() if held.get(rule) != actions]
    removed = [
        SetRule(rule, None)
        for rule, actions in held.items()
        if (seen.complete or not config.learns_edges)
        and not (carries_paths(rule) or rule in wanted)
        and not (rule.table == COUNT and argument(actions, "metadata") in unread)
    ]
    return [
        *([one for one in added if one.selector.table == table] for table in (EMIT, DELIVER, COUNT, ADMIT)),
        removed,
    ]
