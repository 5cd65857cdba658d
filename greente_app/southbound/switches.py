"""Talks to the switches: paces changes, reads them back, and notices silence."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from greente_app.config.network import MAX_PORT
from greente_app.model.carriers import checks_size, uses_mpls
from greente_app.model.cluster import Post
from greente_app.model.events import Note
from greente_app.model.openflow import (
    ROLE_XID,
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
from greente_app.southbound.conversation import (
    BATCH_SECONDS,
    FIRST_BATCH,
    LARGEST_BATCH,
    SMALLEST_BATCH,
    Exchange,
    Switch,
    Update,
)
from greente_app.store.journal import Journal

LONGEST_STEP_SECONDS = 0.25  # a longer gap is our own stall, not the switch's silence
BUSY_PACE = 0.1  # how fast silence counts while the answer may be waiting for us
NO_ROOM = ("FULL", "OUT_OF", "OUT_GROUP")  # refusals that say nothing of what a switch can do
MAX_XID = ROLE_XID - 1
_SENT = itertools.count()  # a new loop on old connections must not take its predecessor's answers


class Switches:
    def __init__(self, wire: Wire, timer: Timer, journal: Journal, post: Post) -> None:
        self.post = post
        self._wire = wire
        self._timer = timer
        self._journal = journal
        self._checked_at = timer.monotonic()
        self.are_behind = False  # our own threads are, in reading what the switches say
        self.all: dict[int, Switch] = {}
        self.refusing_mpls: set[int] = set()
        self.refusing_size_checks: set[int] = set()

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
            switch.batch, switch.batch_size, switch.owes_audit, switch.rivals = None, FIRST_BATCH, False, ()
            for exchange in (*switch.open.values(), *switch.updates):
                exchange.abandon()
            switch.open.clear()
            switch.updates.clear()

    def drop(self, dpid: int) -> None:
        self.lose(dpid)
        self._wire.disconnect(dpid)

    def tell(self, dpid: int, requests: Sequence[Request]) -> None:
        """Sends packets, which need no answer."""
        if requests and self.is_reachable(dpid):
            self._wire.send(dpid, 0, requests)

    def barrier(self, dpid: int, requests: Sequence[Request] = ()) -> Exchange:
        """Done once the switch has dealt with these, and with all that was sent before."""
        return self._ask(self.all[dpid], [*requests, Barrier()], Exchange(False))

    def change(self, dpid: int, *layers: Sequence[SetRule | SetGroup]) -> Exchange:
        switch, changes = self.all[dpid], [change for layer in layers for change in layer]
        if not (switch.reachable and changes):
            return Exchange(False).abandon() if changes else Exchange(False, done=True)
        switch.revision += 1
        self._journal.count("rule_changes", times=len(changes))
        for change in changes:
            switch.tables.apply(change)
        paths = any(isinstance(change, SetGroup) or carries_paths(change.selector) for change in changes)
        update = Update(False, layers=deque(map(deque, filter(None, layers))), changes_paths=paths)
        switch.updates.append(update)
        switch.first_change = switch.first_change or update
        self._send_next_batch(switch)
        return update

    def set_port(self, end: End, enabled: bool) -> Exchange:
        """A switch neither announces our own change nor reports its failure, so the port is read back."""
        port = self.port(end)
        if port is None:
            return Exchange(False).abandon()
        self.barrier(end.dpid, [SetPort(port, enabled)])
        return self.read_ports(self.all[end.dpid])

    def read(self, switch: Switch, request: Read, on_reply: Callable[[list[Any]], None] | None) -> Exchange:
        return self._ask(switch, [request], Exchange(True, on_reply=on_reply))

    def read_ports(self, switch: Switch) -> Exchange:
        def keep(ports: list[Port]) -> None:
            listed = {port.number: port for port in ports if port.number <= MAX_PORT}
            switch.ports, switch.port_lists = listed, switch.port_lists + (listed != switch.ports)

        return self.read(switch, Read("ports"), keep)

    def audit(self, switch: Switch) -> None:
        """Reads everything. The answer is void if we changed the tables in the meantime."""
        revision, switch.owes_audit = switch.revision, bool(switch.updates)
        if switch.owes_audit:
            return

        def compare() -> None:
            if not all(part.done for part in (ports, groups, rules)):
                return
            if ports.error or rules.error:  # a switch without groups may refuse to list them
                self.drop(switch.dpid)
                return
            switch.foreign = [item for item in rules.items if not item.is_ours]
            if revision == switch.revision:
                ours = {item.selector: item.actions for item in rules.items if item.is_ours}
                self._believe(switch, Tables(ours, dict(groups.items)))
            elif switch.in_doubt or not switch.reachable:
                self.audit(switch)

        ports = self.read_ports(switch)
        groups = self.read(switch, Read("groups"), None)
        rules = self.read(switch, Read("rules"), None)
        for part in (ports, groups, rules):
            part.on_done = compare

    def port_changed(self, dpid: int, port: Port, removed: bool) -> None:
        self.all[dpid].port_lists += 1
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
        elapsed *= BUSY_PACE if self.are_behind else 1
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
        xid = 1 + next(_SENT) % MAX_XID
        switch.open[xid] = exchange
        self._wire.send(switch.dpid, xid, requests)
        return exchange

    def _send_next_batch(self, switch: Switch) -> None:
        def batch_done() -> None:
            if len(changes) >= size:  # a short one says little about the switch's pace
                pace = size * BATCH_SECONDS / max(self._timer.monotonic() - sent_at, BATCH_SECONDS / 4)
                switch.batch_size = min(LARGEST_BATCH, max(SMALLEST_BATCH, round(pace)))
            switch.batch, update.error = None, update.error or batch.error
            if not update.layers:
                switch.updates.remove(update)
                update.finish()
            self._send_next_batch(switch)

        if switch.batch is None and switch.updates:
            update = max(switch.updates, key=lambda update: update.changes_paths)
            layer, size, sent_at = update.layers[0], switch.batch_size, self._timer.monotonic()
            changes = [layer.popleft() for _ in range(min(size, len(layer)))]
            if not layer:
                update.layers.popleft()
            batch = switch.batch = Exchange(False, changes, on_done=batch_done)
            self._ask(switch, [*changes, Barrier()], batch)
        elif switch.owes_audit and not switch.updates:
            self.audit(switch)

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
            for uses, refusing in ((uses_mpls, self.refusing_mpls), (checks_size, self.refusing_size_checks)):
                if any(map(uses, exchange.changes)) and not any(word in reason for word in NO_ROOM):
                    refusing.add(switch.dpid)
            if exchange.changes and not switch.in_doubt:
                switch.in_doubt = True
                switch.revision += 1  # voids any read already on its way
                self.audit(switch)
