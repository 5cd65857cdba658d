"""Switches and the ports where traffic enters them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from ipaddress import ip_address, ip_network
from typing import Annotated

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from greente_app.model.addresses import GATEWAY_LINK_LOCAL, Address, Prefix, family
from planner.model.scenario import Name, Record

MAX_PORT = 0xFFFFFF00  # higher numbers are reserved by OpenFlow


def _dpid(value: object) -> object:
    """Switches print their id as 16 hex digits, with or without colons or 0x."""
    if isinstance(value, str):
        digits = value.strip().lower().replace(":", "")
        if re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]{16}", digits):
            return int(digits, 16)
    return value


def _each(parse: Callable[[str], object]) -> BeforeValidator:
    """One or a list. The standard library's complaint is plainer than that of a union of two types."""

    def parse_all(given: object) -> object:
        values = given if isinstance(given, list | tuple) else () if given is None else (given,)
        return tuple(parse(str(value)) for value in values)

    return BeforeValidator(parse_all)


class EdgePort(Record):
    port: int = Field(ge=1, le=MAX_PORT)
    vlan: int | None = Field(default=None, ge=1, le=4094)
    prefixes: Annotated[tuple[Prefix, ...], _each(ip_network)] = Field(min_length=1)
    gateway: Annotated[tuple[Address, ...], _each(ip_address)] = ()  # what hosts route through
    next_hop: Annotated[
        tuple[Address, ...], _each(ip_address)
    ] = ()  # an outside router that the prefixes lie behind
    preference: int = Field(
        default=100, ge=0, lt=2**32
    )  # among ports with the same prefix, the highest is used

    @field_serializer("gateway", "next_hop")
    def _one_or_more(self, addresses: tuple[Address, ...]) -> str | list[str] | None:
        return str(addresses[0]) if len(addresses) == 1 else list(map(str, addresses)) or None

    @cached_property
    def gateways(self) -> tuple[str, ...]:
        """For a family with none given, the first address of its first prefix."""
        firsts = {prefix.version: prefix for prefix in reversed(self.prefixes) if not self.next_hop}
        usual = (
            prefix.network_address + 1
            for version, prefix in sorted(firsts.items())
            if prefix.num_addresses >= 4 and all(address.version != version for address in self.gateway)
        )
        return *map(str, (*self.gateway, *usual)), GATEWAY_LINK_LOCAL

    def gateway_for(self, address: str) -> str | None:
        """The one nearest to a host's address."""
        own = [one for one in self.gateways if family(one) == family(address)]
        return min(own, key=lambda one: int(ip_address(one)) ^ int(ip_address(address)), default=None)

    def next_hop_for(self, destination: object) -> str | None:
        """A router has one Ethernet address, so its address of either family will do."""
        hops = self.next_hop
        return str(min(hops, key=lambda hop: family(hop) != family(destination))) if hops else None

    @model_validator(mode="after")
    def _check(self) -> "EdgePort":
        if len({hop.version for hop in self.next_hop}) < len(self.next_hop):
            raise ValueError("next_hop takes one IPv4 address, one IPv6 address, or one of each")
        if any(one.version == 4 for one in self.next_hop or self.prefixes) and not self.gateway_for(
            "0.0.0.0"
        ):
            raise ValueError("gateway is needed with a next_hop, or with a prefix longer than /30")
        if both := set(self.gateway) & set(self.next_hop):
            raise ValueError(f"{both.pop()} is both the gateway, which is our address, and the next_hop")
        return self


class SwitchConfig(Record):
    name: Name
    dpid: Annotated[int, BeforeValidator(_dpid)] = Field(ge=0, lt=2**64)
    edge: tuple[EdgePort, ...] = ()
    ports: dict[Name, int] = Field(default_factory=dict)  # OpenFlow's numbers, by the router's own names
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)


def check_unique(switches: Sequence[SwitchConfig]) -> None:
    edges = [
        (f"{edge.port} of {switch.name!r}" + (f" with vlan {edge.vlan}" if edge.vlan else ""), edge)
        for switch in switches
        for edge in switch.edge
    ]
    for what, values in (
        ("the name", [repr(switch.name) for switch in switches]),
        ("the dpid", [f"{switch.dpid:#x}" for switch in switches]),
        ("edge port", [place for place, _ in edges]),
        ("the prefix", [f"{prefix} on port {place}" for place, edge in edges for prefix in edge.prefixes]),
    ):
        for value, count in Counter(values).items():
            if count > 1:
                raise ValueError(f"switches: {what} {value} is given {count} times")
