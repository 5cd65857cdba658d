"""Controllers that settle who is in charge by the switches' generation ids alone."""

import random

import pytest

from greente_app.model.cluster import Post
from greente_app.model.openflow import ROLE_XID, Connected, Refusal, RoleHeard
from greente_app.southbound.roles import BEATS_A_LEASE, Roles
from tests.controller.simulation import Timer

LEASE = 5.0


class Switch:
    """Roles as in OpenFlow 1.3, section 6.3."""

    def __init__(self):
        self.roles, self.generation = {}, 0

    def answer(self, who, request):
        if request.role:
            if request.generation < self.generation:
                return Refusal(ROLE_XID, "OFPRRFC_STALE")
            if request.role == "master":
                self.roles = {one: "slave" if role == "master" else role for one, role in self.roles.items()}
            self.roles[who], self.generation = request.role, request.generation
        return RoleHeard(self.roles.get(who, "equal"), self.generation)


class Seat:
    def __init__(self, world):
        self.roles, self.outbox, self.met = Roles(self, world.timer, LEASE), [], set()
        for dpid in world.switches:
            self.roles.hear(dpid, Connected())

    def send(self, dpid, xid, requests):
        self.outbox.append((dpid, *requests))

    def take_up(self, duty, term=0):
        self.met.clear()
        self.roles.take_up(Post(duty, term))


class World:
    def __init__(self, seed=0):
        self.timer, self.rng = Timer(0), random.Random(seed)
        self.switches = {dpid: Switch() for dpid in (1, 2, 3)}
        self.a, self.b = Seat(self), Seat(self)
        self.run(1)

    def run(self, beats, seats=None):
        seats = seats or (self.a, self.b)
        for _ in range(beats):
            self.timer.elapsed += LEASE / BEATS_A_LEASE
            for seat in seats:
                seat.roles.step()
            while busy := [seat for seat in seats if seat.outbox]:
                seat = self.rng.choice(busy)
                dpid, request = seat.outbox.pop(self.rng.randrange(len(seat.outbox)))
                if seat.roles.hear(dpid, self.switches[dpid].answer(seat, request)):
                    seat.met.add(dpid)

    def held_by(self, seat):
        return {dpid for dpid, switch in self.switches.items() if switch.roles.get(seat) == "master"}


@pytest.mark.parametrize("seed", range(30))
def test_of_two_caretakers_that_rise_at_once_one_yields_and_stays_out(seed, monkeypatch):
    world = World(seed)
    lots = world.rng.sample(range(2**16), 2)
    monkeypatch.setattr("secrets.randbits", lambda _: lots.pop())
    for seat in (world.a, world.b):
        seat.take_up("caretaker", 4)
    world.run(2)
    [loser], [winner] = (
        [seat for seat in (world.a, world.b) if seat.roles.outbid == lost] for lost in (1, 0)
    )
    loser.take_up("standby")
    for _ in range(3 * BEATS_A_LEASE):
        world.run(1)
        assert world.held_by(winner) == winner.met == {1, 2, 3}
        assert loser.roles.quiet_beats <= 2 and not winner.roles.outbid


def test_a_standby_counts_the_leaders_silence_and_not_its_own():
    world = World()
    world.a.take_up("leader", 1)
    world.run(3)
    world.run(5 * BEATS_A_LEASE, [world.a])
    world.run(2)
    assert world.b.roles.quiet_beats <= 2
    world.run(BEATS_A_LEASE + 2, [world.b])
    assert world.b.roles.quiet_beats > BEATS_A_LEASE


def test_an_old_leader_learns_the_later_term_and_takes_no_restarted_switch():
    world = World()
    world.a.take_up("leader", 1)
    world.run(1)
    world.b.take_up("leader", 2)
    world.run(2)
    assert (world.a.roles.outbid, world.a.roles.term, world.held_by(world.b)) == (True, 2, {1, 2, 3})
    world.switches[1] = Switch()
    world.a.roles.hear(1, Connected())
    world.run(2, [world.a])
    assert world.held_by(world.a) == set()


def test_a_switch_without_roles_is_named_and_never_used():
    world = World()
    world.switches[2].answer = lambda *_: Refusal(ROLE_XID, "OFPRRFC_UNSUP")
    world.a.take_up("leader", 1)
    world.run(2)
    [fault] = world.a.roles.faults()
    assert world.a.met == {1, 3} and "0000000000000002 refuses OpenFlow roles" in fault.message
