"""Real etcd, on loopback."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

from greente_app.config.cluster import ClusterConfig
from greente_app.store.etcd import Etcd, EtcdError


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


@contextmanager
def _running(folder, scheme="http", flags=(), **client):
    if not shutil.which("etcd"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no etcd on PATH")
    url, peer = f"{scheme}://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
    command = ["etcd", f"--data-dir={folder}/etcd", f"--initial-cluster=default={peer}", *flags]
    command += [f"--listen-client-urls={url}", f"--advertise-client-urls={url}"]
    command += [f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}"]
    with (folder / "etcd.log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            etcd, deadline = Etcd(ClusterConfig(etcd=[url], **client), 5), time.monotonic() + 60
            while True:
                try:
                    list(etcd.read("a", "b"))
                    break
                except EtcdError:
                    assert process.poll() is None and time.monotonic() < deadline
                    time.sleep(0.05)
            yield url
        finally:
            process.kill()


@pytest.fixture(scope="session")
def etcd_url(tmp_path_factory):
    with _running(tmp_path_factory.mktemp("etcd")) as url:
        yield url


@pytest.fixture
def own_etcd(tmp_path):
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(_running(tmp_path, *args, **options))


@pytest.fixture
def cluster(etcd_url, tmp_path):
    """Each test has keys of its own."""
    return ClusterConfig(etcd=[etcd_url], prefix=str(tmp_path), lease_seconds=20)
