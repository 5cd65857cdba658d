"""Tells a newcomer, in the log, where the dashboard is and what to do next."""

from ipaddress import ip_address

from greente_app.config import Config
from greente_app.config.sockets import Listener
from greente_app.controller import Controller
from greente_app.model.events import log

USUAL_PORT = 6653


class Guide:
    def __init__(self, config: Config, api_port: int, *, has_config_file: bool) -> None:
        self._openflow, self._has_config_file = config.openflow, has_config_file
        self._url = api_url(config.api, api_port, "localhost")
        self._stage: tuple[Controller, str] | None = None

    def greet(self) -> None:
        _hint(f"The dashboard is at {self._url}/")
        if self._has_config_file:
            return
        port = "" if self._openflow.port == USUAL_PORT else f",port={self._openflow.port}"
        _hint("There is no config, so the switches, cables and hosts are found as they connect.")
        _hint(f"Next, start a network: sudo mn --topo torus,3,3 --controller remote{port}")
        if ip_address(self._openflow.host).is_loopback:
            _hint(
                "Only this machine can connect. For Mininet in a VM, add --ofp-listen-host 0.0.0.0 here "
                f"and use --controller remote,ip=THIS_MACHINE{port} there."
            )

    def follow(self, controller: Controller) -> None:
        """One hint when a network first forwards, and one when it first follows a plan."""
        stored = controller.loop.store.plan.value
        stage = controller, "planned" if stored else "forwarding"
        if self._has_config_file or stage == self._stage or not controller.settled:
            return
        seen = controller.loop.look()
        if seen.discovering or not (model := seen.model).edges:
            return
        self._stage = stage
        cables, awake = len(model.link_of), sum(seen.powered.cards.values())
        if not stored:
            _hint(
                f"Forwarding. Switches: {len(model.names)}, with hosts: {len(model.edges)}. Cables: {cables}."
            )
            _hint(
                f"Try pingall and iperf, then put idle ports to sleep: curl -X POST {self._url}/api/v1/replan"
            )
        elif awake < cables:
            _hint(f"{cables - awake} of {cables} cables are asleep. See why at {self._url}/")
            _hint(f"To wake them: curl -X POST {self._url}/api/v1/wake-all")
        elif controller.mode == "active":
            _hint(
                "Every cable is needed, so none sleeps. A topology with loops, such as a torus, has spares."
            )


def _hint(message: str) -> None:
    log("info", "hint", message)


def api_url(listener: Listener, port: int, host_name: str) -> str:
    """The name stands in for an address that means every interface."""
    address = ip_address(listener.host)
    host = host_name if address.is_unspecified else f"[{address}]" if address.version == 6 else str(address)
    return f"http{'s' if listener.tls_cert else ''}://{host}:{port}"
