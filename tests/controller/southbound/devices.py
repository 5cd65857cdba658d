"""Simulated gNMI devices on loopback, with no switches behind them."""

import json
from contextlib import contextmanager
from types import SimpleNamespace

from greente_app.config import load_config
from mininet_topos.devices.credentials import Credentials
from mininet_topos.devices.fitting import gnmi_settings, sockets
from mininet_topos.devices.hardware import Hardware
from mininet_topos.devices.server import DeviceServer

SPEED = 3000  # so a line card wakes in a tenth of a second


@contextmanager
def running_devices(scenario, folder):
    """A port has a link unless it is in `dark`. `config` writes a file, with changes to the gnmi section."""
    credentials, dark, servers = Credentials.issue(folder), set(), {}
    for router in scenario.routers:
        own = {name: socket for name, (_, socket) in sockets(scenario)[router.name].items()}
        hardware = Hardware(router, own, SPEED, lambda port, name=router.name: (name, port) not in dark)
        servers[router.name] = DeviceServer(hardware, credentials)
    settings = gnmi_settings(scenario, {name: server.port for name, server in servers.items()})
    path = folder / "config.json"

    def config(**changes):
        path.write_text(json.dumps({"gnmi": {**settings, "timeout_seconds": 30, "retries": 0, **changes}}))
        return load_config(path).gnmi

    try:
        yield SimpleNamespace(
            servers=servers,
            dark=dark,
            config=config,
            path=path,
            settings=settings,
            password=credentials.password,
        )
    finally:
        for server in servers.values():
            server.stop()
