"""The hosts that are known, and where."""

from collections import defaultdict

from greente_app.model.addresses import GATEWAY_MAC
from greente_app.model.carriers import LABEL_PREFIX
from greente_app.model.equipment import Host
from greente_app.model.openflow import NO_MAC, End
from greente_app.observe.addressing import Key
from greente_app.observe.edge_sizes import SIZER_PREFIX


class Directory:
    def __init__(self) -> None:
        self.known: dict[Key, Host] = {}
        self.proven: set[Key] = set()  # they have answered a question of ours
        self._by_port: defaultdict[End, dict[Key, None]] = defaultdict(dict)  # oldest first
        self._all: frozenset[Host] | None = None

    def all(self) -> frozenset[Host]:
        """The same object for as long as they are the same."""
        if self._all is None:
            self._all = frozenset(self.known.values())
        return self._all

    def on_port(self, end: End) -> list[Key]:
        return list(self._by_port.get(end, ()))

    def add(self, key: Key, host: Host, most_on_a_port: int) -> None:
        """A flood of made-up senders pushes out its own kind first."""
        if self.known.get(key) != host:
            self.forget(key)
            self.known[key], self._all = host, None
        neighbours = self._by_port[host.end]
        neighbours[key] = neighbours.pop(key, None)
        while len(neighbours) > most_on_a_port:
            unproven = (other for other in neighbours if other not in self.proven and other != key)
            self.forget(next(unproven, next(iter(neighbours))))  # it is learned again when needed

    def forget(self, key: Key) -> None:
        self.proven.discard(key)
        if host := self.known.pop(key, None):
            del self._by_port[host.end][key]
            self._all = None


def is_a_hosts(mac: str) -> bool:
    """Not a group's, and not ours, come back by a cable that has not been found yet."""
    return not (
        int(mac[:2], 16) & 1 or mac in (GATEWAY_MAC, NO_MAC) or mac.startswith((LABEL_PREFIX, SIZER_PREFIX))
    )
