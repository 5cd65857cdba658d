"""An inventory lists every cable. This keeps those that carry traffic between routers."""

import re
from collections import defaultdict
from collections.abc import Sequence

from planner.files.names import RouterNames
from planner.importers.names import some
from planner.importers.readers.network import Cable, Network, Node

_NOT_IN_SERVICE = re.compile(
    r"plan(ned)?|decom\w*|deprovision\w*|provisioning|offline|(admin.?)?down|disabled|disconnected"
    r"|inactive|retired|reserved|spare|failed|shut(down)?"
)


class Inventory:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._names = RouterNames(None, network.notes.append)
        self._panels: set[str] = set()
        self._left_out: dict[str, list[str]] = defaultdict(list)  # by reason

    def add(self, cables: list[Cable], types: Sequence[str], status: str, place: str) -> None:
        """`cables` share their ends, and `types` says what each end plugs into, as NetBox does."""
        a, b = cables[0][:2]
        plugs = [re.sub("[^a-z]", "", one.lower()) for one in types]
        reason = None
        if _NOT_IN_SERVICE.fullmatch(status.strip().lower()):
            reason = "cables that are not in service"
        elif any("console" in plug or "power" in plug for plug in plugs):
            reason = "console and power cables"
        elif (any(plugs) or cables[0].a_interface or cables[0].b_interface) and not (a.strip() and b.strip()):
            reason = "cables with no device at one end, such as a provider's circuit"
        if reason:
            self._left_out[reason].append(f"{a.strip() or '?'}-{b.strip() or '?'}")
            return
        a, b = (self._names.resolve(end, place) for end in (a, b))
        self._panels |= {
            end for end, plug in zip((a, b), plugs, strict=True) if plug.endswith(("frontport", "rearport"))
        }
        self.network.cables += [cable._replace(a=a, b=b) for cable in cables]

    def finished(self) -> Network:
        network = self.network
        network.notes += [f"{reason}, left out: {some(ends)}" for reason, ends in self._left_out.items()]
        names = dict.fromkeys(end for cable in network.cables for end in cable[:2])
        network.nodes = [Node(n, n, kind="junction" if n in self._panels else "router") for n in names]
        return network
