"""Names what is wrong with the network and the database, for the status and the events."""

from collections.abc import Iterator

from greente_app.context import Context
from greente_app.control.decider import Decider
from greente_app.network.network import Network
from greente_app.openflow.messages import End
from greente_app.store.records import Cable

Finding = tuple[str, str]  # subject, message


class Health:
    def __init__(self, context: Context, network: Network, decider: Decider) -> None:
        self._context = context
        self._network = network
        self._decider = decider
        self._reported: dict[str, str] = {}
        self._shut: set[Cable] = set()
        self._loss_seen = False

    def unexplained_down_ports(self) -> list[End]:
        """Ports that are set down, though not by us as far as we remember."""
        at = self._network.inventory.at
        ports = self._network.discovery.core_ports()
        return [end for end, port in ports if not port.enabled and (end not in at or at[end].power == "on")]

    def check(self) -> None:
        found = dict((*self._equipment(), *self._coverage(), *self._memory()))
        for subject in self._reported.keys() | found.keys():
            self._context.fault(subject, found.get(subject))
        self._reported = found

    def _equipment(self) -> Iterator[Finding]:
        model, inventory = self._network.model, self._network.inventory
        lost = self._network.lost()
        for dpid in lost:
            problem = "did not wake" if dpid in inventory.overdue else "is not connected"
            yield f"router {dpid}", f"Router {model.names[dpid]} {problem}."
        shut = set()
        for cable, link in model.link_of.items():
            state, near = inventory.state(cable), model.end_at(cable, link.a)
            card = f"The card of {link.name} on port {near.port} of {link.a}"
            if state == "failed" and lost.isdisjoint(end.dpid for end in cable.ends):
                yield (
                    f"cable {cable.ends}",
                    f"{card} {'did not wake' if cable in inventory.overdue else 'has failed'}.",
                )
            elif state == "shut":
                shut.add(cable)
                if cable not in self._shut:
                    self._context.record(
                        "port", f"{card} was shut by the operator, and will not be woken.", "warning"
                    )
        self._shut = shut

    def _coverage(self) -> Iterator[Finding]:
        model, scenario = self._network.model, self._context.config.scenario
        for link in scenario.links if scenario else ():
            found = model.links[link.name].cards if link.name in model.links else 0
            if found < link.cards and not link.maintenance:
                yield (
                    f"link {link.name}",
                    f"Only {found} of the {link.cards} cables of {link.name} have been found.",
                )
        reaction, wanted = self._decider.reaction, self._decider.wanted
        if reaction and (pairs := reaction.unreachable):
            yield "unreachable", f"There is no way for {len(pairs)} pairs, among them {pairs[0]}."
        for name in self._decider.labelling.too_narrow:
            mtu = self._context.config.forwarding.mtu
            yield f"size {name}", f"{name} drops labelled packets of {mtu} bytes. Raise its ports' MTU."
        if wanted and not wanted.goal.may_remove:
            yield (
                "hold",
                "Nothing more is put to sleep: traffic may be on paths that the controller cannot move.",
            )

    def _memory(self) -> Iterator[Finding]:
        store = self._context.store
        equipment = store.documents.equipment
        if store.is_new and self._network.found_our_paths and not self._loss_seen:
            self._context.record(
                "database", "The database is new, but the switches hold our paths.", "warning"
            )
            self._loss_seen = equipment.incomplete = True
            store.changed("equipment")
        if equipment.incomplete and (ports := self.unexplained_down_ports()):
            advice = "Restart with `greente controller --wake-ports` to wake every port."
            yield (
                "memory",
                f"The database was lost, and {len(ports)} ports are down that may be asleep. {advice}",
            )
        elif equipment.incomplete and not self._network.lost():
            equipment.incomplete = False
            store.changed("equipment")
