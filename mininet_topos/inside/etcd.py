"""A private etcd on the lab's loopback, and cuts between it, the controllers and the switches."""

import subprocess
from pathlib import Path

from mininet_topos.inside.shell import run
from mininet_topos.wiring import etcd_port

_PEER_PORT = 2380


class EtcdCluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "etcd"
        self._members: dict[int, subprocess.Popen[bytes]] = {}
        self._size = self._controllers = 0

    def build(self, size: int, controllers: int) -> None:
        self._size, self._controllers = size, controllers
        self._folder.mkdir()
        # In memory, since a busy disk would have etcd change its own leader in the middle of a drill.
        run("mount", "-t", "tmpfs", "tmpfs", str(self._folder))
        self.start()

    def start(self) -> None:
        """Every member that is not running."""
        peers = {member: f"http://127.0.0.1:{_PEER_PORT + member}" for member in range(self._size)}
        for member in peers.keys() - self._members.keys():
            clients = ",".join(
                f"http://127.0.0.1:{etcd_port(one, member)}" for one in range(self._controllers)
            )
            options = {
                "name": member,
                "data-dir": self._folder / str(member),
                "listen-client-urls": clients,
                "advertise-client-urls": clients,
                "listen-peer-urls": peers[member],
                "initial-advertise-peer-urls": peers[member],
                "initial-cluster": ",".join(f"{name}={url}" for name, url in peers.items()),
            }
            command = ["etcd", *(f"--{name}={value}" for name, value in options.items())]
            with self._folder.with_name(f"etcd-{member}.log").open("ab") as log:
                self._members[member] = subprocess.Popen(command, stdout=log, stderr=log)

    def kill(self, *members: int) -> None:
        """Those named, or all."""
        for member in members or list(self._members):
            process = self._members.pop(member)
            process.kill()
            process.wait()


class Firewall:
    """Drops packets without a word, as a broken network does."""

    def __init__(self) -> None:
        self._rules: list[tuple[str, ...]] = []
        self._is_ready = False

    def block(self, ports: list[int]) -> None:
        if not self._is_ready:  # the rule for loopback comes before all others, until it is moved
            run("ip", "rule", "add", "pref", "100", "lookup", "local")
            run("ip", "rule", "del", "pref", "0")
            self._is_ready = True
        for port in ports:
            for side in ("sport", "dport"):
                self._rules.append(("pref", "10", "ipproto", "tcp", side, str(port), "blackhole"))
                run("ip", "rule", "add", *self._rules[-1])

    def clear(self) -> None:
        while self._rules:
            run("ip", "rule", "del", *self._rules.pop())
