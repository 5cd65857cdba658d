"""Names what is wrong with the network, from what is seen now."""

import itertools
import shlex
from collections.abc import Iterator

from greente_app.config import Config
from greente_app.model.equipment import Cable, Equipment
from greente_app.model.events import Fault, Note
from greente_app.model.network import NetworkModel
from greente_app.model.routes import Pair
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.observe.modelling import UNKNOWN_SPEED_MBPS
from greente_app.observe.placing import UNPLACED
from greente_app.observe.shadows import Shadow, shadows
from greente_app.southbound.conversation import Switch
from greente_app.southbound.switches import Switches
from greente_app.store.journal import Journal
from greente_app.store.kept import Kept

MOST_SHADOWS = 10  # named for each switch
LOSS_SECONDS = 1.0  # a shorter loss is over before anyone could read of it
RETIRE = "If it is gone for good, run: greente retire"


class Inspector:
    def __init__(
        self, timer: Timer, journal: Journal, switches: Switches, equipment: Kept[Equipment]
    ) -> None:
        self._timer = timer
        self._journal = journal
        self._switches = switches
        self._equipment = equipment
        self._seen_up: set[Cable] = set()
        self._judged: tuple[object, set[Pair]] = None, set()
        self._cut_off: dict[Pair, float] = {}  # with the time from which that is a fault
        self._forwarded: set[Pair] = set()  # at any time
        self._shadows: dict[int, tuple[object, list[Shadow]]] = {}
        self.forwarding = False  # every pair has a whole path over cables that probes cross

    def faults(self, seen: Snapshot, config: Config) -> list[Fault]:
        rivalries = [fault for switch in self._switches.all.values() for fault in _rivalry(seen, switch)]
        if not seen.complete:  # routers may only be late, but a cable between two that are here has failed
            return [*rivalries, *(fault for fault in self._broken(seen, config) if fault.kind == "cable")]
        shadows = [
            (switch.dpid, one) for switch in self._switches.reachable() for one in self._shadows_in(switch)
        ]
        self._follow_pairs(seen, config)
        self.forwarding = not self._cut_off and not any(one.is_total for _, one in shadows)
        return [
            *self._losses(seen),
            *rivalries,
            *(
                Fault(
                    "shadow",
                    f"Someone else's rule on {seen.model.names.get(dpid)} takes packets from ours: {one}",
                    (dpid, one.rule.selector),
                )
                for dpid, one in shadows
            ),
            *self._broken(seen, config),
            *self._groups(seen),
            *self._shut(seen),
            *self._edges(seen, config),
            *_links(seen.model, config),
            *_blindness(seen),
            *self._forgotten(seen),
        ]

    def _follow_pairs(self, seen: Snapshot, config: Config) -> None:
        """Rules that a switch has yet to confirm mend nothing."""
        key = seen.model, seen.routes, seen.working
        if key != self._judged[0]:
            up = {end for cable in seen.working for end in cable.ends}
            whole = {pair for pair, route in seen.routes.items() if all(map(up.issuperset, route))}
            self._judged = key, set(seen.model.pairs.values()) - whole
            self._forwarded |= whole - self._cut_off.keys()
        now, broken = self._timer.monotonic(), self._judged[1]
        if all(switch.settled for switch in self._switches.reachable()):
            self._forwarded |= self._cut_off.keys() - broken
            self._cut_off = {pair: since for pair, since in self._cut_off.items() if pair in broken}
        for pair in broken - self._cut_off.keys():
            self._cut_off[pair] = now + (
                LOSS_SECONDS if pair in self._forwarded else config.timing.startup_seconds
            )

    def _losses(self, seen: Snapshot) -> Iterator[Fault]:
        now, names = self._timer.monotonic(), seen.model.names
        if lost := sorted(pair for pair, since in self._cut_off.items() if since <= now):
            first = ">".join(names.get(dpid, "") for dpid in lost[0])
            yield Fault("loss", f"{len(lost)} pairs have no path that is seen to work, among them {first}.")

    def _shadows_in(self, switch: Switch) -> list[Shadow]:
        key = [rule[:2] for rule in switch.foreign], switch.revision
        if self._shadows.get(switch.dpid, (None,))[0] != key:
            found = itertools.islice(shadows(switch.tables.rules, switch.foreign), MOST_SHADOWS)
            self._shadows[switch.dpid] = key, list(found)
        return self._shadows[switch.dpid][1]

    def _broken(self, seen: Snapshot, config: Config) -> Iterator[Fault]:
        model, overdue = seen.model, self._equipment.value.overdue
        for dpid in seen.lost:
            problem = "did not wake" if dpid in overdue else "is not connected"
            listed = any(switch.dpid == dpid for switch in config.switches)
            advice = "" if listed else f" {RETIRE} --router {shlex.quote(model.names[dpid])}"
            yield Fault("router", f"Router {model.names[dpid]} {problem}.{advice}", dpid)
        for cable, state in seen.cards.items():
            if not overdue.isdisjoint(model.behind.get(cable, ())):
                continue  # its group is named
            if state == "failed" and seen.lost.isdisjoint(end.dpid for end in cable.ends):
                problem = "did not wake" if cable in overdue else "has failed"
            elif state == "asleep" and cable in seen.portless and not _may_vanish(seen, config, cable):
                problem = "is asleep, but a port of it is missing, so it may not wake"
            else:
                continue
            link = model.link_of[cable]
            advice = f"{RETIRE} {shlex.quote(link.name)} --port={model.end_at(cable, link.a).port}"
            yield Fault("cable", f"{_card(model, cable)} {problem}. {advice}", cable)

    def _groups(self, seen: Snapshot) -> Iterator[Fault]:
        model = seen.model
        for group in seen.groups:
            name = f"Group {group.name} of {model.names[group.dpid]}"
            if group in self._equipment.value.overdue:
                advice = "Traffic is routed round it, and it is still being ordered on."
                yield Fault("group", f"{name} did not wake. {advice}", (group, "overdue"))
            elif group in seen.held:
                yield Fault("group", f"{name} is left on: {seen.held[group]}.", group)
        for router, why in {
            router: why for (router, _), why in model.doubts.items() if UNPLACED in why
        }.items():
            advice = "List its cables with their ports, and number those in the switch's `ports`."
            yield Fault("socket", f"All groups of {router} stay on. {why} {advice}", router)

    def _shut(self, seen: Snapshot) -> Iterator[Fault]:
        """We set both ends down. So a cable found like that may be asleep, whatever our record says."""
        for cable, state in seen.cards.items():
            if state != "shut":
                if cable in seen.working:
                    self._seen_up.add(cable)
                    self._note_shut(cable, False)
            elif not cable.shut and (cable in self._seen_up or not seen.down_ports.issuperset(cable.ends)):
                message = f"{_card(seen.model, cable)} was shut by the operator, and will not be woken."
                self._journal.record(Note("port", message, "warning"))
                self._note_shut(cable, True)
            elif not cable.shut and not seen.model.link_of[cable].maintenance:
                message = f"{_card(seen.model, cable)} was found down at both ends, with no record of why."
                advice = "If you shut it, put the link in maintenance. If not, restart with `--wake-ports`."
                yield Fault("cable", f"{message} {advice}", cable)

    def _note_shut(self, cable: Cable, shut: bool) -> None:
        if cable.shut != shut:
            cable.shut = shut
            self._equipment.touch()

    def _edges(self, seen: Snapshot, config: Config) -> Iterator[Fault]:
        names = seen.model.names
        for end in sorted(config.edge_ports):
            if end.dpid in seen.reachable and not ((port := self._switches.port(end)) and port.up):
                problem = "is down" if port else "does not exist"
                yield Fault("edge", f"Edge port {end.port} of {names[end.dpid]} {problem}.", end)
        for hop, place in seen.silent.intersection(config.routing.next_hops):
            message = (
                f"The next hop {hop} on port {place.end.port} of {names[place.end.dpid]} does not answer."
            )
            yield Fault("edge", message, (hop, place))

    def _forgotten(self, seen: Snapshot) -> Iterator[Fault]:
        equipment = self._equipment.value
        if equipment.incomplete and (ports := seen.unexplained_down_ports()):
            advice = "Restart with `greente controller --wake-ports` to wake every port."
            message = f"The database was lost, and {len(ports)} ports are down that may be asleep."
            yield Fault("memory", f"{message} {advice}")
        elif equipment.incomplete and not seen.lost:
            equipment.incomplete = False
            self._equipment.touch()


def _may_vanish(seen: Snapshot, config: Config, cable: Cable) -> bool:
    """Ports leave the list as their card, group or chassis loses power, and may return some time after it."""
    groups = (config.powers_off(group.dpid, group.name) for group in seen.model.behind.get(cable, ()))
    return any(config.powers_off(end.dpid) for end in cable.ends) or any(groups)


def _rivalry(seen: Snapshot, switch: Switch) -> Iterator[Fault]:
    if switch.rivals:
        kept, *others = switch.rivals
        name = seen.model.names.get(switch.dpid)
        claim = f"More than one switch has the datapath id {switch.dpid:016x} of {name}."
        yield Fault("rival", f"{claim} In use: {kept}. Ignored: {', '.join(others)}.", switch.dpid)


def _links(model: NetworkModel, config: Config) -> Iterator[Fault]:
    given = {link.name: link for link in config.scenario.links} if config.scenario else {}
    for name, link in given.items():
        found = model.links[name].cards if name in model.links else 0
        if found < link.cards and not link.maintenance:
            yield Fault("link", f"Only {found} of the {link.cards} cables of {name} have been found.", name)
    for name, bundle in model.bundles.items():
        stated = given[name].card_capacity_mbps if name in given else config.defaults.card_capacity_mbps
        speed = min((cable.speed_mbps for cable in bundle if cable.speed_mbps), default=0.0)
        if not (stated or speed) and any(cable.power == "on" for cable in bundle):
            message = f"The ports of {name} report no speed, so {UNKNOWN_SPEED_MBPS:g} Mbit/s is a guess."
            yield Fault(
                "speed", f"{message} Give it in the scenario, or as defaults.card_capacity_mbps.", name
            )
        elif stated and 0 < speed * config.measurement.scale < stated:
            message = f"A card of {name} runs at {speed:g} Mbit/s, not {stated:g}."
            yield Fault("speed", message, name)


def _blindness(seen: Snapshot) -> Iterator[Fault]:
    for dpid in seen.unmeasured:
        message = f"The byte counters of {seen.model.names.get(dpid)} cannot be read, so everything stays on."
        yield Fault("counters", message, dpid)


def _card(model: NetworkModel, cable: Cable) -> str:
    link = model.link_of[cable]
    return f"The card of {link.name} on port {model.end_at(cable, link.a).port} of {link.a}"
