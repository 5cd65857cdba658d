"""Ryu's flags, its other apps, and the log that a newcomer reads."""

import json
import logging
import os
import pty
import socket
import ssl
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
import trustme

from greente_app.config import Config
from greente_app.config.flags import with_api_port, with_flags
from greente_app.runtime.logs import Brevity
from planner.errors import InputError
from tests.controller.runtime.test_process import Switch, eventually
from tests.lab.stock import COMMANDS


def test_with_no_flag_only_loopback_is_listened_on():
    config, warnings = with_flags(Config(), {})
    assert (config.openflow.host, config.openflow.port, warnings) == ("127.0.0.1", 6653, [])


def test_flags_hold_where_the_config_is_silent_and_a_conflict_is_named():
    flags = {"ofp-listen-host": "0.0.0.0", "ofp-tcp-listen-port": 7000, "ofp-ssl-listen-port": 7001}
    config, warnings = with_flags(Config(openflow={"port": 6653}), flags)
    assert (config.openflow.host, config.openflow.port) == ("0.0.0.0", 6653)
    assert warnings == [
        "--ofp-ssl-listen-port has no effect: TLS is off. Use --ofp-tcp-listen-port.",
        "--ofp-tcp-listen-port 7000 is overruled by the config's openflow.port, 6653.",
    ]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ({"ctl-privkey": "key.pem"}, "needs both --ctl-cert and --ctl-privkey"),
        ({"ctl-privkey": "absent", "ctl-cert": "absent"}, "TLS files must be readable"),
        ({"ofp-listen-host": "example"}, "--ofp-listen-host: 'example' is not an IP address"),
        ({"ofp-tcp-listen-port": 70000}, "--ofp-tcp-listen-port: 70000 is not a port"),
    ],
)
def test_bad_flags_are_named(flags, complaint):
    with pytest.raises(InputError, match=complaint):
        with_flags(Config(), flags)


@pytest.mark.parametrize(("shared", "port"), [(True, 8080), (False, 8081)])
def test_wsapi_port_moves_the_other_apps_server_or_else_ours(shared, port):
    assert with_api_port(Config(), {"wsapi-port": 8081}, shares_process=shared)[0].api.port == port


def free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


@contextmanager
def controller(folder, framework, *flags, stderr):
    if framework == "ryu" and os.environ.get("CI") != "true":
        pytest.importorskip("ryu")
    command = [sys.executable, "-W", "ignore", *COMMANDS[framework], *map(str, flags)]
    with subprocess.Popen(command, cwd=folder, stderr=stderr, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("framework", ["os-ken", "ryu"])
def test_tls_flags_are_obeyed_with_no_config(tmp_path, framework):
    authority, (port, api_port), log = trustme.CA(), free_ports(2), tmp_path / "log"
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    flags = ["--ctl-cert", "own.pem", "--ctl-privkey", "own.pem", "--ca-certs", "ca.pem"]
    flags += ["--ofp-ssl-listen-port", port, "--wsapi-port", api_port]
    with log.open("w") as stderr, controller(tmp_path, framework, *flags, stderr=stderr) as process:
        eventually(lambda: "Mininet in a VM" in log.read_text() or process.poll() is not None)
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        authority.issue_cert("switch").configure_cert(context)
        with context.wrap_socket(
            socket.create_connection(("127.0.0.1", port)), server_hostname="127.0.0.1"
        ) as tls:
            Switch(tls, 1)
            eventually(lambda: "Forwarding. Switches: 1, with hosts: 1." in log.read_text())
    assert json.loads(log.read_text().splitlines()[-1])["event"] == "hint"


def test_a_terminal_gets_plain_text_that_says_what_to_do_next(tmp_path):
    (ours, theirs), (port, api_port), lines = pty.openpty(), free_ports(2), []
    flags = "--ofp-tcp-listen-port", port, "--wsapi-port", api_port
    with controller(tmp_path, "os-ken", *flags, stderr=theirs), open(ours) as terminal:
        os.close(theirs)
        while not lines or "VM" not in lines[-1]:
            lines.append(terminal.readline())
    said = "".join(lines)
    assert f"The dashboard is at http://127.0.0.1:{api_port}/\n" in said and "{" not in said
    assert f"sudo mn --topo torus,3,3 --controller remote,port={port}\n" in said


def test_a_clash_with_another_apps_port_names_the_cure(tmp_path):
    with controller(tmp_path, "ryu", "ryu.app.ofctl_rest", stderr=subprocess.PIPE) as process:
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 2 and "Traceback" not in said
    assert said.endswith("both want port 8080. Add --wsapi-port 8081 to move the other.\n")


def test_a_terminal_is_spared_a_burst_but_gets_errors_and_what_comes_later():
    def shown(level, at):
        record = logging.makeLogRecord({"levelno": level, "created": at, "msg": "it"})
        return brevity.filter(record) and record.getMessage()

    brevity = Brevity()
    *lines, last = filter(None, [shown(logging.WARNING, n / 100) for n in range(100)])
    assert lines == ["it"] * 15 and "The dashboard has every event" in last
    assert shown(logging.ERROR, 1) == shown(logging.WARNING, 5) == "it"
