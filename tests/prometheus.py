"""A real Prometheus on loopback."""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def require_prometheus():
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        _unavailable("no prometheus on PATH; run scripts/setup --tests as root")


@contextmanager
def running_prometheus(folder, *more_flags):
    """It takes `config.yaml` and `data` from the folder. Gives its URL."""
    require_prometheus()
    flags = "config.file=config.yaml storage.tsdb.path=data storage.tsdb.retention.time=100y"
    flags = [f"--{flag}" for flag in (*flags.split(), "web.listen-address=127.0.0.1:0", *more_flags)]
    log = folder / "log"
    with log.open("w") as output:
        server = subprocess.Popen(["prometheus", *flags], cwd=folder, stderr=output)
    try:
        deadline = time.monotonic() + 60
        while not (
            "Server is ready" in (said := log.read_text())
            and (found := re.search(r"127\.0\.0\.1:[1-9]\d*", said))
        ):
            if server.poll() is not None or time.monotonic() > deadline:
                _unavailable(f"Prometheus did not start: {said[-500:]}")
            time.sleep(0.05)
        yield f"http://{found[0]}"
    finally:
        server.kill()
        server.wait()
