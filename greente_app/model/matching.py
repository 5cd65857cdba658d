"""Compares the fields of matches, which may be masked."""

from functools import lru_cache
from ipaddress import ip_network

from greente_app.model.openflow import Actions, Selector


def overlap(one: int | str, other: int | str) -> bool:
    """Whether some value fits both. With a plain value for one, whether the other matches it."""
    try:
        (value, mask), (other_value, other_mask) = _bits(one), _bits(other)
    except ValueError:
        return True
    return not (value ^ other_value) & mask & other_mask


@lru_cache(maxsize=65_536)
def _bits(field: int | str) -> tuple[int, int]:
    """A value and its mask."""
    value, _, mask = str(field).partition("/")
    if value.isdigit():
        return int(value), int(mask or -1)
    if value.count(":") == 5 and "::" not in value:
        return int(value.replace(":", ""), 16), int(mask.replace(":", "") or "-1", 16)
    network = ip_network(field, strict=False)
    return int(network.network_address), int(network.netmask)


def rule_text(rule: Selector, actions: Actions) -> str:
    """Much as `ovs-ofctl dump-flows` prints it."""
    fields = (
        f"{name}={value:#06x}" if name == "eth_type" else f"{name}={value}" for name, value in rule.match
    )
    does = ",".join(f"{verb}:{value}" for verb, value in actions) or "drop"
    return ",".join((f"table={rule.table}", f"priority={rule.priority}", *fields, f"actions={does}"))
