import json
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.files.scenario import load_scenario
from tests.cli.support import greente

EXAMPLE = Path(__file__).parents[2] / "examples" / "modular.yaml"
QUICKLY = ("--iterations", 400, "--workers", 1)


def ports(path):
    return {
        (getattr(link, end), getattr(cable, f"{end}_port")): (link.name, getattr(cable, f"{end}_group"))
        for link in load_scenario(path).links
        for cable in link.cables
        for end in "ab"
    }


def test_the_swaps_name_their_ports_and_the_written_plan_verifies(tmp_path):
    after, plan = tmp_path / "after.yaml", tmp_path / "plan.json"
    advice = json.loads(
        greente("advise", EXAMPLE, "--swaps", 3, "-o", after, "--plan", plan, "--json", *QUICKLY).stdout
    )
    assert advice["saving_after_percent"] > advice["saving_before_percent"] + 0.1
    assert greente("verify", after, plan).exit_code == 0
    old, new = ports(EXAMPLE), ports(after)
    assert {port: group for port, (_, group) in old.items()} == {
        port: group for port, (_, group) in new.items()
    }
    router, (one, other) = advice["swaps"][0]["router"], advice["swaps"][0]["plugs"]
    assert (old[router, one["port"]][0], new[router, one["port"]][0]) == (one["link"], other["link"])
    shown = greente("advise", EXAMPLE, "--swaps", 3, *QUICKLY).stdout
    assert f"{one['port']} ({one['link']})" in shown and "modelled" in shown


def test_the_output_never_replaces_the_scenario():
    with pytest.raises(InputError, match=r"modular\.yaml"):
        greente("advise", EXAMPLE, "-o", EXAMPLE)


def test_a_plan_shows_its_groups_and_what_the_reserve_costs():
    shown = greente("plan", EXAMPLE, *QUICKLY).stdout
    assert "Groups" in shown and "the guard would add" in shown
