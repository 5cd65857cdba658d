"""One shape for a device's answers, whether they come leaf by leaf or as JSON at any depth.

Names lose their module's prefix, and a list becomes a mapping by its key.
"""

import base64
import math
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from greente_app.model.gnmi_paths import GnmiPath

Tree = dict[str, Any]
_LIST_KEYS = ("name", "id", "index")


def graft(tree: Tree, steps: Sequence[tuple[str, Mapping[str, str]]], value: object) -> None:
    route = _route(steps)
    value = _plain(value)
    # Some devices wrap the value in the name that was asked for, and an entry of a list in its list.
    last = bare(steps[-1][0]) if steps else None
    if isinstance(value, dict) and list(value) == [last]:
        route = route[: len(route) - bool(steps[-1][1])]
        value = value[last]
    for name in reversed(route):
        value = {name: value}
    if isinstance(value, dict):
        _merge(tree, value)


def at(tree: object, *route: str) -> Any:
    for name in route:
        tree = tree.get(name) if isinstance(tree, dict) else None
    return tree


def leaf(tree: Tree, path: GnmiPath) -> Any:
    return at(tree, *_route([(name, dict(keys)) for name, keys in path.steps]))


def entries(tree: object, *route: str) -> dict[str, Tree]:
    found = at(tree, *route)
    return (
        {key: one for key, one in found.items() if isinstance(one, dict)} if isinstance(found, dict) else {}
    )


def text(value: object) -> str:
    return value if isinstance(value, str) else ""


def bare(name: object) -> str:
    """A node's or an identity's name, without its module."""
    return text(name).rpartition(":")[2]


def number(value: object) -> float | None:
    """OpenConfig's ieeefloat32 is four bytes, which JSON carries in base64. Some devices send figures."""
    with suppress(ValueError, TypeError, OverflowError, struct.error):
        if isinstance(value, str) and value.endswith("=="):
            value = base64.b64decode(value, validate=True)
        figure = struct.unpack(">f", value)[0] if isinstance(value, bytes) else float(value)  # type: ignore[arg-type]
        return figure if math.isfinite(figure) else None
    return None


def _route(steps: Sequence[tuple[str, Mapping[str, str]]]) -> list[str]:
    return [
        part
        for name, keys in steps
        for part in (bare(name), *([" ".join(keys[key] for key in sorted(keys))] if keys else []))
    ]


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {bare(name): _plain(inner) for name, inner in value.items()}
    if isinstance(value, list) and all(isinstance(one, dict) for one in value):
        items: list[Any] = [_plain(one) for one in value]
        return {
            str(next((item[key] for key in _LIST_KEYS if key in item), index)): item
            for index, item in enumerate(items)
        }
    return value


def _merge(tree: Tree, more: Tree) -> None:
    for name, value in more.items():
        if isinstance(value, dict) and isinstance(tree.get(name), dict):
            _merge(tree[name], value)
        else:
            tree[name] = value
