"""greente controller"""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from planner.errors import InputError

APP = "greente_app.app"


def _flag(meaning: str, metavar: str) -> Any:
    return typer.Option(help=meaning, metavar=metavar)


def controller(
    config: Annotated[
        Path | None,
        typer.Option(
            envvar="GREENTE_CONFIG",
            metavar="FILE",
            help="The config file. With none, the network is learned.",
        ),
    ] = None,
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
    ofp_listen_host: Annotated[str | None, _flag("Where to listen for switches.", "ADDRESS")] = None,
    ofp_tcp_listen_port: Annotated[int | None, _flag("The OpenFlow port.", "PORT")] = None,
    ofp_ssl_listen_port: Annotated[int | None, _flag("The OpenFlow port under TLS.", "PORT")] = None,
    ctl_cert: Annotated[str | None, _flag("The controller's certificate, for TLS.", "FILE")] = None,
    ctl_privkey: Annotated[str | None, _flag("Its key.", "FILE")] = None,
    ca_certs: Annotated[str | None, _flag("The authority that signs the switches.", "FILE")] = None,
    wsapi_port: Annotated[int | None, _flag("The port of the API and the dashboard.", "PORT")] = None,
) -> None:
    """Run the controller. SIGHUP reloads its config; SIGINT or SIGTERM wakes everything and stops it.

    The listen and TLS flags are ryu-manager's, and hold wherever the config is silent.
    """
    if check:
        _check(config)
        return
    given = {
        "ofp-listen-host": ofp_listen_host,
        "ofp-tcp-listen-port": ofp_tcp_listen_port,
        "ofp-ssl-listen-port": ofp_ssl_listen_port,
        "ctl-cert": ctl_cert,
        "ctl-privkey": ctl_privkey,
        "ca-certs": ca_certs,
        "wsapi-port": wsapi_port,
    }
    flags = {name: value for name, value in given.items() if value is not None}
    os.environ.update(GREENTE_CONFIG=str(config or ""), GREENTE_WAKE_PORTS=str(int(wake_ports)))
    if framework == "ryu":
        _run_on_ryu([f"--{name}={value}" for name, value in flags.items()])
    else:
        from greente_app.runtime.hosting import run_on_os_ken

        run_on_os_ken(APP, flags=flags)


def _check(path: Path | None) -> None:
    from greente_app.config import load_config

    if path is None:
        raise InputError("--check needs a file: give --config FILE")
    config = load_config(path)
    if not os.path.isdir(config.database.parent):
        typer.echo(f"Note: the database's folder, {config.database.parent}, does not exist here.", err=True)
    print(f"{path} is valid. Switches: {len(config.switches)}. Edge ports: {len(config.edge_ports)}.")


def _run_on_ryu(flags: list[str]) -> None:
    """In a fresh interpreter, because eventlet has to patch the standard library before anything uses it."""
    import importlib.util
    import sys

    if importlib.util.find_spec("ryu") is None:
        raise InputError("Ryu is not installed; run scripts/install-ryu, or leave out --framework ryu")
    os.execv(sys.executable, [sys.executable, "-W", "ignore", "-m", "ryu.cmd.manager", *flags, APP])


def register(app: typer.Typer) -> None:
    app.command()(controller)
