"""`greente trace`: where a packet would go now."""

from typing import Annotated
from urllib.parse import urlencode

import typer

from greente_cli.api_options import DEFAULT_URL, CaFileOption, TokenFileOption, TokenOption, UrlOption
from greente_cli.console import JsonFlag, print_json

FATES = {
    "delivered": "Delivered.",
    "controller": "Sent to the controller, which answers it or looks for its host.",
    "dropped": "Dropped.",
    "port_down": "Lost: the port is down.",
    "loop": "It goes round in a loop.",
    "unknown": "That switch cannot be read.",
}


def register(app: typer.Typer) -> None:
    app.command()(trace)


def trace(
    source: Annotated[str, typer.Argument(help="An IPv4 or IPv6 address behind an edge port.")],
    destination: str,
    rules: Annotated[bool, typer.Option("--rules", help="Also show each rule that it meets.")] = False,
    url: UrlOption = DEFAULT_URL,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show where a packet would go now, from the switches' own tables. Exits 1 if it would be lost."""
    from greente_cli.client import ApiClient

    route = f"trace?{urlencode({'src': source, 'dst': destination})}"
    walk = ApiClient(url, token, token_file, ca_file).call("GET", route, seconds=70)
    ways = walk["ways"]
    if as_json:
        print_json(walk)
    for number, way in enumerate(() if as_json else ways, 1):
        if len(ways) > 1:
            print(f"Way {number} of {len(ways)}; each flow takes one.")
        for step in way["steps"]:
            fields = {
                "in": step["in_port"],
                "out": step["out_port"],
                "link": step["link"],
                "vlan": step["vlan"],
            }
            fields["label"] = " over ".join(map(str, step["labels"]))
            print(
                f"{step['router']:<12}",
                *(f"{name} {value}" for name, value in fields.items() if value),
                sep="  ",
            )
            for rule in step["rules"] if rules else ():
                print(f"    {rule}")
        print(FATES[way["fate"]])
    if any(way["fate"] not in ("delivered", "controller") for way in ways):
        raise typer.Exit(1)
