"""`greente retire`: makes a running controller forget equipment that is gone for good."""

from typing import Annotated

import typer

from greente_cli.api_options import DEFAULT_URL, CaFileOption, TokenFileOption, TokenOption, UrlOption
from greente_cli.console import JsonFlag, print_json


def register(app: typer.Typer) -> None:
    app.command()(retire)


def retire(
    link: Annotated[str | None, typer.Argument(help="The link whose failed or shut cards to forget.")] = None,
    port: Annotated[
        int | None, typer.Option(help="Only the card on this port, as the fault names it.")
    ] = None,
    router: Annotated[str | None, typer.Option(help="A failed router to forget, with its cables.")] = None,
    url: UrlOption = DEFAULT_URL,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a running controller forget failed equipment that is gone for good."""
    from greente_cli.client import ApiClient

    request = {"link": link, "port": port, "router": router}
    topology = ApiClient(url, token, token_file, ca_file).call("POST", "retire", request)
    if as_json:
        print_json(topology)
    else:
        print("Retired. If it comes back, it is discovered again.")
