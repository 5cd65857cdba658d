"""Decides whether this controller leads, stands by, or takes care of the network while etcd is away."""

import math
from collections.abc import Callable, Iterable, Iterator

from greente_app.config.cluster import ClusterConfig
from greente_app.model.cluster import ClusterView, Duty, Member, Post
from greente_app.model.events import Fault, Note
from greente_app.model.openflow import Connected, Notice, Wire
from greente_app.model.timing import Timer
from greente_app.runtime.election import Election, Roll
from greente_app.southbound.roles import BEATS_A_LEASE, Roles
from greente_app.store.courier import Courier
from greente_app.store.shared import SharedStore

# In leases.
COURTESY = 0.4  # a candidate leaves a vacancy this long to a better one
CARETAKER_LEASE = 0.8  # from its last granted claim; less than the silence that another waits for
FIRST_REFUSAL = 0.6  # the silence that the last one in charge waits for: it has the newest state
LAST_WAIT = 3  # for a successor, when stopping


class Leadership:
    """Call `step` before each step of the controller, and start a new controller when `post` changes."""

    def __init__(self, config: ClusterConfig, timer: Timer, store: SharedStore, wire: Wire) -> None:
        self._timer, self._store = timer, store
        self.roles, self._election = Roles(wire, timer, config.lease_seconds), Election(config)
        self._lease = config.lease_seconds
        self._courier = Courier(config, timer, store)
        self._roll = Roll()
        self._member = Member(name="", url="http://localhost")  # until `join`
        self._since: dict[str, float] = {}
        self._heard_since = math.inf  # from etcd, with no break
        self._current_at = -math.inf  # when the database last had all that etcd has
        self._held = 0  # the last term in which we were in charge
        self._term = 0  # the latest that we know of
        self._etcd_trouble: str | None = None
        self._stopping = self._handed_over = False
        self.post = Post("standby")
        self.notes: list[Note] = []  # on changes of duty, for the next controller's journal

    def join(self, name: str, url: str) -> None:
        self._member = Member(name=name, url=url)
        self._election.start()

    def current_post(self) -> Post:
        return self.post

    def stop(self) -> None:
        self._stopping = True
        self._store.totals.save()

    def leave(self) -> None:
        self.post.end()
        self._election.leave()

    @property
    def may_exit(self) -> bool:
        """The last one in charge waits to see a successor at work, or else takes charge again to wake."""
        is_leaving = self._stopping and self.post.duty == "standby"
        return is_leaving and (not self._was_last or self._lasted("leaving", True, LAST_WAIT))

    @property
    def must_wake(self) -> bool:
        """It is stopping, and nobody is there to take the network over as it is."""
        return self._stopping and self.post.duty != "standby" and not self._can_hand_over()

    def hear(
        self, notices: Iterable[tuple[int, Notice]], accepts: Callable[[int], bool]
    ) -> list[tuple[int, Notice]]:
        """What the loop is to hear. It turns away a switch that is not ours before we ask for any role."""
        heard = (
            (dpid, one if isinstance(one, Connected) and not accepts(dpid) else self.roles.hear(dpid, one))
            for dpid, one in notices
        )
        return [(dpid, notice) for dpid, notice in heard if notice]

    def step(self) -> None:
        store = self._store
        self._roll = roll = self._election.roll
        self.roles.step()
        known = (roll.leader, roll.head, store.head, self.roles)
        self._term = max(self._term, *(one.term for one in known if one))
        self._follow_etcd()
        if self.post.duty != "standby" and (reason := self._reason_to_step_down()):
            self._take_up("standby", 0, f"This controller stands by: {reason}.")
        if self.post.duty == "leader":
            self._courier.deliver(roll.elected_at)
        elif self.post.duty == "standby":
            changed = self._courier.fetch(is_behind=self._hears_etcd and not store.includes(roll.head))
            if "equipment" in changed:  # the loop has built its view on the old one
                self.post = Post("standby")
                self.roles.take_up(self.post)
        if self._hears_etcd and (store.includes(roll.head) or self.post.duty == "leader"):
            self._current_at = self._timer.monotonic()
        self._rise()
        self._describe_self()
        self._election.wish(self._member, self._bid())

    def view(self) -> ClusterView:
        leader: Member | None
        duty, members = self.post.duty, self._others()
        if duty != "standby":
            leader = self._member
        else:
            leader = members.pop(self._roll.leader.id, None) if self._roll.leader else None
            members[self._election.id] = self._member
        able = [one for one in members.values() if one.ready and one.switches >= (leader or one).switches]
        return ClusterView(
            name=self._member.name,
            term=self._term,
            leader=leader,
            caretaker=duty == "caretaker",
            standbys=tuple(sorted(members.values(), key=lambda one: one.name)),
            standbys_ready=len(able),
            etcd_reachable=self._hears_etcd,
        )

    def faults(self) -> Iterator[Fault]:
        yield from self.roles.faults()
        if self._etcd_trouble:
            yield Fault("etcd", f"etcd is out of reach, so nothing more sleeps: {self._etcd_trouble}.", 1)
        if self.post.duty == "standby" and self._courier.error:
            yield Fault("etcd", f"The leader's state cannot be copied from etcd: {self._courier.error}.", 2)
        if self.post.duty == "caretaker":
            yield Fault("role", "Nobody is elected, so this controller keeps everything awake meanwhile.")
        is_alone = self.post.duty == "leader" and not self.view().standbys_ready
        if self._lasted("alone", is_alone and self._store.equipment.value.anything_asleep, 1):
            yield Fault("standby", "Equipment is asleep, and no standby is ready to wake it.")

    @property
    def _hears_etcd(self) -> bool:
        return self._timer.monotonic() < self._roll.until

    @property
    def _is_elected(self) -> bool:
        return self._roll.leader is not None and self._roll.leader.id == self._election.id

    @property
    def _is_vacant(self) -> bool:
        """As far as anyone else is concerned."""
        return self._hears_etcd and (self._roll.leader is None or self._is_elected)

    @property
    def _was_last(self) -> bool:
        """No later term shows in the switches, nor in what etcd holds."""
        return self._held >= max(1, self.roles.term, self._roll.head.term if self._roll.head else 0)

    def _others(self) -> dict[str, Member]:
        members = self._roll.members if self._hears_etcd else {}
        return {key: one for key, one in members.items() if key != self._election.id}

    def _follow_etcd(self) -> None:
        """A controller that has just started or thawed has yet to ask."""
        now = self._timer.monotonic()
        self._heard_since = min(self._heard_since, now) if self._hears_etcd else math.inf
        if self._lasted("unheard", not self._hears_etcd, COURTESY):
            self._etcd_trouble = self._etcd_trouble or self._election.error
        elif self._hears_etcd:
            self._etcd_trouble = None

    def _can_hand_over(self) -> bool:
        is_leader = self.post.duty == "leader" and not self._store.share_error
        return is_leader and not self._handed_over and self.view().standbys_ready > 0

    def _reason_to_step_down(self) -> str | None:
        if self.roles.outbid:
            return "the switches know a later term"
        if not self.post.may_write():
            return "its lease has run out" if self.post.duty == "leader" else "the switches do not answer it"
        if self.post.duty == "caretaker":
            is_behind = self._hears_etcd and not self._store.includes(self._roll.head)
            return "etcd has a newer state" if is_behind and self._is_vacant else None
        better = [one for one in self._others().values() if one.ready and one.switches > self.roles.reached]
        if self._lasted("outreached", bool(better), COURTESY):
            return f"{better[0].name} reaches more switches"
        if self._stopping and self._can_hand_over() and self._store.is_shared:
            self._handed_over = True
            return "it is stopping, and hands over"
        return None

    def _rise(self) -> None:
        roll, duty, roles = self._roll, self.post.duty, self.roles
        term = roll.leader.term if roll.leader else 0
        if self._is_elected and self._hears_etcd and term > max(self._held, roles.term):
            if self._store.includes(roll.head):
                self._take_up("leader", term, f"This controller leads, in term {term}.")
        elif duty == "standby" and (self._etcd_trouble or self._courier.error):
            beats = BEATS_A_LEASE * (FIRST_REFUSAL if self._was_last else 1)
            if roles.quiet_beats > beats:
                message = "Nobody is in charge of the switches, so this controller wakes everything."
                self._take_up("caretaker", self._term + 1, message)

    def _bid(self) -> int | None:
        roll, me = self._roll, self._member
        if self.post.duty == "leader":
            return self.post.term
        rivals = [one for one in self._others().values() if one.ready]
        is_vacant = self._is_vacant
        is_overdue = self._lasted("vacant", is_vacant, 1 if self._stopping else COURTESY)
        if not is_vacant or self._courier.error:
            return None
        if roll.leader and roll.leader.term > max(self._held, self.roles.term):
            return roll.leader.term  # won, and still copying
        if self._stopping:  # the standby that it handed over to has gone, so it must wake the network itself
            return self._term + 1 if self._was_last and (is_overdue or not rivals) else None
        is_outdone = any((one.switches, one.ahead) > (me.switches, me.ahead) for one in rivals)
        # A caretaker, or one with a database to bring, may be about to reach etcd too.
        is_early = not me.ahead and self._timer.monotonic() - self._heard_since < COURTESY * self._lease
        return None if (is_outdone or is_early) and not is_overdue else self._term + 1

    def _describe_self(self) -> None:
        store, head, duty = self._store, self._roll.head, self.post.duty
        is_current = self._timer.monotonic() - self._current_at < self._lease
        is_ahead = store.has_own_changes or (head is None and store.head is not None)
        self._member = self._member.model_copy(
            update={
                "switches": self.roles.reached,
                "ready": (is_current or duty == "caretaker") and not self._stopping,
                "ahead": duty != "leader" and store.includes(head) and is_ahead,
            }
        )

    def _take_up(self, duty: Duty, term: int, message: str) -> None:
        now, election, roles = self._timer.monotonic, self._election, self.roles
        elected_at = self._roll.elected_at

        def lasts() -> bool:
            if duty == "caretaker":
                return now() < roles.confirmed_at + CARETAKER_LEASE * self._lease
            roll = election.roll
            return roll.elected_at == elected_at and now() < roll.until

        self.post.end()
        self.post = Post(duty, term, lasts)
        self._held, self._term = max(self._held, term), max(self._term, term)
        self._since.clear()
        self._courier.recall()
        self._store.take_up(duty, term)
        roles.take_up(self.post)
        fields: dict[str, str | float] = {"duty": duty, "term": term}
        self.notes.append(Note("role", message, "warning" if duty == "caretaker" else "info", fields))

    def _lasted(self, name: str, holds: bool, leases: float) -> bool:
        now = self._timer.monotonic()
        if not holds:
            self._since.pop(name, None)
        return holds and now - self._since.setdefault(name, now) >= leases * self._lease
