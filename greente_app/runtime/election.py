"""Holds this controller's lease in etcd, reads who else is there, and stands for leader when told to.

roll/leader      the leader's id and term, under its lease
roll/members/ID  what each controller says of itself, under its lease
"""

import math
import secrets
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from greente_app.config.cluster import ClusterConfig
from greente_app.model.cluster import Member
from greente_app.model.events import View
from greente_app.store.etcd import Etcd, EtcdError, under
from greente_app.store.replica import HEAD, LEADER, Head

MEMBERS = "roll/members/"
ROUNDS_A_LEASE = 20
TRUSTED_SHARE = 0.9  # of the lease: our clock may run slower than etcd's
SILENT = "no answer in time"
UNREADABLE = "it holds keys under this prefix that this version of GreenTE cannot read"


class Leader(View):
    version: Literal[1] = 1
    id: str
    term: int


@dataclass(frozen=True)
class Roll:
    """What etcd held at one moment."""

    until: float = -math.inf  # our lease lasts at least this long
    leader: Leader | None = None
    elected_at: int = 0  # the revision of the leader's key
    members: Mapping[str, Member] = field(default_factory=dict)
    head: Head | None = None


class Election:
    """It has a thread of its own, and trades only whole values with the loop's."""

    def __init__(self, config: ClusterConfig) -> None:
        self.id = secrets.token_hex(8)
        self.roll = Roll()
        self.error = SILENT
        self._seconds = config.lease_seconds
        self._etcd = Etcd(config, config.lease_seconds / 5)
        self._lease: str | None = None
        self._wish: tuple[Member, int | None, int] | None = None
        self._wished_at = -math.inf
        self._hurry = threading.Event()
        self._leaving = False
        self._thread = threading.Thread(target=self._run, name="election", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wish(self, member: Member, term: int | None) -> None:
        """To lead in this term, or not at all. The lease lapses if the loop hangs, and stops wishing."""
        wish = member, term, self.roll.elected_at
        self._wished_at = time.monotonic()
        if wish != self._wish:
            self._wish = wish
            self._hurry.set()

    def leave(self) -> None:
        """Gives up the lease, so that nobody waits for it to expire."""
        self._leaving = True
        self._hurry.set()
        self._thread.join(self._seconds / 2)

    def _run(self) -> None:
        while not self._leaving:
            self._hurry.clear()
            if self._wish and time.monotonic() - self._wished_at < self._seconds:
                try:
                    self.roll, self.error = self._round(*self._wish), SILENT
                except EtcdError as error:
                    self.error = str(error)
                except (ValueError, LookupError, TypeError):
                    self.error = UNREADABLE
            self._hurry.wait(self._seconds / ROUNDS_A_LEASE)
        with suppress(EtcdError):
            if self._lease:
                self._etcd.revoke(self._lease)

    def _round(self, member: Member, term: int | None, elected_at: int) -> Roll:
        etcd, until = self._etcd, time.monotonic() + TRUSTED_SHARE * self._seconds
        if not (self._lease and etcd.refresh(self._lease)):
            self._lease = etcd.grant(self._seconds)
        # A member that has lost its quorum may still refresh a lease, but it cannot answer this read.
        roll = self._read(until)
        is_ours = roll.leader is not None and roll.leader.id == self.id
        changes = []
        if roll.members.get(self.id) != member:
            changes.append(etcd.put(MEMBERS + self.id, member.model_dump_json().encode(), self._lease))
        if term is None and is_ours and roll.elected_at == elected_at:
            changes.append(etcd.delete(LEADER, LEADER + "\0"))
        elif term is not None and (is_ours or roll.leader is None):
            claim = Leader(id=self.id, term=term)
            if claim != roll.leader and roll.elected_at == elected_at:
                changes.append(etcd.put(LEADER, claim.model_dump_json().encode(), self._lease))
        if changes:
            etcd.commit({LEADER: roll.elected_at}, changes)
            roll = self._read(until)
        return roll

    def _read(self, until: float) -> Roll:
        found = dict(self._etcd.read(*under("roll")))
        leader, head = found.get(LEADER), found.get(HEAD)
        members = {
            key.removeprefix(MEMBERS): Member.model_validate_json(entry.value)
            for key, entry in found.items()
            if key.startswith(MEMBERS)
        }
        return Roll(
            until,
            Leader.model_validate_json(leader.value) if leader else None,
            leader.revision if leader else 0,
            members,
            Head.model_validate_json(head.value) if head else None,
        )
