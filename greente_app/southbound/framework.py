"""The one module that knows whether this is Ryu or os-ken."""

import importlib
import sys
from typing import Any

# Under ryu-manager, Ryu is there before us.
IS_RYU = "ryu.base.app_manager" in sys.modules
NAME = "ryu" if IS_RYU else "os-ken"


def module(name: str) -> Any:
    return importlib.import_module(f"{'ryu' if IS_RYU else 'os_ken'}.{name}")


app_manager = module("base.app_manager")
App: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp
handler, ofp_event = module("controller.handler"), module("controller.ofp_event")
ofproto, parser = module("ofproto.ofproto_v1_3"), module("ofproto.ofproto_v1_3_parser")
arp, ethernet, icmp, icmpv6, ipv4, ipv6, lldp, packet, vlan = (
    module(f"lib.packet.{name}")
    for name in ("arp", "ethernet", "icmp", "icmpv6", "ipv4", "ipv6", "lldp", "packet", "vlan")
)
