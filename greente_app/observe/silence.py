"""Fails a cable that has gone silent in one direction, but never for being slow ourselves.

A late probe only starts a check. A try then counts once the sender has confirmed sending it, and the receiver
has answered a later question.
"""

import math

from greente_app.model.openflow import End, SendProbe
from greente_app.model.timing import Task, Timer, advance, pause
from greente_app.observe.inventory import Inventory
from greente_app.southbound.switches import Switches

SLACK_SECONDS = 0.2
TRIES, PROBES_A_TRY, FLIGHT_SECONDS = 4, 3, 0.2
MOST_CHECKS_WHILE_BEHIND = 8  # every probe is then late, and checking them all would make them later


class Silence:
    def __init__(self, timer: Timer, switches: Switches, inventory: Inventory) -> None:
        self._timer = timer
        self._switches = switches
        self._inventory = inventory
        self._heard_at: dict[End, float] = {}
        self.checks: dict[End, Task[None]] = {}

    def broken(self, end: End) -> None:
        """Something has arrived here, or the port has gone down."""
        self._heard_at.pop(end, None)
        self.checks.pop(end, None)

    def step(self, probe_seconds: float) -> None:
        now, inventory = self._timer.monotonic(), self._inventory
        since = {end: self._heard_at.setdefault(end, now) for end in inventory.heard - self.checks.keys()}
        late = [end for end, heard_at in since.items() if now - heard_at > probe_seconds + SLACK_SECONDS]
        most = MOST_CHECKS_WHILE_BEHIND if self._switches.are_behind else math.inf
        for end in sorted(late, key=since.__getitem__):
            if len(self.checks) < most and (cable := inventory.at.get(end)) and inventory.ports_up(cable):
                self.checks[end] = self._check(end, cable.other(end))
        advance(self.checks)

    def _check(self, end: End, far: End) -> Task[None]:
        for _ in range(TRIES):
            if (port := self._switches.port(far)) is None:
                return
            sent = self._switches.barrier(far.dpid, [SendProbe(port)] * PROBES_A_TRY)
            yield from sent.finished()
            yield from pause(self._timer, FLIGHT_SECONDS)
            flushed = self._switches.barrier(end.dpid)
            yield from flushed.finished()
            if sent.error or flushed.error:
                return
        self._inventory.heard.discard(end)
