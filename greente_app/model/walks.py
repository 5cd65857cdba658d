"""Where a packet would go now."""

from typing import Literal

from greente_app.model.events import View


class Step(View):
    router: str
    in_port: int
    out_port: int | None = None
    link: str | None = None  # whose card `out_port` is
    labels: tuple[int, ...] = ()  # as it leaves, the outermost first
    vlan: int | None = None  # as it leaves
    rules: tuple[str, ...] = ()  # that it meets


class Way(View):
    fate: Literal["delivered", "controller", "dropped", "port_down", "loop", "unknown"]
    steps: tuple[Step, ...]


class Walk(View):
    src: str
    dst: str
    ways: tuple[Way, ...]  # several where a pair is split over cards, since each flow takes one
