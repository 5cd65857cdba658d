"""GREENTE_SEEDS=500 makes this a long search."""

import os

import pytest

from tests.controller.machine import Machine


@pytest.mark.parametrize("seed", range(4, 4 + int(os.environ.get("GREENTE_SEEDS", 6))))
def test_loss_is_named_and_ends_once_the_faults_stop(seed, tmp_path, monkeypatch):
    Machine(seed, tmp_path, monkeypatch).run(steps=20)


@pytest.mark.parametrize("seed", range(int(os.environ.get("GREENTE_SEEDS", 3))))
def test_the_same_holds_with_power_groups(seed, tmp_path, monkeypatch):
    Machine(seed, tmp_path, monkeypatch, modular=True).run(steps=20)
