"""Modular routers by name: their line cards, forwarding engines and ports."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from planner.errors import InputError
from planner.model.scenario import Record
from planner.model.units import Seconds, Watts

Socket = tuple[int, int]  # a slot, and a port of the card in it

# The first number is the slot and the last the port: 1/12, et-1/0/12. Cisco's four begin with the rack.
_PORT = re.compile(r"[^\d/]*(?:\d+/(?=\d+/\d+/\d))?(\d{1,4})/(?:\d+/)?(\d{1,4})(?::\d+)?(?:\.\d+)?")


class RouterModel(Record):
    chassis_w: Watts
    slots: int = Field(ge=1, le=64)
    line_card_w: Watts  # with all its engines off
    line_card_wake_seconds: Seconds
    engine_ports: tuple[Annotated[int, Field(ge=1, le=256)], ...] = Field(min_length=1, max_length=64)
    engine_w: Watts  # with no port fitted
    engine_wake_seconds: Seconds
    port_w: Watts  # what taking one port down saves
    optic_w: Watts = 0.0  # what a fitted port draws until its engine is off
    port_wake_seconds: Seconds
    source: str = ""

    @property
    def sockets(self) -> list[Socket]:
        return [(slot, port) for slot in range(self.slots) for port in range(sum(self.engine_ports))]

    def socket(self, name: str) -> Socket:
        """Where a named port is. Raises ValueError."""
        if not (match := _PORT.fullmatch(name.strip())):
            raise ValueError(f"{name!r} is not a port such as 1/12 (slot/port) or et-1/0/12")
        slot, port, ports = int(match[1]), int(match[2]), sum(self.engine_ports)
        if slot >= self.slots or port >= ports:
            raise ValueError(
                f"there is no port {name!r}: the model has slots 0 to {self.slots - 1}, "
                f"each with ports 0 to {ports - 1}"
            )
        return slot, port

    def has_port(self, name: str) -> bool:
        try:
            self.socket(name)
        except ValueError:
            return False
        return True

    def engine(self, socket: Socket) -> tuple[int, int]:
        """The slot, and the engine of its card that serves the port."""
        slot, port = socket
        return slot, sum(port >= sum(self.engine_ports[: n + 1]) for n in range(len(self.engine_ports)))


ROUTER_MODELS = {
    "ptx10008": RouterModel(
        chassis_w=3050,  # assumed
        slots=8,
        line_card_w=220,
        line_card_wake_seconds=300,
        engine_ports=(8, 8, 8, 8, 4),  # that they are numbered in this order is assumed
        engine_w=180,  # the low end of 180 to 225 W
        engine_wake_seconds=100,
        port_w=1.75,  # assumed, of the 15 W that a port and its optic draw
        optic_w=13.25,
        port_wake_seconds=10,  # assumed
        source="Juniper TechPost, Saving Energy on PTX with PFE Power Off; "
        "the chassis's power, the order of the ports, and what a port saves and takes to wake are assumed",
    ),
}


def router_model(name: str, own: Mapping[str, RouterModel] | None = None) -> RouterModel:
    models = {key.strip().lower(): model for key, model in {**ROUTER_MODELS, **(own or {})}.items()}
    try:
        return models[name.strip().lower()]
    except KeyError:
        raise InputError(f"no router model is named {name!r}; choose {' or '.join(models)}") from None
