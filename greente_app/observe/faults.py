"""Names what is wrong with the network, for the status and the events."""

from collections.abc import Iterator

from greente_app.config import Config
from greente_app.model.equipment import Cable, Equipment
from greente_app.model.events import Fault, Note
from greente_app.model.network import NetworkModel
from greente_app.model.snapshot import Snapshot
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept


class Inspector:
    def __init__(self, journal: Journal, equipment: Kept[Equipment]) -> None:
        self._journal = journal
        self._equipment = equipment
        self._shut: set[Cable] = set()

    def faults(self, seen: Snapshot, config: Config) -> list[Fault]:
        if not seen.complete:
            return []
        shut = {cable for cable, state in seen.cards.items() if state == "shut"}
        for cable in shut - self._shut:
            message = f"{_card(seen.model, cable)} was shut by the operator, and will not be woken."
            self._journal.record(Note("port", message, "warning"))
        self._shut = shut
        return [*self._broken(seen), *_missing(seen.model, config), *self._forgotten(seen)]

    def _broken(self, seen: Snapshot) -> Iterator[Fault]:
        model, overdue = seen.model, self._equipment.value.overdue
        for dpid in seen.lost:
            problem = "did not wake" if dpid in overdue else "is not connected"
            yield Fault("router", f"Router {model.names[dpid]} {problem}.", dpid)
        for cable in seen.unusable:
            if seen.cards[cable] == "failed" and seen.lost.isdisjoint(end.dpid for end in cable.ends):
                problem = "did not wake" if cable in overdue else "has failed"
                yield Fault("cable", f"{_card(model, cable)} {problem}.", cable)

    def _forgotten(self, seen: Snapshot) -> Iterator[Fault]:
        equipment = self._equipment.value
        if equipment.incomplete and (ports := seen.unexplained_down_ports()):
            advice = "Restart with `greente controller --wake-ports` to wake every port."
            message = f"The database was lost, and {len(ports)} ports are down that may be asleep."
            yield Fault("memory", f"{message} {advice}")
        elif equipment.incomplete and not seen.lost:
            equipment.incomplete = False
            self._equipment.touch()


def _missing(model: NetworkModel, config: Config) -> Iterator[Fault]:
    for link in config.scenario.links if config.scenario else ():
        found = model.links[link.name].cards if link.name in model.links else 0
        if found < link.cards and not link.maintenance:
            message = f"Only {found} of the {link.cards} cables of {link.name} have been found."
            yield Fault("link", message, link.name)


def _card(model: NetworkModel, cable: Cable) -> str:
    link = model.link_of[cable]
    return f"The card of {link.name} on port {model.end_at(cable, link.a).port} of {link.a}"
