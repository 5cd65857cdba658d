"""Both servers, over real sockets and TLS."""

import importlib.util
import json
import os
import socket
import ssl
import subprocess
import sys
from contextlib import closing
from http.client import HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests

from greente_app.config import ApiConfig
from greente_app.web.server import IDLE_SECONDS, start_api
from planner.errors import InputError
from tests.controller.web.support import BEARER, TOKEN

LIMIT = 2048


@pytest.fixture(scope="module", params=["threads", "eventlet"])
def url(request, certificates, tmp_path_factory):
    """A server that must stop when told, with nothing on its standard error."""
    if request.param == "eventlet" and not importlib.util.find_spec("eventlet"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("run scripts/install-ryu")
    tls = {f"tls_{part}": str(certificates / f"{part}.pem") for part in ("cert", "key")}
    settings = json.dumps({"token": TOKEN, "max_body_bytes": LIMIT, **tls})
    folder = tmp_path_factory.mktemp("host")
    command = [
        sys.executable,
        "-W",
        "ignore",
        "-m",
        "tests.controller.web.host",
        request.param,
        folder,
        settings,
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], text=True, **pipes) as host:
        try:
            port = host.stdout.readline().strip()
            assert port, host.stderr.read()
            yield f"https://127.0.0.1:{port}"
            assert (host.communicate(timeout=30)[1], host.returncode) == ("", 0)
        finally:
            host.kill()


@pytest.fixture
def session(certificates):
    with requests.Session() as session:
        session.trust_env, session.verify = False, str(certificates / "ca.pem")
        session.headers.update(BEARER)
        yield session


def test_it_reads_and_writes_over_tls(url, session):
    assert session.put(f"{url}/api/v1/mode", json={"mode": "recommend"}).json() == {"mode": "recommend"}
    assert session.get(f"{url}/api/v1/status").json()["mode"] == "recommend"
    assert session.get(f"{url}/static/draw/map.js").headers["Content-Type"].startswith("text/javascript")
    assert session.get(f"{url}/metrics", headers={"Authorization": None}).status_code == 401


def test_plain_and_distrustful_clients_get_nothing_and_do_no_harm(url, session):
    with pytest.raises(requests.ConnectionError):
        session.get(f"{url.replace('https', 'http')}/healthz")
    with pytest.raises(requests.exceptions.SSLError):
        session.get(f"{url}/healthz", verify=True)
    assert session.get(f"{url}/healthz").json() == {"status": "ok"}


def test_a_silent_client_holds_up_nobody(url, session):
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)):
        assert session.get(f"{url}/healthz", timeout=IDLE_SECONDS / 2).ok


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(("size", "status"), [(LIMIT, 200), (LIMIT + 1, 413)])
def test_the_body_limit_holds_with_or_without_a_stated_length(url, session, chunked, size, status):
    body = b'{"mode": "active"}'.ljust(size)
    answer = session.put(
        f"{url}/api/v1/mode",
        data=iter([body]) if chunked else body,
        headers={"Content-Type": "application/json"},
    )
    assert answer.status_code == answer.json().get("status", 200) == status


@pytest.mark.parametrize(
    "headers", [{"Content-Length": str(2**30)}, {"Transfer-Encoding": "chunked"}], ids=["stated", "chunked"]
)
def test_a_huge_body_is_refused_before_it_has_all_arrived(url, certificates, headers):
    context = ssl.create_default_context(cafile=certificates / "ca.pem")
    with closing(
        HTTPSConnection(urlsplit(url).netloc, context=context, timeout=IDLE_SECONDS / 2)
    ) as connection:
        connection.request("PUT", "/api/v1/mode", b"40000000\r\n" + b" " * 2 * LIMIT, {**headers, **BEARER})
        answer = connection.getresponse()
        assert (answer.status, json.load(answer)["status"]) == (413, 413)


def test_a_port_in_use_is_named(bench):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1 port {port}.*in use"):
            start_api(bench.service, ApiConfig(port=port), green=False)


def test_a_key_that_is_not_the_certificate_s_is_named(bench, certificates):
    config = ApiConfig(port=0, tls_cert=certificates / "ca.pem", tls_key=certificates / "key.pem")
    with pytest.raises(InputError, match=r"key\.pem"):
        start_api(bench.service, config, green=False)
