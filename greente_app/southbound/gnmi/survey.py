"""Reads what each device holds and is cabled to. It only ever calls Get."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from greente_app.config import GnmiConfig
from greente_app.model.gnmi_paths import GnmiPath
from greente_app.southbound.gnmi.client import Client, DeviceError
from greente_app.southbound.gnmi.platform import Platform
from greente_app.southbound.gnmi.tree import at, entries, text

DEVICES_AT_ONCE = 16
LLDP, HOSTNAME = GnmiPath.parse("/lldp/interfaces"), GnmiPath.parse("/system/state/hostname")


@dataclass(frozen=True)
class Survey:
    platform: Platform
    hostname: str
    neighbours: dict[str, tuple[str, str]]  # by port: the other system's name and port, as LLDP gives them


def survey(config: GnmiConfig) -> dict[str, Survey | DeviceError]:
    def read(router: str) -> Survey | DeviceError:
        device = config.device(router)
        client = Client(device, config.timeout_seconds)
        try:
            platform = Platform.read(client, device.ignore_interfaces)
            hostname = text(at(client.get_if_there(HOSTNAME), "system", "state", "hostname"))
            ports = entries(client.get_if_there(LLDP), "lldp", "interfaces", "interface")
        except DeviceError as error:
            return error
        heard = {port: list(entries(one, "neighbors", "neighbor").values()) for port, one in ports.items()}
        neighbours = {
            port: (text(at(some[0], "state", "system-name")), text(at(some[0], "state", "port-id")))
            for port, some in heard.items()
            if len(some) == 1  # several mean a shared segment, and no cable
        }
        return Survey(platform, hostname, neighbours)

    with ThreadPoolExecutor(DEVICES_AT_ONCE) as pool:
        return dict(zip(config.devices, pool.map(read, config.devices), strict=True))
