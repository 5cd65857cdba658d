"""Finds cables with LLDP probes, confirms them after a wake, and notices when they go silent."""

from collections import Counter
from collections.abc import Iterator

from greente_app.context import Context, Every
from greente_app.network.inventory import Inventory
from greente_app.network.switches import Switches
from greente_app.openflow.messages import End, Port, SendProbe

QUICK_SECONDS = 0.05  # between probes of a port that has just come up
QUICK_PROBES = 30
MISSED_PROBES = 5


class Discovery:
    def __init__(self, context: Context, switches: Switches, inventory: Inventory) -> None:
        self._context = context
        self._switches = switches
        self._inventory = inventory
        self._quick, self._regular = Every(context.timer), Every(context.timer)
        self._tries: Counter[End] = Counter()  # quick probes since the port came up
        self._missed: Counter[End] = Counter()

    @property
    def busy(self) -> bool:
        """Whether a cable may be about to turn up."""
        return any(
            end not in self._inventory.at and self._tries[end] < QUICK_PROBES for end, _ in self.up_ports()
        )

    def core_ports(self) -> Iterator[tuple[End, Port]]:
        edge = self._context.config.edge_ports
        for switch in self._switches.reachable():
            for number, port in switch.ports.items():
                if (switch.dpid, number) not in edge:
                    yield End(switch.dpid, number), port

    def up_ports(self) -> Iterator[tuple[End, Port]]:
        return ((end, port) for end, port in self.core_ports() if port.up)

    def hurry(self) -> None:
        self._tries.clear()

    def port_went_down(self, end: End) -> None:
        self._tries.pop(end, None)
        if cable := self._inventory.at.get(end):
            self._inventory.heard.difference_update(cable.ends)

    def hear(self, end: End, sender: End) -> None:
        edge, port = self._context.config.edge_ports, self._switches.port(end)
        if end in edge or sender in edge or end.dpid == sender.dpid or port is None:
            return
        cable = self._inventory.at.get(end)
        if cable is None or sender not in cable.ends:
            self._inventory.add_cable(end, sender, port.speed_mbps)
            self._inventory.heard.add(sender)  # so that a new cable does not start out as failed
        self._inventory.heard.add(end)
        self._missed.pop(end, None)

    def step(self) -> None:
        regular = self._regular.passed(self._context.config.timing.probe_seconds)
        if not (regular or self._quick.passed(QUICK_SECONDS)):
            return
        for switch in list(self._switches.reachable()) if regular else ():
            self._switches.read_ports(switch)  # also shows that the switch still answers
        for end, port in self.core_ports():
            cable = self._inventory.at.get(end)
            if not port.up:
                self.port_went_down(end)
            elif regular:
                self._switches.tell(end.dpid, [SendProbe(port)])
                if cable and self._inventory.ports_up(cable):
                    self._expect(end)
            elif not (cable and self._inventory.works(cable)):
                waking = cable is not None and self._inventory.state(cable) == "waking"
                if waking or self._tries[end] < QUICK_PROBES:
                    self._tries[end] += 1
                    self._switches.tell(end.dpid, [SendProbe(port)])

    def _expect(self, end: End) -> None:
        """Counts probes rather than seconds, so that our own stall fails no cable."""
        self._missed[end] += 1
        if self._missed[end] > MISSED_PROBES:
            self._inventory.heard.discard(end)
