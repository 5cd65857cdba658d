"""`greente replan`: have a running controller plan the day again."""

import math
import sys
from typing import Annotated, Any

import typer

from greente_cli.api_options import DEFAULT_URL, CaFileOption, TokenFileOption, TokenOption, UrlOption
from greente_cli.console import JsonFlag, print_json
from planner.errors import GreenTEError, InputError, NoPlanError

_FAILURES: dict[str, type[GreenTEError]] = {"input": InputError, "no_plan": NoPlanError}


def register(app: typer.Typer) -> None:
    app.command()(replan)


def replan(
    engine: Annotated[str | None, typer.Option(metavar="NAME", help="auto, search, ea-sth or exact.")] = None,
    gamma: Annotated[
        float | None, typer.Option(metavar="N", help="How many demands on a link may peak at once.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for the solve.")] = None,
    wait: Annotated[bool, typer.Option(help="Wait for the job to end.")] = True,
    url: UrlOption = DEFAULT_URL,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Have a running controller plan the day again.

    Settings that are left out come from the controller's config.
    """
    from greente_cli.client import ApiClient

    if not all(math.isfinite(figure or 0) for figure in (gamma, time_limit)):
        raise InputError("--gamma and --time-limit must be finite numbers")
    client = ApiClient(url, token, token_file, ca_file)
    job = client.job("POST", "replan", {"engine": engine, "gamma": gamma, "time_limit": time_limit})
    if wait:
        job = client.wait_for(job, lambda line: print(line, file=sys.stderr))
    if as_json:
        print_json(job)
    if job["state"] == "failed":
        raise _FAILURES.get(job["failure"], GreenTEError)(f"the replan failed: {job['error']}")
    if not as_json:
        print(_outcome(job))


def _outcome(job: dict[str, Any]) -> str:
    if job["state"] != "done":
        return f"Job {job['id']} is {job['state']}."
    verdict = "New plan" if job["changed"] else "The plan stays as it is"
    gap = "" if job["gap_percent"] is None else f", proven gap {job['gap_percent']:.1f}%"
    energy = f"{job['energy_wh'] / 1000:,.2f} kWh a day (modelled)"
    return f"{verdict}: {energy}{gap}, after {job['elapsed_seconds']:.1f} s."
