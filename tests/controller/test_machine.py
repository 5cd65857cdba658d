"""GREENTE_SEEDS=500 makes this a long search."""

import os

import pytest

from tests.controller.machine import Machine


@pytest.mark.parametrize("seed", range(4, 4 + int(os.environ.get("GREENTE_SEEDS", 6))))
def test_loss_is_named_and_ends_once_the_faults_stop(seed, tmp_path, monkeypatch):
    Machine(seed, tmp_path, monkeypatch).run(steps=20)
