"""Which switch, port, cable and host stands for each part of a scenario.

Uses the standard library alone, because the system's own `mn` imports it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.model.scenario import Scenario

FEW_SWITCHES = 30  # with more, the one process that is all of them needs a gentler pace
OPENFLOW_PORT = 6653
EDGE_PORT = 1
HOST_MTU = 1500
CABLE_MTU = 1600  # room for labels on a full-size packet


@dataclass(frozen=True)
class Switch:
    """A router. Its own name may be any text, so devices and commands use its number."""

    router: str
    dpid: int
    edge: bool

    @property
    def name(self) -> str:
        return f"s{self.dpid}"

    @property
    def host(self) -> str:
        return f"h{self.dpid}"

    @property
    def prefix(self) -> str:
        return f"{self._address(0)}/24"

    @property
    def gateway(self) -> str:
        return self._address(1)

    @property
    def host_address(self) -> str:
        return self._address(2)

    def device(self, port: int) -> str:
        return f"{self.name}-eth{port}"

    def _address(self, last: int) -> str:
        return f"10.{self.dpid // 256}.{self.dpid % 256}.{last}"


@dataclass(frozen=True)
class Cable:
    """One card of a link, counted from 0."""

    link: str
    card: int
    a: str
    a_port: int
    b: str
    b_port: int
    capacity_mbps: float


@dataclass(frozen=True)
class Wiring:
    switches: dict[str, Switch]  # by router
    cables: tuple[Cable, ...]

    @classmethod
    def of(cls, scenario: "Scenario") -> "Wiring":
        """A switch for each router, a cable for each card, and a host wherever a demand starts or ends."""
        edges = {end for demand in scenario.demands for end in (demand.src, demand.dst)}
        switches = {
            router.name: Switch(router.name, dpid, router.name in edges)
            for dpid, router in enumerate(scenario.routers, start=1)
        }
        last_port = dict.fromkeys(switches, EDGE_PORT)
        cables = []
        for link in scenario.links:
            for card in range(link.cards):
                last_port[link.a] += 1
                last_port[link.b] += 1
                ends = (link.a, last_port[link.a], link.b, last_port[link.b])
                cables.append(Cable(link.name, card, *ends, link.card_capacity_mbps))
        return cls(switches, tuple(cables))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Wiring":
        """The reverse of `dataclasses.asdict`."""
        switches = {router: Switch(**switch) for router, switch in fields["switches"].items()}
        return cls(switches, tuple(Cable(**cable) for cable in fields["cables"]))

    @property
    def edges(self) -> list[Switch]:
        return [switch for switch in self.switches.values() if switch.edge]

    def cables_of(self, link: str, card: int | None = None) -> list[Cable]:
        """One cable of a link, or all of them."""
        cables = [cable for cable in self.cables if cable.link == link and card in (None, cable.card)]
        if not cables:
            raise LookupError(
                f"the lab has no link {link!r}" + ("" if card is None else f" with card {card}")
            )
        return cables

    def devices(self, cable: Cable) -> tuple[str, str]:
        return self.switches[cable.a].device(cable.a_port), self.switches[cable.b].device(cable.b_port)


def etcd_port(controller: int, member: int) -> int:
    """Each controller calls ports of its own, so that one can be cut off alone."""
    return 12_379 + 10 * controller + member
