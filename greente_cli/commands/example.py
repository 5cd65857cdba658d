"""`greente example`: the example files that ship with the package."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from planner.errors import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"


def register(app: typer.Typer) -> None:
    app.command()(example)


def example(
    name: Annotated[
        str | None, typer.Argument(help="The example to print. Left out, they are listed.")
    ] = None,
    to: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Copy it, or all of them, into this folder.")
    ] = None,
) -> None:
    """List, print or copy the example scenarios, configs and deployment files."""
    names = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*") if path.is_file())
    if name is not None and name not in names:
        raise InputError(f"no example is named {name!r}; choose from {', '.join(names)}")
    if to is not None:
        _copy([name] if name else names, to)
    elif name:
        sys.stdout.buffer.write((EXAMPLES / name).read_bytes())
    else:
        print("\n".join(names))


def _copy(names: list[str], folder: Path) -> None:
    try:
        for name in names:
            target = folder / name
            if target.exists() and target.read_bytes() != (EXAMPLES / name).read_bytes():
                raise InputError(f"{target} exists and differs from the example; nothing was copied")
        for name in names:
            target = folder / name
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(EXAMPLES / name, target)
            print(target)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write it: {error.strerror}") from None
