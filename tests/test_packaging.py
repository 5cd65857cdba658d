"""GreenTE installed away from the checkout, in a new environment, with only what it declares."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import requests
from uv import find_uv_bin

from tests.lab.support import require_lab

pytestmark = pytest.mark.lab  # one test needs the lab; this keeps them together, with one install
ROOT = Path(__file__).parents[1]
PACKAGES = ("planner", "greente_app", "mininet_topos", "greente_cli")
ENVIRONMENT = {**os.environ, "PYTHONPATH": ""}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """Returns the new environment's `greente`."""
    run(find_uv_bin(), "venv", "--python", sys.executable, "venv", cwd=folder)
    run(find_uv_bin(), "pip", "install", "--python", "venv/bin/python", source, cwd=folder)
    return folder / "venv" / "bin" / "greente"


def files_under(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths}


def installed_package(greente, name):
    return next(greente.parents[1].glob(f"lib/python*/site-packages/{name}"))


def lend_compiled_search(planner):
    """Spares the copy the compiling. numba takes a cache only if its source has the same date."""
    ours, theirs = (package / "engines" / "search" for package in (ROOT / "planner", planner))
    (theirs / "__pycache__").mkdir(exist_ok=True)
    for cached in ours.glob("__pycache__/*.nb[ic]"):
        shutil.copy(cached, theirs / "__pycache__")
    for module in ours.glob("*.py"):
        shutil.copystat(module, theirs / module.name)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the project as it stands, committed or not."""
    copy = tmp_path_factory.mktemp("source")
    for name in (*PACKAGES, "examples"):
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    run("git", "init", cwd=copy)
    run("git", "add", ".", cwd=copy)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    run("git", *author, "commit", "--message", "Snapshot", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(
        find_uv_bin(), "build", "--python", sys.executable, "--out-dir", folder, cwd=source
    )  # by way of an sdist
    greente = install(next(folder.glob("*.whl")), folder)
    lend_compiled_search(installed_package(greente, "planner"))
    return greente


def test_a_wheel_holds_every_file_of_the_packages(from_wheel, source):
    examples = {"examples" / path for path in files_under(source / "examples")}
    for name in PACKAGES:
        expected = files_under(source / name) | (examples if name == "greente_cli" else set())
        assert files_under(installed_package(from_wheel, name)) == expected


def test_a_git_url_installs_the_same_files(from_wheel, source, tmp_path):
    from_git = install(f"git+{source.as_uri()}", tmp_path)
    for name in PACKAGES:
        assert files_under(installed_package(from_git, name)) == files_under(
            installed_package(from_wheel, name)
        )
    assert "ring.yaml" in run(from_git, "example", cwd=tmp_path)


def test_an_installed_copy_plans_and_checks_its_own_examples(from_wheel, tmp_path):
    run(from_wheel, "example", "--to", ".", cwd=tmp_path)
    run(from_wheel, "plan", "ring.yaml", "--time-limit", "2", "-o", "plan.json", cwd=tmp_path)
    run(from_wheel, "verify", "ring.yaml", "plan.json", cwd=tmp_path)
    run(from_wheel, "controller", "--config", "controller.yaml", "--check", cwd=tmp_path)


def test_an_installed_copy_runs_the_lab_and_serves_the_dashboard(from_wheel, tmp_path):
    require_lab()
    run(from_wheel, "example", "ring.yaml", "--to", ".", cwd=tmp_path)
    with subprocess.Popen(
        [
            from_wheel,
            "lab",
            "ring.yaml",
            "--day-seconds",
            "30",
            "--days",
            "0.1",
            "--datapath",
            "user",
            "--json",
        ],
        cwd=tmp_path,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as lab:
        url = next((line.split()[-1] for line in lab.stderr if line.startswith("Dashboard")), None)
        assert url, "the lab did not start"
        assert "GreenTE" in requests.get(url, timeout=30).text
        report = json.loads(lab.communicate(timeout=120)[0])
    assert (report["packets_sent"] > 0, report["packets_lost"]) == (True, 0)
