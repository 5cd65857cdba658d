import shutil

import pytest

from tests.controller.web.support import api_client
from tests.release.takeover import RELEASE, upgraded


@pytest.fixture
def copy(tmp_path):
    """The release's files, where opening them may write."""
    return shutil.copytree(RELEASE, tmp_path / "release")


@pytest.fixture
def client(tmp_path):
    return api_client(upgraded(tmp_path).settle())
