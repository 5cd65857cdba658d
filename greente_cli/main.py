"""Assembles the commands and turns expected failures into messages and exit codes."""

import atexit
import gc
import importlib
import pkgutil
import sys

import typer

from greente_cli import commands
from planner.errors import GreenTEError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Put a backbone's idle line cards and routers to sleep, safely.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # The solvers' libraries hold so many objects that collecting them slows start-up and exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        build_app()(prog_name="greente")
    except GreenTEError as error:
        print(f"greente: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
