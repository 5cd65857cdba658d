"""Starts labs for tests."""

import os
from contextlib import contextmanager

import pytest

from mininet_topos.lab import Lab
from mininet_topos.options import LabOptions
from mininet_topos.requirements import why_no_lab


def require_lab(framework="os-ken"):
    """Skips the test where no lab can run, except in CI, where that is a failure."""
    if reason := why_no_lab(framework):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@contextmanager
def running_lab(scenario, **options):
    """A lab that must end with a clean shutdown, no logged exception and no OpenFlow error."""
    require_lab(options.get("framework", "os-ken"))
    with Lab(scenario, LabOptions(datapath="user", **options)) as lab:
        try:
            yield lab
        finally:
            print(lab.logs.controller.read_text()[-20_000:])  # pytest shows it when the test fails
        if lab.controller.pid():
            assert lab.controller.stop() == 0
        assert lab.logs.errors() == []
