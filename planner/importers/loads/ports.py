"""Finds the link that each polled interface belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterable

from planner.files.text import Note
from planner.importers.names import some
from planner.importers.readers.network import Cable
from planner.importers.readers.series import Series
from planner.model.scenario import Scenario

Port = tuple[str, str]  # a router and an interface

_BUNDLE = re.compile(r"(ae|po|port-?channel|bundle-?ether|be|bond|lag-?|eth-?trunk) ?\d+", re.IGNORECASE)


def port_of(series: Series) -> Port:
    return series.source or series.destination or "", series.interface


def peers(
    series: Iterable[Series], scenario: Scenario, cables: Iterable[Cable], note: Note
) -> dict[Port, str]:
    """The router at the far end: by the topology's interface names, else by the interface's description."""
    listed: dict[str, dict[str, str]] = defaultdict(dict)  # by router and interface
    for cable in cables:
        for end in (cable, cable.reversed()):
            if end.a_interface:
                listed[end.a][end.a_interface] = end.b
    descriptions = {port_of(one): one.description for one in series}
    found = {}
    for router, interface in descriptions:
        alike = [name for name in listed[router] if _same_interface(name, interface)]
        if len(alike := [interface] if interface in alike else alike) == 1:
            found[router, interface] = listed[router][alike[0]]
    known = {(router, peer) for (router, _), peer in found.items()}
    described: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (router, interface), text in descriptions.items():
        neighbours = [k.b if k.a == router else k.a for k in scenario.links if router in (k.a, k.b)]
        named = [peer for peer in neighbours if _mentions(text, peer)]
        if len(named) == 1 and (router, named[0]) not in known and (router, interface) not in found:
            described[router, named[0]].append(interface)
    guessed = {(router, one): peer for (router, peer), names in described.items() for one in distinct(names)}
    if placed := [f"{router} {name} to {peer}" for (router, name), peer in guessed.items()]:
        note(f"interfaces placed by their descriptions: {some(placed)}")
    return found | guessed


def distinct(interfaces: list[str]) -> list[str]:
    """Those of one link that count nothing twice: a bundle but not its members, a port but not its units."""
    whole = [name for name in interfaces if name.rpartition(".")[0] not in interfaces]
    return [name for name in whole if _BUNDLE.match(name)] or whole


def _mentions(description: str, router: str) -> bool:
    host = router if re.fullmatch(r"[\d.]+", router) else router.partition(".")[0]
    return bool(re.search(rf"(?<![^\W_])(?<![\d/]){re.escape(host)}(?![^\W_]|/)", description, re.IGNORECASE))


def _same_interface(one: str, other: str) -> bool:
    """Gi0/1 is GigabitEthernet0/1."""
    (kind, number), (other_kind, other_number) = (
        re.findall(r"^([a-z-]*)(.*)", name.casefold().replace(" ", ""), re.DOTALL)[0] for name in (one, other)
    )
    short, long = sorted((kind, other_kind), key=len)
    return number == other_number and (
        short == long or (len(short) > 1 and bool(number) and long.startswith(short))
    )
