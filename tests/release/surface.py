"""What outside programs can see of GreenTE, as plain JSON, and what a later version has lost of it."""

import dataclasses
import inspect
from typing import get_args, get_origin, get_type_hints

import typer.main
from prometheus_client.parser import text_string_to_metric_families

import planner
from greente_cli.main import build_app

PROSE = {"description", "summary", "title"}


def commands():
    return {name: _command(one) for name, one in typer.main.get_command(build_app()).commands.items()}


def _command(command):
    hints, arguments, options = get_type_hints(inspect.unwrap(command.callback)), {}, {}
    for one in command.params:
        described = {"accepts": dict.fromkeys(_accepted(hints[one.name]), True)}
        described |= {} if one.required else {"optional": True}
        described |= {"variable": one.envvar} if one.envvar else {}
        if one.param_type_name == "argument":
            arguments[str(len(arguments) + 1)] = described
        else:
            options |= dict.fromkeys(one.opts + one.secondary_opts, described)
    return {"arguments": arguments, "options": options}


def _accepted(hint):
    """Names of types, or the choices."""
    parts = [name for part in get_args(hint) if part is not type(None) for name in _accepted(part)]
    if get_origin(hint) is list:
        return [f"list of {name}" for name in parts]
    return parts or [getattr(hint, "__name__", str(hint))]


def python_api():
    """Each function's arguments, and each class's fields."""
    return {name: _members(getattr(planner, name)) for name in planner.__all__}


def _members(value):
    if inspect.isfunction(value):
        return {name: one.kind.name for name, one in inspect.signature(value).parameters.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: "field" for field in dataclasses.fields(value)}
    return dict.fromkeys(getattr(value, "model_fields", getattr(value, "_fields", ())), "field")


def metrics(client):
    return {
        family.name: {
            "type": family.type,
            "labels": sorted({label for sample in family.samples for label in sample.labels}),
        }
        for family in text_string_to_metric_families(client.get("/metrics").text)
        if family.name.startswith("greente_")
    }


def lost(old, new, place=""):
    """The places where `new` lacks or has changed something of `old`. A mapping may gain keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            loss
            for key, value in old.items()
            for loss in (lost(value, new[key], f"{place}/{key}") if key in new else [f"{place}/{key}: gone"])
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return lost(dict(enumerate(old)), dict(enumerate(new)), place)
    return [] if old == new else [f"{place}: was {old!r}, is {new!r}"]


def contract(document):
    """An OpenAPI document's paths with no prose or schema names, and lists that may grow as mappings."""

    def plain(node, parent=""):
        if isinstance(node, list):
            return [plain(item) for item in node]
        if not isinstance(node, dict):
            return node
        if parent == "properties":
            return {name: plain(value) for name, value in node.items()}
        if "$ref" in node:
            rest = {key: value for key, value in node.items() if key != "$ref"}
            return plain(document["components"]["schemas"][node["$ref"].split("/")[-1]] | rest)
        node = {key: plain(value, key) for key, value in node.items() if key not in PROSE}
        for key in ("enum", "required", "tags"):
            if isinstance(node.get(key), list):
                node[key] = dict.fromkeys(node[key], True)
        if "parameters" in node:
            node["parameters"] = {one["name"]: one for one in node["parameters"]}
        return node

    return plain(document["paths"])
