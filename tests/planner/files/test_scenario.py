import gzip
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, BeforeValidator, ConfigDict

from planner.errors import InputError
from planner.files.documents import read_document, validated
from planner.files.plan import load_plan, save_plan
from planner.files.scenario import load_scenario, parse_scenario, save_scenario
from planner.files.text import MAX_DOCUMENT_BYTES, check_output, write_text
from planner.model import units
from planner.model.plan import PeriodPlan, Plan
from planner.model.power import with_power_profile

ROOT = Path(__file__).parents[3]
PAIR = """\
name: Zürich
links: [{a: A, b: B, cards: 2, card_capacity_mbps: 1G}]
periods: [{name: day, start: 8:00}, {name: night, start: 22:30}]
demands: {A>B: 100}
"""


@pytest.fixture
def load(tmp_path):
    def load(content, name="s.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / name)

    return load


def test_the_short_form_is_spelt_out():
    ring = load_scenario(ROOT / "examples/ring.yaml")
    assert ring.policy.max_utilization == 0.5
    assert [(p.start, p.hours) for p in ring.periods] == [("08:00", 10), ("18:00", 4.5), ("22:30", 9.5)]
    assert [(k.name, k.cards, k.card_capacity_mbps, k.card_power_w) for k in ring.links[-2:]] == [
        ("Hub-North", 2, 1000, 6.8),
        ("East-West", 1, 1000, 6.8),
    ]
    assert (ring.routers[0].power_w, ring.routers[0].capacity_mbps) == (86.4, 8000)
    demand = ring.demands[0]
    assert (demand.src, demand.dst) == ("North", "South")
    assert (demand.mbps, demand.deviation_mbps) == ((400, 280, 100), (80, 56, 20))


def test_one_price_serves_all_periods_and_a_demand_may_have_its_own_deviation():
    rules = load_scenario(ROOT / "examples/rules.yaml")
    london, paris = rules.routers[:2]
    assert rules.tariff(london, "cost") == (0.24, 0.31, 0.15)
    assert rules.tariff(paris, "cost") == (0.18,) * 3
    assert next(d for d in rules.demands if d.name == "Paris>Milan").deviation_mbps[0] == 800


def test_values_mean_what_the_person_meant(load):
    scenario = load(
        "routers: [NO, 007, 1, 1.10, true]\n"
        "Defaults: {link: {Card-Capacity-Mbps: 1e3, cards: 1e1}}\n"
        "links: [[no, 007], [1, 1.10], {a: true, b: 1, always_on: yes}]\n"
        "policy: {protection: Link}\n"
        "periods:\n- name: 1\n\xa0 start:\xa022:30\n"
    )
    assert [router.name for router in scenario.routers] == ["NO", "007", "1", "1.10", "true"]
    assert [(k.name, k.cards, k.card_capacity_mbps) for k in scenario.links[:1]] == [("NO-007", 10, 1000)]
    assert scenario.links[2].always_on
    assert (scenario.periods[0].start, scenario.periods[0].hours) == ("22:30", 24)
    assert scenario.policy.protection == "link"


def test_any_model_gets_the_same_tolerance(tmp_path):
    class Config(BaseModel):
        model_config = ConfigDict(extra="forbid")
        switch_name: str
        port: int
        poll: units.Seconds
        start: Annotated[str, BeforeValidator(units.parse_time_of_day)]
        limit: units.Fraction

    (tmp_path / "c.yaml").write_text("Switch-Name: 12\nport: 8e3\npoll: 2 min\nstart: 10 pm\nlimit: 35%\n")
    config = validated(Config, read_document(tmp_path / "c.yaml"), "c.yaml")
    assert tuple(dict(config).values()) == ("12", 8000, 120, "22:00", 0.35)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_encodings_give_the_same_scenario(load, encoding, pack):
    assert load(pack(PAIR.replace("\n", "\r\n").encode(encoding))) == load(PAIR)


def test_a_comment_may_be_in_any_code_page(load):
    assert load("# Магистраль\n".encode("cp1251") + PAIR.encode()) == load(PAIR)


def test_anchors_and_merges_work(load):
    scenario = load("links: [&k {a: A, b: B, card_capacity_mbps: 5}, {<<: *k, b: C}]")
    assert [(k.name, k.card_capacity_mbps) for k in scenario.links] == [("A-B", 5), ("A-C", 5)]


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAIR.replace("cards", "crads"), r"links\[0\].crads \(in 'A-B'\): unknown field; did you mean cards"),
        (PAIR.replace("cards: 2", "cards: 0"), r"links\[0\].cards .*greater than or equal to 1"),
        (PAIR.replace("1G", "fast"), r"links\[0\].card_capacity_mbps: 'fast' is not a rate"),
        (PAIR.replace("1G", "1 GB/s"), "reads as bytes"),
        (PAIR.replace("1G", "2,5"), "a comma split a number"),
        (PAIR.replace("cards: 2", "maintenance"), r"links\[0\].maintenance"),
        (PAIR.replace("100", "[1, 2, 3]"), "3 figures for 2 periods"),
        (PAIR.replace("22:30", "25:00"), r"periods\[1\].start: '25:00' is not a time of day"),
        (PAIR + "routers: [A, Bee]", r"links\[0\].b: no router is named 'B'"),
        (PAIR + "deviation: 10", "deviation: write 10 as a percentage"),
        (PAIR + "profile: [1]", "profile: needs a figure"),
        (PAIR + "power_profile: x", "power_profile: no power profile is named 'x'"),
        (PAIR + "name: again", "line 5: duplicate key 'name'"),
        ('{"name": "a", "name": "b"}', "duplicate key 'name'"),
        (PAIR + "policy:\n\tgamma: 1", "line 6: .*tab"),
        (PAIR + "---\n" + PAIR, "second document"),
        ("version: 2\nfuture: [1]", "version 2 is newer"),
        ("name: !!python/object/apply:os.getcwd []", "tag .* is not supported"),
        ("a: &a [*a]", "no finished anchor"),
        pytest.param(ALIAS_BOMB, "aliases expand past the limit", id="aliases"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "nested deeper", id="deep-yaml"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep-json"),
        ("# nothing\n", "empty"),
        ("name: Łódź".encode("cp1250"), "line 1: not UTF-8"),
        pytest.param(gzip.compress(PAIR.encode())[:-9], "cut short", id="cut-gzip"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(load, content, message):
    with pytest.raises(InputError, match=rf"s\.yaml.*{message}"):
        load(content)


def test_a_file_that_unpacks_past_the_limit_is_refused(load):
    with pytest.raises(InputError, match="limit of 64 MB"):
        load(gzip.compress(b" " * (MAX_DOCUMENT_BYTES // 8), 1) * 9)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "A", "A>B", "1G", "5%"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "name", "link"]), inner)
    ),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.data(), ANYTHING)
def test_no_wrong_value_gives_a_traceback(data, value):
    document = holder = json.loads(RULES)
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.booleans()):
            break
        holder = holder[key]
    holder[key] = value
    try:
        assert parse_scenario(document, "here").routers
    except InputError as error:
        assert str(error).startswith("here: ")


RULES = json.dumps(read_document(ROOT / "examples/rules.yaml"))


@pytest.mark.parametrize("name", ["s.yaml", "s.json", "s.yml.gz", "s.JSON.gz"])
def test_a_saved_scenario_loads_unchanged(tmp_path, name):
    names = ["NO", "007", "1", "1e3", "null", "~", "a: b", "<b>é</b>", "[x]", "a\nb", " pad", "x,\xa0y", "😀"]
    odd = parse_scenario({"routers": names, "links": [{"a": "NO", "b": "1", "card_capacity_mbps": 1e-7}]})
    for scenario in (odd, load_scenario(ROOT / "examples/rules.yaml")):
        save_scenario(scenario, tmp_path / name)
        assert load_scenario(tmp_path / name) == scenario


def pair_plan():
    state = {"cards": {"A-B": 1}, "paths": {"A>B": ("A", "B")}}
    periods = (PeriodPlan(name="day", **state), PeriodPlan(name="night", **state))
    return Plan(energy_wh=24 * 2 * (86.4 + 6.8), periods=periods)


def test_plans_round_trip_and_are_not_mistaken_for_scenarios(tmp_path, load):
    save_plan(pair_plan(), tmp_path / "p.json.gz")
    assert load_plan(tmp_path / "p.json.gz") == pair_plan()
    with pytest.raises(InputError, match="is a plan, not a scenario"):
        load_scenario(tmp_path / "p.json.gz")
    load(PAIR)
    with pytest.raises(InputError, match="is a scenario, not a plan"):
        load_plan(tmp_path / "s.yaml")


def test_a_plan_may_be_larger_than_a_scenario(tmp_path):
    plan = pair_plan().model_copy(update={"engine": '"periods":['})
    save_plan(plan, tmp_path / "p.json")
    assert (tmp_path / "p.json").read_text() == plan.model_dump_json() + "\n"
    with (tmp_path / "p.json").open("a") as file:
        file.write(" " * MAX_DOCUMENT_BYTES)
    assert load_plan(tmp_path / "p.json") == plan


@pytest.mark.skipif("GREENTE_TEST_CHECKER" not in os.environ, reason="needs the independent checker")
def test_an_independent_checker_reads_what_is_saved(tmp_path, load):
    save_scenario(load(PAIR), tmp_path / "s.json")
    save_plan(pair_plan(), tmp_path / "p.json")
    command = [sys.executable, os.environ["GREENTE_TEST_CHECKER"], tmp_path / "s.json", tmp_path / "p.json"]
    assert json.loads(subprocess.run(command, capture_output=True).stdout)["valid"]


def test_the_measured_profile_charges_plugged_transceivers_to_the_chassis(load):
    measured = with_power_profile(load(PAIR), "measured")
    assert (measured.routers[0].power_w, measured.links[0].card_power_w) == (254.55, 1.14)
    assert load(PAIR + "power_profile: measured") == measured


def test_writing_keeps_permissions_and_links_and_leaves_no_draft(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)
    assert sorted(tmp_path.iterdir()) == [link, target]
    with pytest.raises(InputError, match="would overwrite"):
        check_output(link, target)
    with pytest.raises(InputError, match="cannot write it"):
        write_text(tmp_path / "absent/file", "x")


def test_writing_to_a_redirected_descriptor_keeps_what_it_holds(tmp_path):
    with (tmp_path / "all.log").open("a") as log:
        print("earlier", file=log, flush=True)
        write_text(f"/dev/fd/{log.fileno()}", "later")
    assert (tmp_path / "all.log").read_text() == "earlier\nlater"


def test_a_read_only_output_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda path, mode: Path(path) != tmp_path)  # root may write anywhere
    with pytest.raises(InputError, match="is read-only"):
        check_output(tmp_path / "plan.json")


def test_a_bad_change_of_policy_is_bad_input(load):
    with pytest.raises(InputError, match=r"policy\.gamma: .* greater than or equal to 0"):
        load(PAIR).with_policy(gamma=-1)
