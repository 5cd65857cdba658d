"""Probes ports with LLDP: finds cables and edge ports, confirms a wake, and notices a silent cable."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from greente_app.config import Config
from greente_app.model.openflow import End, Notice, Port, ProbeHeard, Request, SendProbe
from greente_app.model.timing import Every, Timer
from greente_app.observe.gauge import Gauge
from greente_app.observe.inventory import Inventory
from greente_app.observe.silence import Silence
from greente_app.southbound.conversation import Exchange
from greente_app.southbound.switches import Switches

QUICK_SECONDS = 0.05  # between probes of a port that has just come up
QUICK_PROBES = 30
MOST_PROBES_A_SECOND = 250  # each costs the framework a millisecond; a large network's rounds are longer
EDGE_PROBES = 12  # unanswered while every switch listens, they make a port an edge
GAUGE_ROUNDS = 5  # each round of probes measures one cable in so many again


class Discovery:
    def __init__(self, config: Config, timer: Timer, switches: Switches, inventory: Inventory) -> None:
        self.config = config
        self._timer = timer
        self._switches = switches
        self._inventory = inventory
        self._gauge: Gauge[End] = Gauge()  # each direction, at the end that receives
        self._quick, self._awake, self._regular = Every(timer), Every(timer), Every(timer)
        self._rounds = 0
        self._last_round: dict[int, Exchange] = {}
        self._tries: Counter[End] = Counter()  # quick probes since the port came up
        self.silence = Silence(timer, switches, inventory)
        self._looped: set[End] = set()  # joined to another port of the same switch

    @property
    def busy(self) -> bool:
        """Whether a cable or an edge port may be about to turn up."""
        enough = EDGE_PROBES if self.config.learns_edges else QUICK_PROBES
        unmeasured = (cable for cable in self._inventory.cables if cable.carries is None)
        return any(self._tries[end] < enough for end in self.loose_ends()) or (
            self._gauge.busy and any(map(self._inventory.works, unmeasured))
        )

    def core_ports(self) -> Iterator[tuple[End, Port]]:
        """All that the config does not list as edges. A learned edge may yet turn out to be a cable."""
        edge = self.config.edge_ports
        for switch in self._switches.reachable():
            for number, port in switch.ports.items():
                if (switch.dpid, number) not in edge:
                    yield End(switch.dpid, number), port

    def up_ports(self) -> Iterator[tuple[End, Port]]:
        return ((end, port) for end, port in self.core_ports() if port.up)

    def loose_ends(self) -> Iterator[End]:
        """Live ports that are no known cable's."""
        return (end for end, _ in self.up_ports() if end not in self._inventory.at)

    def hurry(self) -> None:
        self._tries.clear()

    def port_went_down(self, end: End) -> None:
        self._tries.pop(end, None)
        self._looped.discard(end)
        if cable := self._inventory.at.get(end):
            self._inventory.heard.difference_update(cable.ends)
            for either in cable.ends:
                self._gauge.forget(either)
                self.silence.broken(either)

    def packet_arrived(self, end: End) -> None:
        """Traffic for us shows life, and may crowd out the probes of the cable that it came by."""
        self.silence.broken(end)
        self._gauge.disturb(end)

    def is_routine(self, dpid: int, notice: Notice) -> bool:
        """Whether it only shows again that a cable works."""
        if (
            not isinstance(notice, ProbeHeard)
            or notice.size
            or (end := End(dpid, notice.port)) not in self._inventory.heard
        ):
            return False
        return notice.sender in self._inventory.at[end].ends

    def probe_arrived(self, dpid: int, probe: ProbeHeard) -> None:
        config, inventory = self.config, self._inventory
        end, sender = End(dpid, probe.port), probe.sender
        port = self._switches.port(end)
        if end in config.edge_ports or sender in config.edge_ports or port is None:
            return
        if end.dpid == sender.dpid:
            for looped in (end, sender) if end != sender else ():
                self._looped.add(looped)
                inventory.set_edge(looped, False)
            return
        cable = inventory.at.get(end)
        if cable is None or sender not in cable.ends:
            if not self._switches.port(sender):  # it has been renumbered since
                return
            cable = inventory.add_cable(end, sender)
            inventory.set_speed(cable)
            inventory.heard.add(sender)  # so that a new cable does not start out as failed
            for either in cable.ends:
                self._gauge.forget(either)
        inventory.heard.add(end)
        self.silence.broken(end)
        if probe.size:
            self._gauge.arrived(end, probe.size)
            if end in self._gauge.sizes and sender in self._gauge.sizes:
                inventory.set_size(cable, min(self._gauge.sizes[either] for either in cable.ends))

    def step(self) -> None:
        seconds = max(
            self.config.timing.probe_seconds, 4 * len(self._inventory.cables) / MOST_PROBES_A_SECOND
        )
        self.silence.step(seconds / 2)
        regular = self._regular.passed(seconds)
        awake_too = self._awake.passed(0.0 if regular else seconds / 2)
        if not (awake_too or self._quick.passed(QUICK_SECONDS)):
            return
        for switch in list(self._switches.reachable()) if regular else ():
            self._switches.read_ports(switch)  # also shows that the switch still answers
        listening = all(switch.is_listening for switch in self._switches.all.values() if switch.connected)
        probes: defaultdict[int, list[Request]] = defaultdict(list)
        # No switch gets more quick probes before it has dealt with the last, or they would pile up.
        behind = {dpid for dpid, exchange in self._last_round.items() if not exchange.done}
        for end, port in self.core_ports():
            cable = self._inventory.at.get(end)
            if not port.up or (cable and cable.power == "off"):
                self.port_went_down(end)
            elif regular or (awake_too and cable):
                probes[end.dpid].append(SendProbe(port))
            elif end.dpid not in behind and not (cable and self._inventory.works(cable)):
                waking = cable is not None and self._inventory.state(cable) == "waking"
                if waking or (self._tries[end] < QUICK_PROBES and (cable or listening)):
                    self._tries[end] += 1
                    probes[end.dpid].append(SendProbe(port))
        for dpid, some in probes.items():
            if awake_too:
                self._switches.tell(dpid, some)
            else:
                self._last_round[dpid] = self._switches.barrier(dpid, some)
        self._rounds += regular
        self._measure_cables(again=regular)
        if self.config.learns_edges:
            self._learn_edges()

    def _measure_cables(self, *, again: bool) -> None:
        gauge, inventory = self._gauge, self._inventory
        for index, cable in enumerate(inventory.cables):
            works, its_turn = inventory.works(cable), again and (index + self._rounds) % GAUGE_ROUNDS == 0
            for end in cable.ends:
                if not works:
                    gauge.forget(end)
                elif its_turn or end not in gauge.sizes:
                    gauge.measure(end, self.config.forwarding.mtu, cable.carries)
        for end, sizes in gauge.bursts(self._timer.monotonic()):
            far = inventory.at[end].other(end) if end in inventory.at else None
            if far and (port := self._switches.port(far)):
                self._switches.tell(far.dpid, [SendProbe(port, size) for size in sizes])
            else:
                gauge.forget(end)

    def _learn_edges(self) -> None:
        """An edge stays one while it is down: its switch must not sleep through the host's return."""
        for end in self.loose_ends():
            if self._tries[end] >= EDGE_PROBES and end not in self._looped:
                self._inventory.set_edge(end, True)
        for end in list(self._inventory.learned_edges):
            if self._switches.is_reachable(end.dpid) and not self._switches.port(end):
                self._inventory.set_edge(end, False)
