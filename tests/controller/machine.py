"""A seeded state machine of faults, and the two promises that must hold through them."""

import random
import shutil

import networkx as nx

from greente_app.model.orders import Pins
from tests.controller.rings import random_bench
from tests.controller.supply import WITH_GROUPS, Supply

SILENT_SECONDS = 4  # that traffic may be lost with no fault named
MENDING_SECONDS = 120


class Machine:
    def __init__(self, seed, folder, monkeypatch, modular=False):
        self.rng, self.folder, self.story = random.Random(seed), folder, []
        self.supply = Supply(monkeypatch)
        self.supply.ports_vanish = self.rng.random() < 0.5
        driver = {"webhook": WITH_GROUPS} if seed % 3 else {}
        self.bench = bench = self.supply.attach(random_bench(seed, folder, modular, mode="all-on", **driver))
        self.network, self.lost_since, tick = bench.network, None, bench.tick
        self.back_up()

        def tick_and_check():
            tick()
            self.check_loss_is_named()

        bench.tick = tick_and_check
        bench.service.set_mode("active")

    def run(self, steps):
        moves = [self.cut, self.silence, self.mend, self.reload, self.restart, self.back_up, self.restore]
        moves += [self.renumber, self.spoil_driver, self.next_period, self.set_mode, self.reboot]
        if self.supply.chains and self.bench.config().driver:
            moves += [self.jam_group, self.object_to_group, self.flip_group, self.pin_group, self.next_period]
        for _ in range(steps):
            move = self.rng.choice(moves)
            self.story.append((round(self.bench.timer.elapsed, 2), move.__name__, move()))
            self.bench.run(self.rng.choice((0.05, 0.3, 1, 3)))
        self.supply.is_down, self.supply.answers_busy = False, False
        self.supply.seconds = {True: 0.1, False: 0.1}
        self.supply.stuck.clear()
        self.bench.until(lambda: self.supply.idle, MENDING_SECONDS)
        self.check_every_way_is_used()
        # What sleeps must still be able to wake.
        self.bench.cut_link(self.rng.choice(list(self.bench.cables)))
        self.check_every_way_is_used()

    def check_loss_is_named(self):
        bench = self.bench
        if not (lost := bench.undelivered()) or bench.service.status().faults:
            self.lost_since = None
            return
        assert "loop" not in lost.values()
        self.lost_since = self.lost_since or bench.timer.elapsed
        starting = not bench.service.status().ready  # /healthz then says so
        assert bench.timer.elapsed - self.lost_since < SILENT_SECONDS + starting * 10, (lost, self.story)

    def check_every_way_is_used(self):
        bench, broken = self.bench, self.network.cut | self.network.lossy
        graph = nx.Graph(
            [(a.dpid, b.dpid) for a, b in self.network.peers.items() if broken.isdisjoint((a, b))]
        )
        graph.add_nodes_from(bench.dpids.values())

        def stranded():
            pairs = (pair.split(">") for pair in bench.undelivered())
            return [(a, b) for a, b in pairs if nx.has_path(graph, bench.dpids[a], bench.dpids[b])]

        deadline, calm = bench.timer.elapsed + MENDING_SECONDS, 0
        while calm < 60:
            bench.tick()
            calm = 0 if stranded() else calm + 1
            assert bench.timer.elapsed < deadline, (stranded(), bench.faults(), self.story)

    def any_end(self):
        return self.rng.choice(sorted(self.network.peers))

    def cut(self):
        self.network.cut.add(end := self.any_end())
        self.network.announce(end, self.network.peers[end])
        return end

    def silence(self):
        self.network.lossy.add(end := self.any_end())
        return end

    def mend(self):
        cut, self.network.cut, self.network.lossy = self.network.cut, set(), set()
        for end in sorted(cut):
            self.network.announce(end, self.network.peers[end])

    def reload(self):
        self.bench.controller.reload(self.bench.config())

    def restart(self):
        self.lost_since = None  # a new controller needs its own time to find a silent cable
        self.bench.restart()

    def back_up(self):
        shutil.copy(self.folder / "greente.db", self.folder / "backup")

    def restore(self):
        self.lost_since = None
        self.bench.kill()
        shutil.copy(self.folder / "backup", self.folder / "greente.db")
        self.bench.start()

    def renumber(self):
        network, end = self.network, self.any_end()
        other = self.rng.choice([one for one in sorted(network.peers) if one.dpid == end.dpid])
        swapped = {end: network.number(other), other: network.number(end)}
        network.renumber(numbers := swapped if other != end else {end: 100 + len(self.story)})
        return numbers

    def spoil_driver(self):
        supply, rng = self.supply, self.rng
        supply.seconds = {on: rng.choice((0.1, 1, 6)) for on in (True, False)}
        supply.answers_busy, supply.is_down = rng.random() < 0.5, rng.random() < 0.25
        return supply.seconds, supply.answers_busy, supply.is_down

    def next_period(self):
        self.lost_since = None  # the hours that are skipped do not count
        self.bench.approach_boundary(0.5)

    def set_mode(self):
        return self.bench.service.set_mode(self.rng.choice(("active", "active", "all-on")))

    def reboot(self):
        dpid = self.rng.choice(list(self.network.switches))
        if self.network.switches[dpid].powered:
            self.network.power(dpid, False)
            self.network.power(dpid, True)
            for end in (end for end in self.network.hosts if end.dpid == dpid):
                self.bench.introduce(end)
        return dpid

    def any_group(self):
        return self.rng.choice(sorted(self.supply.chains))

    def jam_group(self):
        self.supply.stuck.add(place := self.any_group())
        return place

    def object_to_group(self):
        self.supply.objections = {self.any_group(): "it holds a port that is up" for _ in range(4)}
        return list(self.supply.objections)

    def flip_group(self):
        """Behind the controller's back."""
        place = self.any_group()
        self.supply.switch(place, place in self.supply.off)
        return place

    def pin_group(self):
        dpid, name = self.any_group()
        router = next(router for router, one in self.bench.dpids.items() if one == dpid)
        self.bench.service.set_pins(Pins(groups={router: [name]}))
        return router, name
