"""Reads what the controller and the switches logged."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNHANDLED = re.compile(r"Traceback \(most recent call last\)|^Exception |Fatal Python error")
_ERROR_REPLY = re.compile(r"sending \w+ error reply")


class Logs:
    def __init__(self, folder: Path, name: str = "controller") -> None:
        self.controller = folder / f"{name}.log"
        self.switches = folder / "ovs" / "ovs-vswitchd.log"
        self.lab = folder / "lab.log"

    def records(self, event: str | None = None) -> list[dict[str, Any]]:
        """The controller's structured lines, or those of one kind."""
        records = []
        for line in _lines(self.controller):
            with suppress(ValueError):
                records.append(json.loads(line))
        return [each for each in records if isinstance(each, dict) and event in (None, each.get("event"))]

    def errors(self) -> list[str]:
        """Exceptions and OpenFlow errors. The switches' own log is a second witness to the latter."""
        return [
            *(line for line in _lines(self.controller) if _UNHANDLED.search(line)),
            *(str(record.get("message")) for record in self.records("openflow_error")),
            *(line for line in _lines(self.switches) if _ERROR_REPLY.search(line)),
        ]

    def switch_connections(self) -> int:
        """How many times a switch has connected to the controller."""
        return sum(bool(re.search(r"<->tcp:.*: connected$", line)) for line in _lines(self.switches))


def last_lines(log: Path, count: int = 8) -> str:
    return "\n".join(_lines(log)[-count:]) or "nothing was logged"


def _lines(log: Path) -> list[str]:
    return log.read_text(errors="replace").splitlines() if log.exists() else []
