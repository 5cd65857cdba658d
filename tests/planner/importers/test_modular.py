import pytest

from planner.errors import InputError
from planner.files.scenario import save_scenario
from planner.importers.scenario import import_scenario, load_topology
from tests.planner.importers.support import RING, says
from tests.planner.modular import modular

CABLES = """Device A,Port A,Device B,Port B,Speed
Ash,et-0/0/8,Elm,et-1/0/35,400G
Elm,et-0/0/9,Ash,et-2/0/0,400G
Elm,ae1,Fig,et-0/0/16,400G
"""


@pytest.mark.parametrize("read", [import_scenario, load_topology])
def test_interface_names_become_ports_and_the_rest_is_made_up(write, read):
    imported = read(write("cables.csv", CABLES), router_model="ptx10008")
    named, partly = imported.scenario.links
    assert [(one.a_port, one.a_group, one.b_port, one.b_group) for one in named.cables] == [
        ("et-0/0/8", "lc0/e1", "et-1/0/35", "lc1/e4"),
        ("et-2/0/0", "lc2/e0", "et-0/0/9", "lc0/e1"),
    ]
    assert (partly.cables[0].a_port, partly.cables[0].b_port) == ("0/8", "et-0/0/16")
    assert (named.card_power_w, named.wake_seconds, imported.scenario.routers[0].power_w) == (1.75, 10, 3050)
    assert says(imported, "Elm ae1", "made up the cabling of Elm-Fig:", "are assumed")


def test_without_interfaces_the_whole_cabling_is_made_up(write):
    imported = import_scenario(write("ring.csv", RING), cards=8, gravity=True, router_model="ptx10008")
    assert [len(router.groups) for router in imported.scenario.routers] == [4] * 4
    assert says(imported, "made up the cabling of Ash-Elm, Elm-Fig, Fig-Yew, Yew-Ash")


def test_without_a_model_no_cable_is_listed(write):
    assert not import_scenario(write("cables.csv", CABLES)).scenario.has_groups


def test_what_does_not_go_together_is_refused(write, tmp_path):
    save_scenario(modular(), grouped := tmp_path / "modular.json")
    for source, options, message in (
        (grouped, {"cards": 2}, "--cards cannot split them"),
        (grouped, {"router_model": "ptx10008"}, "power groups already"),
        (write("ring.csv", RING), {"router_model": "ptx10008", "power_profile": "paper"}, "not both"),
        (write("twice.csv", CABLES.replace("ae1", "et-0/0/9")), {"router_model": "ptx10008"}, "already"),
    ):
        with pytest.raises(InputError, match=message):
            import_scenario(source, **options)
