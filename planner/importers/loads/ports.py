"""Finds the link that each polled interface belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from planner.files.text import Note
from planner.importers.names import some
from planner.importers.readers.measured import Measured
from planner.importers.readers.network import Cable
from planner.importers.readers.series import Series
from planner.model.scenario import Scenario

Port = tuple[str, str]  # a router and an interface

_ALIKE = 0.05  # two ends of a cable differ a little, as they are polled at different moments
_MOST_ROWS = 200
_BUNDLE = re.compile(r"(ae|po|port-?channel|bundle-?ether|be|bond|lag-?|eth-?trunk) ?\d+", re.IGNORECASE)


def port_of(series: Series) -> Port:
    return series.source or series.destination or "", series.interface


def peers(
    series: Iterable[Series], scenario: Scenario, cables: Iterable[Cable], note: Note
) -> dict[Port, str]:
    """The router at the far end: by the topology's interface names, else by what the interface is called."""
    listed: dict[str, dict[str, str]] = defaultdict(dict)  # by router and interface
    for cable in cables:
        for end in (cable, cable.reversed()):
            if end.a_interface:
                listed[end.a][end.a_interface] = end.b
    descriptions = {port_of(one): one.description for one in series}
    found = {}
    for router, interface in descriptions:
        # A port's unit 0 stands for it, unless the port is polled too.
        port = interface if (router, interface.removesuffix(".0")) in descriptions else interface[:-2]
        alike = [name for name in listed[router] if _same_interface(name, interface)]
        alike = alike or [name for name in listed[router] if _same_interface(name, port)]
        if len(alike := [interface] if interface in alike else alike) == 1:
            found[router, interface] = listed[router][alike[0]]
    known = {(router, peer) for (router, _), peer in found.items()}
    described: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (router, interface), text in descriptions.items():
        neighbours = [k.b if k.a == router else k.a for k in scenario.links if router in (k.a, k.b)]
        named = [peer for peer in neighbours if _mentions(text, peer)]
        named = named or [peer for peer in neighbours if _mentions(interface, peer) and peer[:1].isalpha()]
        if len(named) == 1 and (router, named[0]) not in known and (router, interface) not in found:
            described[router, named[0]].append(interface)
    guessed = {(router, one): peer for (router, peer), names in described.items() for one in distinct(names)}
    if placed := [f"{router} {name} to {peer}" for (router, name), peer in guessed.items()]:
        note(f"interfaces placed by their descriptions: {some(placed)}")
    return found | guessed


def facing(measured: Measured, placed: Mapping[Port, str], scenario: Scenario, note: Note) -> dict[Port, str]:
    """For a link not yet placed: two interfaces are its ends if each receives what the other sends."""
    ways: dict[Port, dict[bool, int]] = defaultdict(dict)
    for column, one in enumerate(measured.series):
        if None in one[:2] and port_of(one) not in placed:
            ways[port_of(one)][one.is_inbound] = column
    free: dict[str, dict[str, NDArray[np.float32]]] = defaultdict(dict)  # [time, (out, in)]
    sample = measured.mbps[:: 1 + len(measured.mbps) // _MOST_ROWS]
    for (router, name), columns in ways.items():
        if len(columns) == 2:
            free[router][name] = sample[:, [columns[False], columns[True]]]
    known = {frozenset((router, peer)) for (router, _), peer in placed.items()}
    matches = sorted(
        (gap, link.a, near, link.b, far)
        for link in scenario.links
        if frozenset((link.a, link.b)) not in known
        for (near, ours), (far, theirs) in product(free[link.a].items(), free[link.b].items())
        if (gap := _gap(ours, theirs[:, ::-1])) <= _ALIKE
    )
    ends: dict[tuple[str, str], list[str]] = defaultdict(list)
    fits: dict[Port, list[tuple[float, str]]] = defaultdict(list)
    for gap, a, near, b, far in matches:
        fits[a, near].append((gap, b))
        fits[b, far].append((gap, a))
    taken = {  # along a chain of transit routers, an interface fits both its neighbours
        port
        for port, ((best, peer), *others) in fits.items()
        if any(other != peer and gap <= 2 * best + 1e-4 and gap < _ALIKE for gap, other in others)
    }
    for gap, a, near, b, far in matches:
        if not taken & {(a, near), (b, far)} and not (gap == _ALIKE and (a, b) in ends):
            taken |= {(a, near), (b, far)}
            ends[a, b].append(near)
            ends[b, a].append(far)
    found = {(router, one): peer for (router, peer), names in ends.items() for one in distinct(names)}
    if listed := [f"{router} {name} to {peer}" for (router, name), peer in found.items()]:
        note(f"interfaces placed because a neighbour's counts the same traffic: {some(listed)}")
    return found


def _gap(ours: NDArray[np.float32], theirs: NDArray[np.float32]) -> float:
    """The usual difference, as a share of the traffic. Any two idle interfaces are alike, but only just."""
    apart, both = np.abs(ours - theirs).sum(axis=1), (ours + theirs).sum(axis=1) / 2
    if not (busy := both > 0).any():
        return _ALIKE if (both == 0).any() else np.inf
    return float(np.median(apart[busy] / both[busy]))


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
