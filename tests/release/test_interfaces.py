"""The release's Python API, commands, REST API and metrics may gain things, but lose none."""

import subprocess
import sys

import pytest

from tests.release import surface
from tests.release.surface import contract, lost
from tests.release.takeover import frozen


def test_a_script_written_for_the_release_runs(copy):
    done = subprocess.run([sys.executable, "script.py"], cwd=copy, capture_output=True, text=True)
    assert done.stdout == "done\n", done.stderr


def test_the_python_api_keeps_its_names_arguments_and_fields():
    assert lost(frozen("python.json"), surface.python_api()) == []


def test_the_commands_keep_their_arguments_and_flags():
    old, new = frozen("commands.json"), surface.commands()
    assert lost(old, new) == []
    for name, command in old.items():
        for kind in ("arguments", "options"):
            added = new[name][kind].keys() - command[kind].keys()
            assert all("optional" in new[name][kind][key] for key in added), name


def test_the_rest_api_keeps_its_routes_and_types(client):
    assert lost(contract(frozen("openapi.json")), contract(client.get("/openapi.json").json)) == []


def test_the_metrics_keep_their_names_types_and_labels(client):
    assert lost(frozen("metrics.json"), surface.metrics(client)) == []


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda fields: fields.update(new={"type": "string"}), False),
        (lambda fields: fields["watts"].update(description="Other words."), False),
        (lambda fields: fields["mode"]["enum"].append("new"), False),
        (lambda fields: fields["mode"]["enum"].pop(), True),
        (lambda fields: fields.pop("watts"), True),
        (lambda fields: fields["watts"].update(type="string"), True),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(change, breaks):
    changed = frozen("openapi.json")
    change(changed["components"]["schemas"]["Status"]["properties"])
    assert bool(lost(contract(frozen("openapi.json")), contract(changed))) == breaks
