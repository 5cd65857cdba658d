"""Loads and saves plans."""

from collections.abc import Iterator
from itertools import pairwise

from planner.errors import InputError
from planner.files.documents import no_collection, read_document, validated
from planner.files.text import MEGABYTE, FilePath, write_text
from planner.model.plan import Plan

MAX_PLAN_BYTES = 512 * MEGABYTE  # a plan names every router of every path in every period


@no_collection()
def load_plan(path: FilePath) -> Plan:
    """Read a plan, gzipped or not. Whether it suits a scenario is for the verifier to say."""
    data = read_document(path, limit=MAX_PLAN_BYTES)
    if isinstance(data, dict) and "links" in data and "energy_wh" not in data:
        raise InputError(f"{path}: this is a scenario, not a plan")
    plan = validated(Plan, data, path)
    for before, period in pairwise(plan.periods):  # a path that stays is then kept, and checked, only once
        period.paths.update(
            {name: old for name, old in before.paths.items() if period.paths.get(name) == old}
        )
    return plan


def save_plan(plan: Plan, path: FilePath) -> None:
    """Write JSON, gzipped if the name ends in .gz."""
    write_text(path, _json_by_period(plan))


def _json_by_period(plan: Plan) -> Iterator[str]:
    outline = plan.model_copy(update={"periods": ()}).model_dump_json()
    before, key, after = outline.partition('"periods":[')  # within a string, its quotes would be escaped
    yield before + key
    for index, period in enumerate(plan.periods):
        yield "," if index else ""
        yield period.model_dump_json()
    yield after + "\n"
