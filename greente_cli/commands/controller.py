"""greente controller"""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from planner.errors import InputError

APP = "greente_app.app"


def controller(
    config: Annotated[Path, typer.Option(envvar="GREENTE_CONFIG", metavar="FILE", help="The config file.")],
    framework: Annotated[Literal["os-ken", "ryu"], typer.Option(help="What hosts the app.")] = "os-ken",
    check: Annotated[
        bool, typer.Option("--check", help="Check the config, touching nothing, and exit.")
    ] = False,
    wake_ports: Annotated[
        bool,
        typer.Option(
            "--wake-ports",
            help="After losing the database: turn on every chassis and every core port that is down, "
            "even those shut by hand.",
        ),
    ] = False,
) -> None:
    """Run the controller. SIGHUP reloads its config; SIGINT or SIGTERM wakes everything and stops it."""
    if check:
        _check(config)
        return
    os.environ.update(GREENTE_CONFIG=str(config), GREENTE_WAKE_PORTS=str(int(wake_ports)))
    if framework == "ryu":
        _run_on_ryu()
    else:
        from greente_app.framework import run_on_os_ken

        run_on_os_ken(APP)


def _check(path: Path) -> None:
    from greente_app.config import load_config

    config = load_config(path)
    if not os.path.isdir(config.database.parent):
        typer.echo(f"Note: the database's folder, {config.database.parent}, does not exist here.", err=True)
    print(f"{path} is valid. Switches: {len(config.switches)}. Edge ports: {len(config.edge_ports)}.")


def _run_on_ryu() -> None:
    """In a fresh interpreter, because eventlet has to patch the standard library before anything uses it."""
    import importlib.util
    import sys

    if importlib.util.find_spec("ryu") is None:
        raise InputError("Ryu is not installed; run scripts/install-ryu, or leave out --framework ryu")
    os.execv(sys.executable, [sys.executable, "-W", "ignore", "-m", "ryu.cmd.manager", APP])


def register(app: typer.Typer) -> None:
    app.command()(controller)
