import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.errors import InputError
from planner.files.demand_lines import set_aside
from planner.files.scenario import parse_scenario, scenario_data, scenario_yaml
from planner.files.yaml_text import parse_yaml
from planner.model.scenario import Demand

PAIR = parse_scenario({"links": [{"a": "NO", "b": "7", "card_capacity_mbps": 10}]})
LINE = "  - {name: A>B, src: A, dst: 'B, 2', mbps: [1.5, 2], deviation_mbps: [0.1, 0.0]}\n"
NAMES = st.text("A7e >,:#'\"-.é\n{&", min_size=1, max_size=4) | st.sampled_from(["null", "1e3", "true"])


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(NAMES, unique=True, max_size=3), st.floats(0, 1e12) | st.just(1e-05))
def test_any_yaml_reader_gets_the_demands_that_were_written(names, mbps):
    demands = (Demand(name=name, src="NO", dst="7", mbps=(mbps,), deviation_mbps=(0,)) for name in names)
    scenario = PAIR.model_copy(update={"demands": tuple(demands)})
    text = scenario_yaml(scenario)
    assert yaml.safe_load(text) == scenario_data(scenario)
    assert parse_scenario(parse_yaml(text, "s")) == scenario


@pytest.mark.parametrize(
    "text",
    [
        f"demands:\n{LINE}{LINE}  - {{name: other}}\n# a comment\n{LINE}sites: []",
        f"demands: &all\n{LINE}again: *all",
        f"name: |\n{LINE}demands:\n{LINE}",
        f'name: "\n{LINE} "',
        f"demands:\n{LINE}{LINE.replace('1.5', 'fast')}",
    ],
)
def test_lines_that_are_set_aside_mean_what_yaml_says(text):
    assert set_aside(text, str)[1]
    assert parse_yaml(text, "s") == yaml.safe_load(text)


def test_a_fault_after_such_lines_is_named_by_its_own_line():
    with pytest.raises(InputError, match="s, line 5: duplicate key 'demands'"):
        parse_yaml(f"demands:\n{LINE * 3}demands: []", "s")
