"""The real controller, store and service on simulated switches, with time in the test's hands."""

import random
from datetime import datetime

from greente_app.config import Config
from greente_app.controller import Controller
from greente_app.model import openflow as of
from greente_app.store.memory import Store
from greente_app.web.service import Service
from tests.controller.plans import InlineSolver, ScriptedSolver
from tests.controller.simulation import Packet, SimulatedNetwork, Timer

TICK_SECONDS = 0.05
DEFAULTS = {
    "timing": {"card_wake_seconds": 1, "chassis_wake_seconds": 2, "drain_seconds": 0.2, "confirm_seconds": 2},
    "measurement": {"poll_seconds": 1},
    "planning": {"engine": "search", "iterations": 300, "workers": 1},
}


class Bench:
    """With a `plan`, every replan answers with it. With `delays`, messages straggle in a seeded order."""

    def __init__(
        self, scenario, folder, /, *, plan=None, at="2026-01-05T12:00Z", seed=0, delays=False, **config
    ):
        self.scenario, self.folder, self.delays, self.rng = scenario, folder, delays, random.Random(seed)
        self.timer = Timer(datetime.fromisoformat(at.replace("Z", "+00:00")).timestamp())
        self.network = SimulatedNetwork(self.timer, self.rng)
        self.solver = ScriptedSolver(scenario, plan) if plan else InlineSolver()
        self.dpids = {router.name: index for index, router in enumerate(scenario.routers, 1)}
        edges = {end for demand in scenario.demands for end in (demand.src, demand.dst)}
        self.edges = {name: self.network.add_port(dpid) for name, dpid in self.dpids.items() if name in edges}
        for end in self.edges.values():
            self.network.hosts[end] = f"10.0.{end.dpid}.2", f"02:00:00:00:00:{end.dpid:02x}"
        self.cables = {
            link.name: [
                self.network.add_cable(self.dpids[link.a], self.dpids[link.b]) for _ in range(link.cards)
            ]
            for link in scenario.links
        }
        self.offered = {}
        self.shares = {}  # by pair: how a split deals out its traffic, where that is not evenly
        self.settings = config
        self.may_fail = False  # with an internal error
        self.start()

    def config(self, **changes):
        switches = [{"name": name, "dpid": dpid} for name, dpid in self.dpids.items()]
        for switch in switches:
            if end := self.edges.get(switch["name"]):
                switch["edge"] = [{"port": end.port, "prefixes": [f"10.0.{end.dpid}.0/24"]}]
        data = {"scenario": self.scenario, "policy": self.scenario.policy, "switches": switches}
        for layer in (DEFAULTS, self.settings, changes):
            for name, value in layer.items():
                data[name] = {**dict(data.get(name, {})), **value} if isinstance(value, dict) else value
        return Config(database=self.folder / "greente.db", **data)

    def start(self):
        config = self.config()
        store = Store(config.database)
        store._connection.execute("PRAGMA synchronous = OFF")  # no test pulls the plug, and waiting is slow
        self.controller = Controller(config, self.timer, self.network, store, self.solver)
        self.notices = []
        self.service = Service(self.controller, "simulation")
        for dpid, switch in self.network.switches.items():
            if switch.powered:
                self.network.connect(dpid)
        for end in self.network.hosts:
            self.introduce(end)

    def introduce(self, end):
        ip, mac = self.network.hosts[end]
        self.network.notify(end.dpid, of.ArpHeard(end.port, of.Arp(True, mac, ip, mac, f"10.0.{end.dpid}.1")))

    def kill(self):
        """As SIGKILL: nothing more is written, and only some of what was sent still arrives."""
        self.controller.loop.store.close()
        for switch in self.network.switches.values():
            for _ in range(self.rng.randint(0, len(switch.inbox))):
                self.network.obey_next(switch)
        for switch in self.network.switches.values():
            switch.connected = False
            switch.inbox.clear()
            switch.outbox.clear()

    def restart(self):
        self.kill()
        self.start()

    def tick(self):
        self._pass(TICK_SECONDS)
        with self.service.lock:
            self.step()
            while self._deliver() and not self.delays:
                self.step()

    def step(self):
        notices, self.notices = self.notices, []
        self.controller.step(notices)
        assert self.may_fail or ("internal", None) not in self.controller.loop.journal.faults

    def run(self, seconds):
        for _ in range(round(seconds / TICK_SECONDS)):
            self.tick()

    def until(self, condition, seconds=60):
        """Returns how long it took."""
        start = self.timer.elapsed
        while not condition():
            assert self.timer.elapsed - start < seconds, (
                self.controller.loop.enforcer.stage,
                self.controller.loop.journal.faults,
            )
            self.tick()
        return self.timer.elapsed - start

    def settle(self):
        calm = 0
        while calm < 3:
            self.tick()
            busy = self.until(
                lambda: self.controller.settled and self.controller.loop.replanner.jobs.idle and self._quiet()
            )
            calm = 0 if busy else calm + 1
        return self

    def skip(self, seconds):
        """Time passes in one stride."""
        self._pass(seconds)
        self.tick()

    def approach_boundary(self, seconds_before=5):
        self.skip(max(0, self.service.status().next_period_seconds - seconds_before))

    def next_period(self):
        self.approach_boundary()
        boundary = self.controller.loop.brief("active").schedule[1]
        self.until(lambda: self.timer.time() >= boundary.time)
        return self.settle()

    def offer(self, rates):
        self.offered.update(rates)

    def cut(self, link, card=0):
        self.network.cut.add(self.cables[link][card][0])
        self.network.announce(*self.cables[link][card])

    def mend(self, link, card=0):
        self.network.cut.discard(self.cables[link][card][0])
        self.network.announce(*self.cables[link][card])

    def cut_link(self, link):
        for card in range(len(self.cables[link])):
            self.cut(link, card)

    def recovers(self, seconds=60):
        """How long it takes until every pair is forwarded."""
        return self.until(lambda: not self.undelivered(), seconds)

    def cards_up(self, link):
        return [card for card, (end, _) in enumerate(self.cables[link]) if self.network.is_up(end)]

    def all_up(self):
        return all(len(self.cards_up(link)) == len(cables) for link, cables in self.cables.items())

    def fates(self, source, destination):
        return self.network.walk(
            self.edges[source], Packet(self.network.hosts[self.edges[destination]][0], 0)
        )

    def undelivered(self):
        return {
            f"{a}>{b}": fate
            for a in self.edges
            for b in self.edges
            if a != b
            for fate, _ in self.fates(a, b)
            if fate != "delivered"
        }

    def card_loads(self):
        loads = {}
        for name, mbps in self.offered.items():
            fates = self.fates(*name.split(">"))
            uneven = self.shares.get(name) if len(fates) > 1 else None
            for (_, trail), share in zip(fates, uneven or [1 / len(fates)] * len(fates), strict=True):
                for end in trail:
                    loads[end] = loads.get(end, 0) + mbps * share
        return loads

    def forbid_loss(self):
        """From now on, after every single message."""

        def check():
            assert not self.undelivered(), self.network.requests[-1:]

        check()
        self.network.on_change = check

    def events(self, kind):
        return [event.message for event in self.controller.loop.store.events.all if event.kind == kind]

    def faults(self):
        return " ".join(self.service.status().faults)

    def _pass(self, seconds):
        self.timer.elapsed += seconds
        for name, mbps in self.offered.items():
            source, destination = (self.edges[router] for router in name.split(">"))
            packet = Packet(self.network.hosts[destination][0], source.port)
            self.network.count(source, packet, mbps * seconds / 8e-6, self.shares.get(name))

    def _quiet(self):
        return all(switch.settled for switch in self.controller.loop.switches.all.values())

    def _deliver(self):
        """Each queue keeps its order, and the queues interleave at random."""
        awake = [switch for switch in self.network.switches.values() if not switch.mute]
        turns = [
            (switch, inbound)
            for switch in awake
            for inbound, queue in ((True, switch.inbox), (False, switch.outbox))
            for _ in range(
                self.rng.randint(0, len(queue)) if self.delays and self.rng.random() < 0.5 else len(queue)
            )
        ]
        self.rng.shuffle(turns)
        moved = False
        for switch, inbound in turns:
            if inbound and switch.inbox and switch.busy_until <= self.timer.elapsed:
                moved = True
                self.network.obey_next(switch)
            elif not inbound and switch.outbox:
                moved = True
                self.hear(switch.dpid, switch.outbox.popleft())
        return moved

    def hear(self, dpid, notice):
        self.notices.append((dpid, notice))
