"""Loads and saves plans."""

from planner.errors import InputError
from planner.files.documents import read_document, validated
from planner.files.text import FilePath, write_text
from planner.model.plan import Plan


def load_plan(path: FilePath) -> Plan:
    """Read a plan, gzipped or not. Whether it suits a scenario is for the verifier to say."""
    data = read_document(path)
    if isinstance(data, dict) and "links" in data and "energy_wh" not in data:
        raise InputError(f"{path}: this is a scenario, not a plan")
    return validated(Plan, data, path)


def save_plan(plan: Plan, path: FilePath) -> None:
    """Write JSON, gzipped if the name ends in .gz."""
    write_text(path, plan.model_dump_json() + "\n")
