"""From a router's model and the ports of its cables, to its power groups."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from planner.errors import InputError
from planner.files.text import Note
from planner.model.router_models import RouterModel, Socket
from planner.model.scenario import Cable, Group, Scenario

NAMES_SHOWN = 6


@dataclass(frozen=True)
class Fitting:
    model: RouterModel
    customer_ports: tuple[str, ...] | None = None  # None: not known


class _Panel:
    """One router's ports."""

    def __init__(self, router: str, model: RouterModel) -> None:
        self.router, self.model = router, model
        self._names: dict[Socket, list[str]] = {}
        self._customers: set[tuple[int, int]] = set()  # engines

    def plug(self, port: str, place: str, for_customers: bool = False) -> str:
        """Returns the port's group."""
        try:
            socket = self.model.socket(port)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        for other in self._names.get(socket, ()):
            # The lanes of a breakout cable, such as 0/0/4:1, share a port.
            if not (":" in port and ":" in other and port.split(":")[1] != other.split(":")[1]):
                raise InputError(f"{place}: port {port!r} of router {self.router!r} is already in use")
        self._names.setdefault(socket, []).append(port)
        if for_customers:
            self._customers.add(self.model.engine(socket))
        return _engine_name(self.model.engine(socket))

    def free_port(self, place: str, on_an_empty_engine: bool = False) -> str:
        """The first one, on an engine that customers do not use if there is any."""
        model = self.model
        shunned = set(map(model.engine, self._names)) if on_an_empty_engine else self._customers
        free = [socket for socket in model.sockets if socket not in self._names]
        if not free:
            raise InputError(f"{place}: all {len(model.sockets)} ports of router {self.router!r} are in use")
        slot, port = next((socket for socket in free if model.engine(socket) not in shunned), free[0])
        return f"{slot}/{port}"

    def groups(self) -> tuple[Group, ...]:
        """Only cards and engines with a port in use: the rest is off already, and no saving of a plan's."""
        model, groups = self.model, {}
        for engine, fitted in sorted(Counter(map(model.engine, self._names)).items()):
            card = f"lc{engine[0]}"
            groups[card] = Group(
                name=card, power_w=model.line_card_w, wake_seconds=model.line_card_wake_seconds
            )
            groups[_engine_name(engine)] = Group(
                name=_engine_name(engine),
                parent=card,
                power_w=model.engine_w + fitted * model.optic_w,
                wake_seconds=model.engine_wake_seconds,
                always_on=engine in self._customers,
            )
        return tuple(groups.values())


def with_models(scenario: Scenario, fittings: Mapping[str, Fitting], note: Note) -> Scenario:
    """Gives the fitted routers their groups. What has to be made up or assumed is noted."""
    panels = {name: _Panel(name, fitting.model) for name, fitting in fittings.items()}
    for index, router in enumerate(scenario.routers):
        if router.name in panels and router.groups:
            raise InputError(f"routers[{index}]: give a model or groups, not both")
        for port in (router.name in panels and fittings[router.name].customer_ports) or ():
            panels[router.name].plug(port, f"routers[{index}].customer_ports", for_customers=True)
    cables: list[list[dict[str, Any]]] = []
    unplugged = []
    for index, link in enumerate(scenario.links):
        ends = {end: panels[name] for end, name in (("a", link.a), ("b", link.b)) if name in panels}
        cables.append([dict(cable) for cable in link.cables or [Cable()] * link.cards * bool(ends)])
        for number, cable in enumerate(cables[-1]):
            for end, panel in ends.items():
                place = f"links[{index}].cables[{number}].{end}"
                if cable[f"{end}_port"] is None:
                    unplugged.append((link.name, cable, end, panel, f"links[{index}]"))
                else:
                    cable[f"{end}_group"] = panel.plug(cable[f"{end}_port"], f"{place}_port")
    _assume_customers(scenario, {n: p for n, p in panels.items() if fittings[n].customer_ports is None}, note)
    for _, cable, end, panel, place in unplugged:
        cable[f"{end}_port"] = panel.free_port(place)
        cable[f"{end}_group"] = panel.plug(cable[f"{end}_port"], place)
    if made_up := list(dict.fromkeys(name for name, *_ in unplugged)):
        note(
            f"made up the cabling of {_listed(made_up)}: each link takes the next free ports. "
            "The saving depends on the cabling, so give the real ports"
        )
    routers = [
        router.model_copy(update={"groups": panels[router.name].groups()})
        if router.name in panels
        else router
        for router in scenario.routers
    ]
    links = [
        link.model_copy(update={"cables": tuple(Cable(**cable) for cable in own)})
        for link, own in zip(scenario.links, cables, strict=True)
    ]
    return scenario.model_copy(update={"routers": tuple(routers), "links": tuple(links)})


def _assume_customers(scenario: Scenario, panels: Mapping[str, _Panel], note: Note) -> None:
    """Traffic enters somewhere, and that engine cannot sleep. With no demands yet, it may enter anywhere."""
    edges = {end for demand in scenario.demands for end in (demand.src, demand.dst)}
    assumed = [name for name in panels if name in edges or not edges]
    for name in assumed:
        port = panels[name].free_port("customer_ports", on_an_empty_engine=True)
        panels[name].plug(port, "customer_ports", for_customers=True)
    if assumed:
        note(
            f"assumed that customers' ports keep one more engine awake at {_listed(assumed)}; "
            "name the real ones by a router's customer_ports, or mark their groups always_on"
        )


def _engine_name(engine: tuple[int, int]) -> str:
    return f"lc{engine[0]}/e{engine[1]}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
