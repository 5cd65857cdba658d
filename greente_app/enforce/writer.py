"""Writes path rules to the switches, and remembers what one transition must know of the last."""

from collections.abc import Mapping

from greente_app.enforce.differences import Changes
from greente_app.enforce.numbering import Numbering
from greente_app.model.errors import StepFailed
from greente_app.model.pipeline import Tables
from greente_app.model.timing import Task, Timer, pause, wait
from greente_app.southbound.switches import Switches


class Writer:
    def __init__(self, timer: Timer, switches: Switches) -> None:
        self._timer = timer
        self.switches = switches
        self.numbering = Numbering()
        self._surprises: dict[int, int] = {}
        self._still_since: float | None = None  # when traffic last moved, once that is confirmed

    def surprised(self) -> list[int]:
        """The switches whose tables were read since the last call, and may not be as we left them."""
        read = [
            one for one in self.switches.all.values() if one.surprises != self._surprises.get(one.dpid, 0)
        ]
        for switch in read:
            self._surprises[switch.dpid], self._still_since = switch.surprises, None
            self.numbering.learn(switch.dpid, switch.tables)
        return [switch.dpid for switch in read]

    def held(self) -> dict[int, Tables]:
        return {switch.dpid: switch.tables for switch in self.switches.reachable()}

    def send(self, changes: Changes, names: Mapping[int, str], *, moves_traffic: bool) -> Task[None]:
        if moves_traffic:
            self._still_since = None
        sent = [(dpid, self.switches.change(dpid, some)) for dpid, some in changes.items()]
        yield from wait(self._timer, lambda: all(exchange.done for _, exchange in sent))
        for dpid, exchange in sent:
            if exchange.error:
                raise StepFailed(f"{names[dpid]} did not take its rules: {exchange.error}")

    def drain(self, seconds: float) -> Task[None]:
        """Lets packets on the old paths arrive. Time that an earlier transition waited counts."""
        now = self._timer.monotonic()
        if self._still_since is None:
            self._still_since = now
        yield from pause(self._timer, self._still_since + seconds - now)
