"""The controller as a process under each framework, with a hand-driven switch on a TLS socket."""

import importlib.util
import json
import os
import signal
import socket
import ssl
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
import requests
import trustme
from typer.testing import CliRunner

from greente_cli.main import build_app

HELLO, ECHO, FEATURES, PACKET_IN, PACKET_OUT, MULTIPART, BARRIER = 0, 2, 5, 10, 13, 18, 20
PORT_DESC = 13
ARP_FOR_GATEWAY = bytes.fromhex(
    "ffffffffffff 020000000001 0806 0001 0800 06 04 0001 020000000001 0a000102 000000000000 0a000101"
)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def greente(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "greente_cli", "controller", *arguments], text=True, **options
    )


class Switch:
    """It has one port and empty tables, and agrees to everything."""

    def __init__(self, connection, dpid):
        self.connection, self.dpid, self.packet_outs, self.lock = connection, dpid, [], threading.Lock()
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def send(self, kind, xid=0, body=b""):
        self.connection.sendall(struct.pack("!BBHI", 4, kind, 8 + len(body), xid) + body)

    def packet_in(self, frame):
        match = struct.pack("!HHII4x", 1, 12, 0x80000004, 1)
        with self.lock:
            self.waiting.append(
                struct.pack("!IHBBQ", 2**32 - 1, len(frame), 1, 0, 0) + match + b"\0\0" + frame
            )

    def serve(self):
        self.waiting = []
        with suppress(OSError, struct.error), self.connection.makefile("rb") as stream:
            self.send(HELLO)
            while True:
                _, kind, length, xid = struct.unpack("!BBHI", stream.read(8))
                self.answer(kind, xid, stream.read(length - 8))
                with self.lock:  # a TLS socket takes one thread at a time
                    while self.waiting:
                        self.send(PACKET_IN, body=self.waiting.pop(0))

    def answer(self, kind, xid, body):
        if kind == FEATURES:
            self.send(kind + 1, xid, struct.pack("!QIBB2xII", self.dpid, 0, 254, 0, 0, 0))
        elif kind == MULTIPART:
            port = struct.pack("!I4x6s2x16s8I", 1, b"\2\0\0\0\0\2", b"edge", *[0] * 8)
            self.send(kind + 1, xid, body[:2] + bytes(6) + (port if body[1] == PORT_DESC else b""))
        elif kind in (ECHO, BARRIER):
            self.send(kind + 1, xid, body)
        elif kind == PACKET_OUT:
            self.packet_outs.append(body)


@pytest.fixture(scope="module", params=["os-ken", "ryu"])
def running(request, tmp_path_factory):
    if request.param == "ryu" and not importlib.util.find_spec("ryu") and os.environ.get("CI") != "true":
        pytest.skip("Ryu is not installed")
    folder, authority = tmp_path_factory.mktemp("controller"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "own.pem")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    config = {
        "switches": [{"name": "A", "dpid": 1, "edge": [{"port": 1, "prefixes": ["10.0.1.0/24"]}]}],
        "openflow": {"port": port, "tls_cert": "own.pem", "tls_key": "own.pem", "tls_ca": "ca.pem"},
        "api": {"port": 0},
        "limits": {"packet_ins_per_second": 20},
        "timing": {"probe_seconds": 0.1},
    }
    path, log = folder / "config.json", folder / "log"
    path.write_text(json.dumps(config))

    def logged(event):
        lines = [json.loads(line) for line in log.read_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def connect(dpid, issuer=authority):
        context = ssl.create_default_context(cafile=folder / "ca.pem")
        if issuer:
            issuer.issue_cert("switch").configure_cert(context)
        plain = socket.create_connection(("127.0.0.1", port))
        return Switch(context.wrap_socket(plain, server_hostname="127.0.0.1"), dpid)

    with (
        log.open("w") as stderr,
        greente("--config", path, "--framework", request.param, stderr=stderr) as process,
    ):
        try:
            eventually(lambda: logged("listening") or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            url = f"http://127.0.0.1:{logged('listening')[0]['api_port']}/api/v1"
            status = lambda: requests.get(f"{url}/status", timeout=30).json()  # noqa: E731
            assert status()["framework"] == request.param
            yield SimpleNamespace(**locals())
            process.terminate()
            assert process.wait(60) == 0
            assert '"level": "error"' not in log.read_text()
        finally:
            process.kill()


@pytest.fixture
def switch(running):
    switch = running.connect(1)
    eventually(lambda: running.status()["switches_connected"] == 1)
    yield switch
    switch.connection.shutdown(socket.SHUT_RDWR)
    eventually(lambda: running.status()["switches_connected"] == 0)


def test_a_second_switch_with_the_same_id_is_named_and_ignored(running, switch):
    rival = running.connect(1)
    [fault] = eventually(lambda: [fault for fault in running.status()["faults"] if "datapath id" in fault])
    kept, ignored = (f"127.0.0.1 port {one.connection.getsockname()[1]}" for one in (switch, rival))
    assert fault.endswith(f"In use: {kept}. Ignored: {ignored}.")
    rival.connection.shutdown(socket.SHUT_RDWR)
    eventually(lambda: fault not in running.status()["faults"])
    assert switch.thread.is_alive()


def test_a_switch_that_calls_again_takes_the_place_of_its_silent_connection(running):
    old = running.connect(1)
    eventually(lambda: running.status()["switches_connected"] == 1)
    old.answer = lambda *_: None
    new = running.connect(1)
    eventually(lambda: not old.thread.is_alive() and running.status()["switches_connected"] == 1)
    assert new.thread.is_alive()
    new.connection.shutdown(socket.SHUT_RDWR)
    eventually(lambda: running.status()["switches_connected"] == 0)


@pytest.mark.parametrize("issuer", [None, trustme.CA()], ids=["no certificate", "another authority"])
def test_a_switch_without_our_certificate_is_turned_away(running, issuer):
    stranger = running.connect(1, issuer)
    eventually(lambda: not stranger.thread.is_alive())
    assert running.status()["switches_connected"] == 0


def test_plain_tcp_gets_no_hello(running):
    with (
        socket.create_connection(("127.0.0.1", running.port), timeout=30) as plain,
        suppress(ConnectionError),
    ):
        plain.sendall(struct.pack("!BBHI", 4, HELLO, 8, 0))
        assert not plain.recv(8).startswith(b"\4")


def test_an_unlisted_switch_is_disconnected(running):
    for dpid in range(2, 22):  # each handshake reads and writes TLS from two threads at once
        stranger = running.connect(dpid)
        stranger.thread.join(60)
        assert f"Refused switch {dpid:016x}" in running.logged("switch")[-1]["message"]


def test_arp_is_answered_within_the_limit_and_rubbish_is_ignored(running, switch):
    for length in (0, 13, 14, 20):
        for ethertype in (b"\x08\x06", b"\x08\x00", b"\x88\xcc"):
            switch.packet_in((bytes(12) + ethertype + b"\xff" * 9)[:length])
    for _ in range(200):
        switch.packet_in(ARP_FOR_GATEWAY)
    eventually(lambda: len(switch.packet_outs) + running.status()["counters"]["dropped_packet_ins"] >= 200)
    assert 0 < len(switch.packet_outs) < 100


def test_a_bad_reload_keeps_the_old_config(running):
    for text, mode in (
        ("mode: [", "active"),
        (json.dumps({**running.config, "mode": "recommend"}), "recommend"),
    ):
        running.path.write_text(text)
        running.process.send_signal(signal.SIGHUP)
        eventually(lambda: ("old config stays" in " ".join(running.status()["faults"])) == (mode == "active"))  # noqa: B023
        assert running.status()["mode"] == mode


@pytest.mark.parametrize("running", ["os-ken"], indirect=True)
def test_a_second_controller_refuses_to_start(running):
    second = greente("--config", running.path, stderr=subprocess.PIPE)
    complaint = second.communicate(timeout=60)[1]
    assert (second.returncode, complaint) == (
        2,
        f"greente: database: another controller is using {running.folder}/greente.db\n",
    )


def test_the_config_can_be_checked_beside_a_running_controller(running):
    result = CliRunner().invoke(build_app(), ["controller", "--config", str(running.path), "--check"])
    assert result.exit_code == 0 and "is valid" in result.stdout
