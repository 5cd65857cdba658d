"""The networks that the topohub package holds: SNDlib's, the Topology Zoo's and others."""

import difflib
from collections.abc import Collection
from pathlib import Path

import topohub

from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.readers.documents import add_demands
from planner.importers.readers.network import Cable, Network, Node, on_the_globe


def hub_keys() -> list[str]:
    """Every network's name, such as sndlib/geant."""
    folder = Path(topohub.__file__).parent / "data"
    return sorted(file.relative_to(folder).with_suffix("").as_posix() for file in folder.rglob("*.json"))


def find_hub_key(name: str) -> str:
    """The group may be left out where only one has a network of that name."""
    keys, wanted = hub_keys(), name.lower().removeprefix("topohub:")
    found = [key for key in keys if wanted in (key.lower(), key.lower().partition("/")[2])]
    if len(found) > 1:
        raise InputError(f"{name}: topohub has several networks of that name; choose {' or '.join(found)}")
    if not found:
        close = difflib.get_close_matches(wanted, keys, n=1, cutoff=0.8)
        hint = f"; did you mean {close[0]}?" if close else " such as sndlib/geant or topozoo/Rediris"
        raise InputError(f"{name}: no such file, and not a topohub name{hint}")
    return found[0]


def read_hub(key: str, dialect: Dialect) -> Network:
    data = topohub.get(key)
    nodes = [Node(str(n["id"]), str(n.get("name") or n["id"]), *n.get("pos", ())[:2]) for n in data["nodes"]]
    network = Network(
        name=key.replace("/", "-") if key.count("/") > 1 else key.partition("/")[2],
        nodes=on_the_globe(nodes),
        cables=[Cable(str(edge["source"]), str(edge["target"])) for edge in data["edges"]],
        directed=False,
    )
    add_demands(network, data["graph"].get("demands"), key, dialect)
    return network


def sndlib_key_for(routers: Collection[str]) -> str | None:
    """The one SNDlib network that has exactly these routers."""
    keys = (key for key in hub_keys() if key.startswith("sndlib/"))
    found = [key for key in keys if {node["name"] for node in topohub.get(key)["nodes"]} == set(routers)]
    return found[0] if len(found) == 1 else None
