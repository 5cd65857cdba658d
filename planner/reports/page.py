"""Fills a report's template, and packs its style, script and data into the one file."""

import base64
import hashlib
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from planner.files.text import FilePath, write_text

# The dashboard draws with these too.
STATIC = Path(__file__).with_name("static")
TEMPLATES = Path(__file__).with_name("templates")
_STYLES = ("style.css", "drawing.css", "report/report.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "(.+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def write_page(path: FilePath, template: str, script: str, data: dict[str, Any], **values: Any) -> None:
    """`values` are for the template, and `data` for the script, a module in static/report."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(csp_hash=_csp_hash, energy=_energy, number=_number, percent=_percent)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(template).render(
        style="".join((STATIC / name).read_text("utf-8") for name in _STYLES),
        script=_bundle(STATIC / "report" / script, set()),
        data=data,
        version=version("greente"),
        **values,
    )
    write_text(path, page)


def _bundle(module: Path, included: set[Path]) -> str:
    """A module after all that it imports, in one scope: no two may use the same top-level name."""
    if module in included:
        return ""
    included.add(module)
    source = module.read_text("utf-8")
    imported = [_bundle((module.parent / name).resolve(), included) for name in _IMPORT.findall(source)]
    return "".join(imported) + _EXPORT.sub("", _IMPORT.sub("", source))


def _csp_hash(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _number(value: float, digits: int = 0) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}"  # adding zero turns -0.0 into 0.0


def _percent(value: float, digits: int = 1) -> str:
    return f"{_number(value, digits)}%"


def _energy(watt_hours: float) -> str:
    return f"{_number(watt_hours / 1000, 1)} kWh" if watt_hours >= 1000 else f"{_number(watt_hours)} Wh"
