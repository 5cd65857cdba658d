"""A lab with two controllers on etcd: a leader and its standby."""

import re
import shutil
from contextlib import suppress
from typing import Any

from mininet_topos.api import ApiDownError
from mininet_topos.errors import LabError
from mininet_topos.lab import Lab, Seat
from mininet_topos.requirements import SEARCH_PATH
from mininet_topos.wiring import etcd_port

_FENCED = re.compile("sending (OFPRRFC_STALE|OFPBRC_IS_(SLAVE|SECONDARY)) error reply")


class PairLab(Lab):
    """`controller`, `api` and `logs` are the leader's, as of the last `status`."""

    NAMES = ("controller", "controller-2")

    def open(self) -> None:
        if not shutil.which("etcd", path=SEARCH_PATH):
            raise LabError("a lab with a standby needs etcd (apt-get install etcd-server)")
        super().open()
        self.etcd, self.firewall = self._sandbox.part("etcd"), self._sandbox.part("firewall")
        self.etcd.build(self.options.etcd_members, len(self.seats))

    def start_traffic(self) -> None:
        self.wait_for_standby()
        super().start_traffic()

    @property
    def leader(self) -> Seat:
        return next(seat for seat in self.seats if seat.api is self.api)

    @property
    def standby(self) -> Seat:
        return next(seat for seat in self.seats if seat.api is not self.api)

    def status(self) -> dict[str, Any]:
        for seat in (self.leader, self.standby):
            with suppress(ApiDownError):
                if seat.process.is_running() and (status := seat.api.get("status"))["role"] == "leader":
                    self._follow(seat)
                    return dict(status)
        if not any(seat.process.pid() for seat in self.seats):
            super().status()  # says how it ended
        raise ApiDownError("no controller leads")

    def errors(self) -> list[str]:
        """A switch that turns away a role or a deposed controller is doing its job."""
        return [error for error in super().errors() if not _FENCED.search(error)]

    def wait_for_standby(self) -> None:
        self.wait_for(lambda: self.status()["cluster"]["standbys_ready"], "a standby to be ready")

    def cut_off_from_etcd(self, seat: Seat) -> None:
        self.firewall.block(self._etcd_ports(seat))

    def cut_off_from_switches(self, seat: Seat) -> None:
        self.firewall.block([seat.openflow_port])

    def _etcd_ports(self, seat: Seat) -> list[int]:
        return [etcd_port(self.seats.index(seat), member) for member in range(self.options.etcd_members)]

    def _own_config(self, seat: Seat) -> dict[str, Any]:
        endpoints = [f"http://127.0.0.1:{port}" for port in self._etcd_ports(seat)]
        return {
            **super()._own_config(seat),
            "database": f"state/{seat.name}.sqlite",
            "cluster": {"etcd": endpoints, "name": seat.name},
        }
