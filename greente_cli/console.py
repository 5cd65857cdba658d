"""Where commands print: results to standard output, progress to standard error."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def console(*, stderr: bool = False) -> "Console":
    """A console that prints names as they are: a router may be called `[red]`."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))
