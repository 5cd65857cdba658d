"""Knows a port by its address and its name, since its OpenFlow number may change."""

import itertools
from collections.abc import Mapping

from greente_app.model.equipment import Tag
from greente_app.model.openflow import Port


def find_port(tag: Tag, number: int, ports: Mapping[int, Port]) -> Port | None:
    """The port that had this tag and this number. Some switches give all their ports one address."""
    if (there := ports.get(number)) and Tag(there.name, there.mac) == tag:
        return there
    same_name = [port for port in ports.values() if port.name == tag.name and tag.name]
    same_mac = [port for port in ports.values() if port.mac == tag.mac]
    if len(same_name) == 1:
        return same_name[0]
    return same_mac[0] if len(same_mac) == 1 and len(ports) > 1 else None


def renumbering(tags: Mapping[int, Tag | None], ports: Mapping[int, Port]) -> dict[int, int]:
    """New numbers by old. A port that is missing keeps its number, unless another has taken it."""
    found = {
        number: port.number for number, tag in tags.items() if tag and (port := find_port(tag, number, ports))
    }
    moves = {number: number for number in tags if found.get(number) == number}
    spare = itertools.count(min([0, *tags]) - 1, -1)
    for number in sorted(found.keys() - moves.keys()):
        if found[number] not in moves.values():
            moves[number] = found[number]
    for number in tags.keys() - moves.keys():
        taken = number in moves.values() or (number in ports and tags[number] is not None)
        moves[number] = next(spare) if taken else number
    return {old: new for old, new in moves.items() if old != new}
