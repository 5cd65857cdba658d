"""Router models, ports and power groups in a scenario file."""

import re

import pytest

from planner.errors import InputError
from planner.files.scenario import load_scenario, parse_scenario, save_scenario
from planner.model.power import with_power_profile
from planner.model.router_models import ROUTER_MODELS
from tests.planner.modular import document, modular

PTX = ROUTER_MODELS["ptx10008"]


def fitted(link=None, router=None, **more):
    """The scenario, and what had to be assumed."""
    notes = []
    data = {
        "defaults": {
            "router": {"model": "PTX10008", **(router or {})},
            "link": {"card_capacity_mbps": "400G"},
        },
        "links": [{"a": "A", "b": "B", **(link or {})}],
        "demands": {"A>B": "100G"},
        **more,
    }
    return parse_scenario(data, note=notes.append), " ".join(notes)


def test_a_model_and_ports_give_the_groups():
    cables = ["0/8 et-1/0/35", ["0/15", "1/32"], {"a_port": "0/16", "b_port": "HundredGigE0/2/0/7"}]
    scenario, notes = fitted({"cables": cables}, {"customer_ports": "0/0 0/1"})
    (link,), groups = scenario.links, {one.name: one for one in scenario.routers[0].groups}
    assert [(one.a_group, one.b_group) for one in link.cables] == [
        ("lc0/e1", "lc1/e4"),
        ("lc0/e1", "lc1/e4"),
        ("lc0/e2", "lc2/e0"),
    ]
    assert (link.cards, link.card_power_w, link.wake_seconds, notes) == (3, 1.75, 10, "")
    assert {name: (one.power_w, one.wake_seconds, one.always_on) for name, one in groups.items()} == {
        "lc0": (220, 300, False),
        "lc0/e0": (180 + 2 * 13.25, 100, True),
        "lc0/e1": (180 + 2 * 13.25, 100, False),
        "lc0/e2": (180 + 13.25, 100, False),
    }


def test_a_cabling_that_is_made_up_says_so_and_leaves_customers_their_engine():
    scenario, notes = fitted({"cards": 9})
    assert [one.a_group for one in scenario.links[0].cables] == ["lc0/e1"] * 8 + ["lc0/e2"]
    assert "made up the cabling of A-B" in notes and "customers' ports" in notes


def test_a_scenario_may_describe_its_own_model():
    small = PTX.model_dump() | {"chassis_w": "0.4 kW", "engine_ports": [2, 2], "engine_wake_seconds": "1 min"}
    scenario, _ = fitted({"cards": 3}, {"model": "small"}, router_models={"Small": small})
    assert [one.a_group for one in scenario.links[0].cables] == ["lc0/e1", "lc0/e1", "lc1/e0"]
    assert (scenario.routers[0].power_w, scenario.routers[0].groups[1].wake_seconds) == (400, 60)


@pytest.mark.parametrize("name", ["saved.yaml", "saved.json"])
def test_the_full_form_reads_back_the_same(tmp_path, name):
    scenario, _ = fitted({"cables": ["0/8:0 1/1", "0/8:1 1/2"]})
    save_scenario(scenario, tmp_path / name)
    assert load_scenario(tmp_path / name) == scenario


@pytest.mark.parametrize(
    ("link", "router", "message"),
    [
        ({}, {"model": "mx9"}, "routers[0].model: no router model is named 'mx9'"),
        ({"cables": ["0/36 0/8"]}, {}, "links[0].cables[0].a_port: there is no port '0/36'"),
        ({"cables": ["0/8 eth3"]}, {}, "links[0].cables[0].b_port: 'eth3' is not a port such as"),
        ({"cables": ["0/8 0/8", "et-0/0/8 0/9"]}, {}, "port 'et-0/0/8' of router 'A' is already in use"),
        ({"cables": ["0/8 0/8"]}, {"customer_ports": ["0/8"]}, "port '0/8' of router 'A' is already in use"),
        ({"cables": ["0/8"]}, {}, "as its two ports"),
        ({"cables": ["0/8 0/8"], "cards": 2}, {}, "1 cables are listed for 2 cards"),
        ({"cards": 300}, {}, "all 288 ports of router"),
        ({}, {"groups": [{"name": "g", "power_w": 1}]}, "give a model or groups, not both"),
    ],
)
def test_a_fault_in_the_short_form_is_named(link, router, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fitted(link, router)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda groups, _: groups[3].update(parent="lc1/e0"), "form a loop: lc1 > lc1/e0 > lc1"),
        (lambda groups, _: groups[3].update(parent="rack"), "no group is named 'rack'"),
        (lambda groups, _: groups[3].update(name="lc0"), "2 groups are named 'lc0'"),
        (lambda _, link: link["cables"][1].update(b_group="lc1"), "router 'B' has no group named 'lc1'"),
        (lambda _, link: link.update(cards=5), "4 cables are listed for 5 cards"),
    ],
)
def test_a_fault_in_the_full_form_is_named(spoil, message):
    data = document()
    spoil(data["routers"][0]["groups"], data["links"][0])
    with pytest.raises(InputError, match=re.escape(message)):
        parse_scenario(data)


def test_a_power_profile_cannot_replace_the_groups_figures():
    with pytest.raises(InputError, match="no figures for the power groups"):
        with_power_profile(modular(), "paper")
