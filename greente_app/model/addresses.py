"""Addresses of both families, as text, and those that the backbone has for itself."""

from collections.abc import Iterator
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Literal

from greente_app.model.openflow import IPV4, IPV6

Address = IPv4Address | IPv6Address
Prefix = IPv4Network | IPv6Network
GATEWAY_MAC = "02:47:54:45:00:01"  # locally administered
GATEWAY_LINK_LOCAL = "fe80::47:54ff:fe45:1"  # which follows from it
NO_ADDRESS = ("0.0.0.0", "::")
EVERYWHERE = {IPV4: ip_network("0.0.0.0/0"), IPV6: ip_network("::/0")}
LINK_LOCAL = ip_network("169.254.0.0/16"), ip_network("fe80::/10")
# With "this network", loopback, and multicast and above. Only a prefix within one of them is routed.
UNROUTED = (*LINK_LOCAL, *map(ip_network, ("0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3", "::/127", "ff00::/8")))


def family(address: object) -> int:
    """The ethertype of an address or a prefix."""
    return IPV6 if ":" in str(address) else IPV4


def ip_field(side: Literal["src", "dst"], address: object) -> str:
    return f"ipv6_{side}" if family(address) == IPV6 else f"ipv4_{side}"


@lru_cache(maxsize=65_536)
def alone(address: str) -> Prefix:
    return ip_network(address)


def prefixes_holding(address: str) -> Iterator[Prefix]:
    """The longest first."""
    host = alone(address)
    return (host.supernet(new_prefix=length) for length in range(host.max_prefixlen, -1, -1))


def is_routable(address: str) -> bool:
    ip = ip_address(address)
    return not any(ip in prefix for prefix in UNROUTED)
