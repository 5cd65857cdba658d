"""The options of the commands that talk to a running controller."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_URL = "http://127.0.0.1:8080"

UrlOption = Annotated[
    str, typer.Option("--url", metavar="URL", envvar="GREENTE_URL", help="The controller's address.")
]
TokenOption = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TOKEN",
        envvar="GREENTE_TOKEN",
        help="The API's token. Other users can see a command line, so prefer the variable or a file.",
    ),
]
TokenFileOption = Annotated[
    Path | None, typer.Option("--token-file", metavar="FILE", help="A file that holds the API's token.")
]
CaFileOption = Annotated[
    Path | None,
    typer.Option(
        "--ca-file",
        metavar="FILE",
        envvar="GREENTE_CA_FILE",
        help="The certificate of the authority that signed the API's.",
    ),
]
