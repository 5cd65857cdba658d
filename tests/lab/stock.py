"""A controller with no config, and Mininet's own topologies, in the lab's private namespaces."""

import json
import re
import socket
import sys
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from mininet_topos.api import Api, ApiDownError
from mininet_topos.logs import Logs, last_lines
from mininet_topos.sandbox import Sandbox
from tests.lab.support import require_lab

COMMANDS = {
    "os-ken": ["-m", "greente_cli", "controller"],
    "ryu": ["-m", "ryu.cmd.manager", "greente_app.app"],
}


def eventually(check, seconds=60):
    deadline = time.monotonic() + seconds
    while True:
        with suppress(ApiDownError):
            if result := check():
                return result
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def stock_lab(folder, framework, *arguments, config=None):
    """It must end with a clean shutdown, no logged exception and no OpenFlow error."""
    require_lab(framework)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        sandbox = Sandbox(folder, listener, temporary=False)
    lab = SimpleNamespace(
        net=sandbox.part("stock"),
        controller=sandbox.part("controller"),
        api=Api(port, None),
        url=f"http://127.0.0.1:{port}",
        logs=Logs(folder),
    )
    lab.status = lambda: lab.api.get("status")
    try:
        own_port = () if "--wsapi-port" in arguments else ("--wsapi-port", str(port))
        (folder / "config.json").write_text(json.dumps({**(config or {}), "api": {"port": port}}))
        lab.controller.configure(
            [sys.executable, *COMMANDS[framework], *own_port, *arguments],
            {"GREENTE_CONFIG": "" if config is None else "config.json"},
        )
        lab.controller.start()
        eventually(lambda: lab.controller.pid() is None or lab.status())
        assert lab.controller.pid()
        yield lab
        assert lab.controller.stop() == 0
        # Mininet's teardown looks like cuts, and the ports that we then wake are already going.
        assert [line for line in lab.logs.errors() if "OFPPMFC_BAD_" not in line] == []
    except BaseException:
        print(last_lines(lab.logs.controller, 60), last_lines(lab.logs.lab, 30), file=sys.stderr)
        raise
    finally:
        sandbox.close()


def settle(lab, **expected):
    def settled():
        status = lab.status()
        return status["ready"] and status["settled"] and expected.items() <= status.items() and status

    return eventually(settled)


def replan(lab):
    job = lab.api.request("POST", "replan")
    job = eventually(
        lambda: (now := lab.api.get(f"jobs/{job['id']}"))["state"] in ("done", "failed") and now, 300
    )
    assert job["state"] == "done", job
    settle(lab)
    return job


@contextmanager
def no_ping_lost(lab, source, target):
    """Full-size pings to a host or an address, a hundred a second, for two minutes at most."""
    address = lab.net.shell(target, "hostname -I").split()[0] if target.startswith("h") else target
    lab.net.shell(
        source, f"ping -q -i 0.01 -s {1452 if ':' in address else 1472} -M do -w 120 {address} > ping.log & "
    )
    yield
    lab.net.shell(source, "kill -INT $!; wait $!")
    said = lab.net.run("cat", "ping.log")
    sent, received = map(int, re.search(r"(\d+) packets transmitted, (\d+) received", said).groups())
    assert sent > 0 and received >= sent - 1, said  # the last may be on its way when ping is stopped


def ping(lab, host, address, options=""):
    return lab.net.shell(host, f"ping -n -c 1 -W 1 {options} {address}")


def reaches(lab, host, address, options=""):
    return " 1 received" in ping(lab, host, address, options)


def commands(lab, *lines):
    for line in lines:
        lab.net.run(*line.split())


def faults(lab):
    return " ".join(lab.status()["faults"])
