"""Keeps the rules that do not depend on paths right on each switch. They need no transition."""

from collections.abc import Collection

from greente_app.config import Config
from greente_app.enforce.edge_rules import configured_rules, learned_rules
from greente_app.model.equipment import Host
from greente_app.model.openflow import SetRule
from greente_app.model.pipeline import COUNT, argument, carries_paths
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.southbound.switches import Exchange, Switch, Switches


class Upkeep:
    def __init__(self, timer: Timer, switches: Switches) -> None:
        self._timer = timer
        self._switches = switches
        self._basis: object = None
        self._hosts: frozenset[Host] = frozenset()
        self._sent: dict[int, tuple[float, list[Exchange]]] = {}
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
        self._basis, self._hosts = basis, seen.hosts
        for dpid in self.stale & switches.keys():
            sent_at, exchanges = self._sent.get(dpid, (now, []))
            if not all(exchange.done for exchange in exchanges):
                continue
            refused = any(exchange.error and not exchange.lost for exchange in exchanges)
            resting = refused and now < sent_at + config.timing.retry_seconds
            if switches[dpid].reachable and not switches[dpid].in_doubt and not resting:
                self.stale.remove(dpid)
                changes = _changes(switches[dpid], seen, config, unread)
                self._sent[dpid] = now, self._switches.change(dpid, changes)


def _changes(switch: Switch, seen: Snapshot, config: Config, unread: Collection[int]) -> list[SetRule]:
    if config.learns_edges:
        wanted = learned_rules(switch.dpid, seen.edge_ports, seen.hosts)
    else:
        wanted = configured_rules(switch.dpid, config.switches, seen.hosts)
    held = switch.tables.rules
    added = [SetRule(rule, actions) for rule, actions in wanted.items() if held.get(rule) != actions]
    return added + [
        SetRule(rule, None)
        for rule, actions in held.items()
        if (seen.complete or not config.learns_edges)
        and not (carries_paths(rule) or rule in wanted)
        and not (rule.table == COUNT and argument(actions, "metadata") in unread)
    ]
