"""Loads scenarios in the short or full form, and saves them in the full one."""

import functools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from planner.errors import InputError
from planner.files.cabling import with_models
from planner.files.demand_lines import demand_line
from planner.files.documents import check_version, no_collection, read_document, validated
from planner.files.short_form import FITTINGS, spell_out
from planner.files.text import FilePath, Note, format_suffix, log_note, write_text
from planner.model.scenario import Scenario

_CORE_POLICY = {"max_utilization", "gamma", "max_switch_ons", "wake_cost_hours"}


@no_collection()
def load_scenario(path: FilePath, *, encoding: str | None = None) -> Scenario:
    """Read a YAML or JSON scenario, gzipped or not. Raises InputError naming the place and the cause.

    `encoding` is for a file that is not Unicode.
    """
    return parse_scenario(read_document(path, encoding), path)


def parse_scenario(data: Any, source: FilePath = "scenario", *, note: Note = log_note) -> Scenario:
    """A scenario from plain data in either form; `source` names it in errors.

    `note` is told of any cabling that had to be made up.
    """
    check_version(data, source)
    if not isinstance(data, dict):
        raise InputError(f"{source}: not a scenario: expected fields such as routers, links and demands")
    if "energy_wh" in data:
        raise InputError(f"{source}: this is a plan, not a scenario")
    with _naming(source):
        full = spell_out(data)
    fittings = full.pop(FITTINGS, None)
    scenario = validated(Scenario, full, source)
    with _naming(source):
        return (
            with_models(scenario, fittings, lambda text: note(f"{source}: {text}")) if fittings else scenario
        )


@contextmanager
def _naming(source: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


@no_collection()
def save_scenario(scenario: Scenario, path: FilePath) -> None:
    """Write the full form: JSON if the name ends in .json or .json.gz, else YAML."""
    write_text(path, scenario_json(scenario) if format_suffix(path) == ".json" else scenario_yaml(scenario))


def scenario_data(scenario: Scenario) -> dict[str, Any]:
    """The full form as plain data, without the optional fields that are not in use."""
    data = scenario.model_dump(mode="json", exclude_defaults=True)
    policy = scenario.policy.model_dump(include=_CORE_POLICY) | data.pop("policy", {})
    return {"version": scenario.version, "name": scenario.name, "policy": policy, **data}


def scenario_json(scenario: Scenario) -> str:
    """One record to a line, which keeps large files readable and their diffs small."""

    def section(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"  {json.dumps(record)}" for record in value) + "\n ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f' "{k}": {section(v)}' for k, v in scenario_data(scenario).items()) + "\n}\n"


def scenario_yaml(scenario: Scenario) -> str:
    import yaml  # JSON alone starts faster

    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

    def inline(value: Any) -> str:
        style: Any = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True, "width": 1 << 30}
        return str(yaml.dump([value], Dumper=dumper, **style)).strip()[1:-1]

    name = functools.cache(inline)
    lines = []
    for key, value in scenario_data(scenario).items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(demand_line(one, name) or f"  - {inline(one)}" for one in value)]
        else:
            lines.append(f"{key}: {inline(value)}")
    return "\n".join(lines) + "\n"
