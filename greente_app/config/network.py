"""Switches and the ports where traffic enters them."""

import re
from collections import Counter
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network
from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from planner.model.scenario import Name, Record

MAX_PORT = 0xFFFFFF00  # higher numbers are reserved by OpenFlow


def _dpid(value: object) -> object:
    """Switches print their id as 16 hex digits, with or without colons or 0x."""
    if isinstance(value, str):
        digits = value.strip().lower().replace(":", "")
        if re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]{16}", digits):
            return int(digits, 16)
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


class EdgePort(Record):
    port: int = Field(ge=1, le=MAX_PORT)
    prefixes: Annotated[tuple[IPv4Network, ...], BeforeValidator(_listed)] = Field(min_length=1)
    gateway: IPv4Address | None = None  # the address that hosts route through
    next_hop: IPv4Address | None = None  # an outside router that all the prefixes lie behind

    @property
    def address(self) -> IPv4Address:
        return self.gateway or self.prefixes[0].network_address + 1

    @model_validator(mode="after")
    def _check(self) -> "EdgePort":
        if self.gateway is None and (self.next_hop or self.prefixes[0].prefixlen > 30):
            raise ValueError("gateway is needed with a next_hop, or with a prefix longer than /30")
        return self


class SwitchConfig(Record):
    name: Name
    dpid: Annotated[int, BeforeValidator(_dpid)] = Field(ge=0, lt=2**64)
    edge: tuple[EdgePort, ...] = ()
    ports: dict[Name, int] = Field(default_factory=dict)  # OpenFlow's numbers, by the router's own names
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)


def check_unique(switches: Sequence[SwitchConfig]) -> None:
    edges = [(switch, edge) for switch in switches for edge in switch.edge]
    for what, values in (
        ("the name", [repr(switch.name) for switch in switches]),
        ("the dpid", [f"{switch.dpid:#x}" for switch in switches]),
        ("edge port", [f"{edge.port} of {switch.name!r}" for switch, edge in edges]),
        ("the prefix", [str(prefix) for _, edge in edges for prefix in edge.prefixes]),
    ):
        for value, count in Counter(values).items():
            if count > 1:
                raise ValueError(f"switches: {what} {value} is given {count} times")
