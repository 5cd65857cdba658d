"""One database for each network that a controller with no list of switches meets.

Mininet numbers the switches of every topology alike, so a network is known by its ports' addresses.
No file is ever moved or emptied: another network gets another file beside the first.
"""

import itertools
import os
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from greente_app.model.equipment import Equipment


class Shelf:
    def __init__(self, first: Path) -> None:
        self._first = first.resolve()
        self._known = {path: _equipment(path) for path in itertools.takewhile(os.path.isfile, self._paths())}

    def latest(self) -> Path:
        return max(self._known, key=os.path.getmtime, default=self._first)

    def choose(self, in_use: Path, equipment: Equipment, connected: Mapping[int, frozenset[str]]) -> Path:
        """The oldest that knows a connected switch. So a replaced switch that calls first misleads only
        until a second calls.
        """
        self._known[in_use] = equipment
        for path, known in self._known.items():
            if any(_knows(known, dpid, macs) for dpid, macs in connected.items()):
                return path
        if not equipment.chassis:
            return in_use
        return next(path for path in self._paths() if path not in self._known and not os.path.lexists(path))

    def _paths(self) -> "itertools.chain[Path]":
        first = self._first
        return itertools.chain([first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2)))


def _knows(equipment: Equipment, dpid: int, macs: frozenset[str]) -> bool:
    identity = equipment.identities.get(dpid)
    differs = identity and identity.macs and macs and macs.isdisjoint(identity.macs)
    return dpid in equipment.chassis and not differs


def _equipment(path: Path) -> Equipment:
    """A file that cannot be read knows no switch."""
    with (
        suppress(sqlite3.Error, ValueError),
        closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection,
    ):
        for (text,) in connection.execute("SELECT json FROM documents WHERE name = 'equipment'"):
            return Equipment.model_validate_json(text)
    return Equipment()
