"""OpenFlow roles: who may write to each switch, and whether anyone is in charge of it.

A switch refuses a MASTER request whose generation id is below the highest that it has seen, and tells that id
to whoever asks. Ours is a term, a lot that parts two claims to one term, and a count. Whoever is in charge
raises the count at every beat, so the switches witness that it is alive even when etcd cannot.
"""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass

from greente_app.model.cluster import Post
from greente_app.model.events import Fault
from greente_app.model.openflow import (
    ROLE_XID,
    AskRole,
    Connected,
    Disconnected,
    Notice,
    Refusal,
    RoleHeard,
    Wire,
)
from greente_app.model.timing import Every, Timer

BEATS_A_LEASE = 10
LOT_BITS, COUNT_BITS = 16, 26
TERM_SHIFT = LOT_BITS + COUNT_BITS


@dataclass
class Seat:
    """Our connection to one switch."""

    greeting: Connected
    role: str | None = None  # None until it has been read
    generation: int = 0
    asked: tuple[Post, float] | None = None  # the open request: under which post, and when
    answered_at: float = -math.inf
    introduced: bool = False  # to the loop of the present post
    refusal: str | None = None


class Roles:
    """Stands between the connections and the loop, which meets a switch only once it has the right role."""

    def __init__(self, wire: Wire, timer: Timer, lease_seconds: float) -> None:
        self._wire, self._timer, self._lease_seconds = wire, timer, lease_seconds
        self._seats: dict[int, Seat] = {}
        self._beat = Every(timer)
        self._post = Post("standby")
        self._claim = 0  # our latest generation id
        self._highest = 0
        self._met_at = 0.0
        self._answered = False  # since the last beat
        self.quiet_beats = 0  # counted, not timed: our own stall is nobody's silence
        self.confirmed_at = -math.inf  # when we sent the latest claim that a switch has granted

    @property
    def term(self) -> int:
        """The highest that any switch has shown."""
        return self._highest >> TERM_SHIFT

    @property
    def outbid(self) -> bool:
        """Someone has claimed a switch since we last did, or our count is used up."""
        return self._highest > self._claim or (self._claim + 1) % 2**COUNT_BITS == 0

    @property
    def reached(self) -> int:
        since = self._timer.monotonic() - self._lease_seconds
        return sum(seat.answered_at > since for seat in self._seats.values())

    @property
    def connected_seconds(self) -> float:
        """Since the first switch called."""
        return self._timer.monotonic() - self._met_at if self._seats else 0.0

    def faults(self) -> Iterator[Fault]:
        for dpid, seat in self._seats.items():
            if seat.refusal:
                message = f"Switch {dpid:016x} refuses OpenFlow roles, which a cluster needs: {seat.refusal}"
                yield Fault("role", message, dpid)

    def take_up(self, post: Post) -> None:
        """Every switch is introduced anew."""
        if post.duty != "standby":
            self._claim = post.term << TERM_SHIFT | secrets.randbits(LOT_BITS) << COUNT_BITS
            self.confirmed_at = self._timer.monotonic()
        if post.duty != self._post.duty:
            self.quiet_beats = 0
        self._post = post
        for dpid, seat in self._seats.items():
            seat.introduced = False
            self._ask(dpid, seat)

    def step(self) -> None:
        if not self._beat.passed(self._lease_seconds / BEATS_A_LEASE):
            return
        self.quiet_beats, self._answered = self.quiet_beats + self._answered, False
        if self._post.may_write() and not self.outbid:
            self._claim += 1
        for dpid, seat in self._seats.items():
            self._ask(dpid, seat)

    def hear(self, dpid: int, notice: Notice) -> Notice | None:
        """What the loop is to hear of it."""
        if isinstance(notice, Connected):
            self._met_at = self._met_at if self._seats else self._timer.monotonic()
            self._seats[dpid] = Seat(notice)
            self._ask(dpid, self._seats[dpid])
            return None
        if (seat := self._seats.get(dpid)) is None:
            return None
        if isinstance(notice, RoleHeard):
            return self._take_answer(dpid, seat, notice)
        if isinstance(notice, Refusal) and notice.xid == ROLE_XID:
            seat.asked = seat.role = None
            if "STALE" in notice.reason:
                self._ask(dpid, seat)
            else:
                seat.refusal = notice.reason
            return None
        if isinstance(notice, Refusal) and "IS_SLAVE" in notice.reason:  # no need to wait for the next beat
            seat.role = None
            self._ask(dpid, seat)
            return None
        if isinstance(notice, Disconnected):
            del self._seats[dpid]
        return notice if seat.introduced else None

    def _ask(self, dpid: int, seat: Seat) -> None:
        if seat.asked:
            return
        if seat.role and self._post.may_write() and not self.outbid:
            request = AskRole("master", self._claim)
        elif seat.role not in (None, "slave") and self._post.duty == "standby":
            request = AskRole("slave", seat.generation)  # a higher id would make the true master stale
        else:
            request = AskRole(None)
        seat.asked = self._post, self._timer.monotonic()
        self._wire.send(dpid, ROLE_XID, [request])

    def _take_answer(self, dpid: int, seat: Seat, answer: RoleHeard) -> Notice | None:
        if seat.asked is None:
            return None
        (post, asked_at), seat.asked, was_unread = seat.asked, None, seat.role is None
        if answer.generation != seat.generation:
            self.quiet_beats = 0
        seat.role, seat.generation, seat.answered_at = answer.role, answer.generation, self._timer.monotonic()
        self._highest, self._answered = max(self._highest, answer.generation), True
        if post is not self._post or was_unread:
            self._ask(dpid, seat)
            return None
        seat.refusal = None
        if post.duty != "standby":
            if answer.role != "master" or answer.generation >> COUNT_BITS != self._claim >> COUNT_BITS:
                return None
            self.confirmed_at = max(self.confirmed_at, asked_at)
        was_introduced, seat.introduced = seat.introduced, True
        return None if was_introduced else seat.greeting
