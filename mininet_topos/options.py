"""How a lab is run."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from planner.model.scenario import Record, TimeOfDay


class LabOptions(Record):
    framework: Literal["os-ken", "ryu"] = "os-ken"  # Ryu is started through its own ryu-manager
    day_seconds: float = Field(default=60.0, ge=1, le=86_400)
    start: TimeOfDay | None = None  # left out, when the first period starts
    api_port: int = Field(default=0, ge=0, le=65535)  # 0 takes any free port
    token: str | None = None
    scale: float | None = Field(default=None, ge=1e-9, le=1)  # left out, what the switch carries with ease
    pair_packets_per_second: float | None = Field(default=None, gt=0, le=10_000)
    rate_limit: bool = False  # hold each cable to its card's capacity, scaled
    datapath: Literal["kernel", "user"] | None = None  # left out, the kernel's if its module is loaded
    etcd_members: int = Field(default=3, ge=1, le=5)  # in a lab with a standby
    power: Literal["none", "gnmi"] = "none"  # gnmi: simulated devices, whose parts really lose power
    folder: Path | None = None  # for logs, config and database; left out, a temporary one
    config: dict[str, Any] = Field(default_factory=dict)  # laid over the controller's generated config
