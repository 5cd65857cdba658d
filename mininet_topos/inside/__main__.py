"""Holds the lab's parts and serves the calls of `mininet_topos.sandbox` until its connection closes."""

import os
import shutil
import socket
import sys
import traceback
from multiprocessing.connection import Connection
from pathlib import Path

from mininet_topos.inside.controller import ControllerProcess
from mininet_topos.inside.devices import Devices
from mininet_topos.inside.etcd import EtcdCluster, Firewall
from mininet_topos.inside.network import Network
from mininet_topos.inside.probes import Probes
from mininet_topos.inside.relay import start_relay
from mininet_topos.inside.shell import run
from mininet_topos.inside.stock import StockNetwork
from mininet_topos.inside.traffic import Traffic


def serve(folder: Path, connection: Connection, api_listeners: list[socket.socket]) -> None:
    run("ip", "link", "set", "lo", "up")
    for listener in api_listeners:
        start_relay(listener)
    network = Network(folder)
    parts = {
        "controller": ControllerProcess(folder / "controller.log"),
        "controller-2": ControllerProcess(folder / "controller-2.log"),
        "etcd": EtcdCluster(folder),
        "firewall": Firewall(),
        "devices": Devices(network),
        "network": network,
        "probes": Probes(network),
        "stock": StockNetwork(folder),
        "traffic": Traffic(network),
    }
    while True:
        number, part, method, args, kwargs = connection.recv()
        try:
            result, failure = getattr(parts[part], method)(*args, **kwargs), None
        except Exception as error:
            traceback.print_exc()
            result, failure = None, f"{part}.{method}: {error}"
        connection.send((number, failure, result))


def main(folder: str, lifetime: str, calls: str, *listeners: str) -> None:
    for descriptor in (calls, *listeners):
        os.set_inheritable(int(descriptor), False)
    try:
        serve(Path(folder), Connection(int(calls)), [socket.socket(fileno=int(one)) for one in listeners])
    except (EOFError, ConnectionError):
        if lifetime == "temporary":
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)  # the kernel clears up the namespaces


if __name__ == "__main__":
    main(*sys.argv[1:])
