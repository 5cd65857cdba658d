"""Conversations with switches, and what we believe each of them holds."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from greente_app.config.network import MAX_PORT
from greente_app.model.carriers import uses_mpls
from greente_app.model.events import Note
from greente_app.model.openflow import (
    Barrier,
    End,
    Port,
    Read,
    Refusal,
    Reply,
    Request,
    SetGroup,
    SetPort,
    SetRule,
    Wire,
)
from greente_app.model.pipeline import Tables, carries_paths
from greente_app.model.timing import Timer
from greente_app.store.journal import Journal

BATCH = 200  # changes between barriers: a long update shows progress and is not taken for a hang
LONGEST_STEP_SECONDS = 0.25  # a longer gap is our own stall, not the switch's silence
NO_ROOM = ("FULL", "OUT_OF", "OUT_GROUP")  # refusals that say nothing of what a switch can do
MAX_XID = 2**32 - 1


@dataclass(eq=False)
class Exchange:
    """Requests that end in a barrier or a read, and their answer."""

    is_read: bool
    changes_tables: bool = False
    has_mpls: bool = False
    changes_paths: bool = False  # a busy edge port's stream of new hosts must not hold up a transition
    on_reply: Callable[[list[Any]], None] | None = None
    on_done: Callable[[], None] | None = None  # also after a refusal
    items: list[Any] = field(default_factory=list)
    done: bool = False
    error: str | None = None
    lost: bool = False  # the error is the connection's, not a refusal

    def abandon(self) -> "Exchange":
        self.done, self.lost, self.error = True, True, "it is out of reach"
        return self

    def finish(self) -> None:
        self.done = True
        if self.on_reply and not self.error:
            self.on_reply(self.items)
        if self.on_done:
            self.on_done()


@dataclass(eq=False)
class Switch:
    dpid: int
    connected: bool = False
    reachable: bool = False  # connected, and read since
    in_doubt: bool = False  # it refused a change, and is being read again
    ports: dict[int, Port] = field(default_factory=dict)
    tables: Tables = field(default_factory=Tables)  # as they will be once all that was sent has arrived
    revision: int = 0
    surprises: int = 0  # readings of its tables that may not have been as we left them
    open: dict[int, Exchange] = field(default_factory=dict)
    silent_seconds: float = 0.0
    first_change: Exchange | None = None  # since it connected

    @property
    def settled(self) -> bool:
        return not self.in_doubt and not any(exchange.changes_paths for exchange in self.open.values())

    @property
    def is_listening(self) -> bool:
        """Whether it has had the time to take the rule that sends us probes."""
        return self.reachable and (self.first_change is None or self.first_change.done)


class Switches:
    def __init__(self, wire: Wire, timer: Timer, journal: Journal) -> None:
        self._wire = wire
        self._timer = timer
        self._journal = journal
        self._sent = itertools.count()
        self._checked_at = timer.monotonic()
        self.all: dict[int, Switch] = {}
        self.refusing_mpls: set[int] = set()

    def reachable(self) -> Iterator[Switch]:
        return (switch for switch in self.all.values() if switch.reachable)

    def is_reachable(self, dpid: int) -> bool:
        return dpid in self.all and self.all[dpid].reachable

    def port(self, end: End) -> Port | None:
        switch = self.all.get(end.dpid)
        return switch.ports.get(end.port) if switch and switch.reachable else None

    def tables(self) -> dict[int, Tables]:
        return {dpid: switch.tables for dpid, switch in self.all.items()}

    def connect(self, dpid: int) -> None:
        self.lose(dpid)
        switch = self.all.setdefault(dpid, Switch(dpid))
        switch.connected, switch.first_change = True, None
        self.audit(switch)

    def lose(self, dpid: int) -> None:
        """Its tables are remembered: it may well go on forwarding."""
        if switch := self.all.get(dpid):
            switch.connected = switch.reachable = switch.in_doubt = False
            switch.silent_seconds = 0.0
            for exchange in switch.open.values():
                exchange.abandon()
            switch.open.clear()

    def drop(self, dpid: int) -> None:
        self.lose(dpid)
        self._wire.disconnect(dpid)

    def tell(self, dpid: int, requests: Sequence[Request]) -> None:
        """Sends packets, which need no answer."""
        if requests and self.is_reachable(dpid):
            self._wire.send(dpid, 0, requests)

    def change(self, dpid: int, changes: Sequence[SetRule | SetGroup]) -> list[Exchange]:
        switch = self.all[dpid]
        if switch.reachable and changes:
            switch.revision += 1
            self._journal.count("rule_changes", times=len(changes))
            for change in changes:
                switch.tables.apply(change)
        paths = any(isinstance(change, SetGroup) or carries_paths(change.selector) for change in changes)
        batches = (changes[start : start + BATCH] for start in range(0, len(changes), BATCH))
        sent = [
            self._ask(switch, [*batch, Barrier()], Exchange(False, True, any(map(uses_mpls, batch)), paths))
            for batch in batches
        ]
        switch.first_change = switch.first_change or next(iter(sent), None)
        return sent

    def set_port(self, end: End, enabled: bool) -> Exchange:
        """A switch neither announces our own change nor reports its failure, so the port is read back."""
        port = self.port(end)
        if port is None:
            return Exchange(False).abandon()
        switch = self.all[end.dpid]
        self._ask(switch, [SetPort(port, enabled), Barrier()], Exchange(False))
        return self.read_ports(switch)

    def read(self, switch: Switch, request: Read, on_reply: Callable[[list[Any]], None] | None) -> Exchange:
        return self._ask(switch, [request], Exchange(True, on_reply=on_reply))

    def read_ports(self, switch: Switch) -> Exchange:
        def keep(ports: list[Port]) -> None:
            switch.ports = {port.number: port for port in ports if port.number <= MAX_PORT}

        return self.read(switch, Read("ports"), keep)

    def audit(self, switch: Switch) -> None:
        """Reads everything. The answer is void if we changed the tables in the meantime."""
        revision = switch.revision

        def compare() -> None:
            if not all(part.done for part in (ports, groups, rules)):
                return
            if ports.error or rules.error:  # a switch without groups may refuse to list them
                self.drop(switch.dpid)
            elif revision == switch.revision:
                found = Tables({item.selector: item.actions for item in rules.items}, dict(groups.items))
                self._believe(switch, found)
            elif switch.in_doubt or not switch.reachable:
                self.audit(switch)

        ports = self.read_ports(switch)
        groups = self.read(switch, Read("groups"), None)
        rules = self.read(switch, Read("rules"), None)
        for part in (ports, groups, rules):
            part.on_done = compare

    def port_changed(self, dpid: int, port: Port, removed: bool) -> None:
        if removed:
            self.all[dpid].ports.pop(port.number, None)
        elif port.number <= MAX_PORT:
            self.all[dpid].ports[port.number] = port

    def answered(self, dpid: int, notice: Reply | Refusal) -> None:
        switch = self.all[dpid]
        exchange = switch.open.get(notice.xid)
        if isinstance(notice, Refusal):
            self._refused(switch, exchange, notice.reason)
        if exchange is None:
            return
        if notice.xid == next(iter(switch.open)):
            switch.silent_seconds = 0.0
        if isinstance(notice, Reply):
            exchange.items.extend(notice.items)
        finished = not notice.more if isinstance(notice, Reply) else exchange.is_read
        if finished:
            del switch.open[notice.xid]
            exchange.finish()

    def drop_silent(self, patience: float) -> None:
        now = self._timer.monotonic()
        elapsed, self._checked_at = min(now - self._checked_at, LONGEST_STEP_SECONDS), now
        for switch in self.all.values():
            switch.silent_seconds = switch.silent_seconds + elapsed if switch.open else 0.0
            if switch.silent_seconds > patience:
                self._journal.record(
                    Note("switch", f"Switch {switch.dpid:016x} has stopped answering.", "warning")
                )
                self.drop(switch.dpid)

    def _ask(self, switch: Switch, requests: Sequence[Request], exchange: Exchange) -> Exchange:
        if not (switch.connected if exchange.is_read else switch.reachable):
            return exchange.abandon()
        xid = 1 + next(self._sent) % MAX_XID
        switch.open[xid] = exchange
        self._wire.send(switch.dpid, xid, requests)
        return exchange

    def _believe(self, switch: Switch, found: Tables) -> None:
        expected = switch.reachable and not switch.in_doubt
        if expected and found == switch.tables:
            return
        if expected:
            self._journal.record(
                Note("drift", f"Repairing the changed rules of switch {switch.dpid:016x}.", "warning")
            )
        switch.tables, switch.reachable, switch.in_doubt = found, True, False
        switch.revision += 1
        switch.surprises += 1

    def _refused(self, switch: Switch, exchange: Exchange | None, reason: str) -> None:
        self._journal.count("openflow_errors")
        if exchange is not None and exchange.error is not None:
            return  # one event for a batch is enough
        self._journal.record(
            Note("openflow_error", f"Switch {switch.dpid:016x} refused a request: {reason}", "error")
        )
        if exchange is not None:
            exchange.error = reason
            if exchange.has_mpls and not any(word in reason for word in NO_ROOM):
                self.refusing_mpls.add(switch.dpid)
            if exchange.changes_tables and not switch.in_doubt:
                switch.in_doubt = True
                switch.revision += 1  # voids any read already on its way
                self.audit(switch)
