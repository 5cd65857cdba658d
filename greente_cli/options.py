"""Options that several commands share."""

from collections.abc import Callable
from typing import Annotated

import typer

from planner.errors import InputError


def parsed(parse: Callable[[str], float], text: str | None, flag: str) -> float | None:
    """An option's quantity, such as 10G or 80%; None if the option was not given."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _text_option(flag: str, metavar: str, help_text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar=metavar, help=help_text)
    return option


PowerProfileOption = Annotated[
    str | None,
    _text_option(
        "--power-profile", "paper|measured", "Take every router's and card's power from this model."
    ),
]
RouterModelOption = Annotated[
    str | None,
    _text_option("--router-model", "NAME", "Make every router a modular one of this model: ptx10008."),
]
EncodingOption = Annotated[
    str | None,
    _text_option("--encoding", "NAME", "The code page of files that are not Unicode, such as cp1250."),
]
DecimalOption = Annotated[
    str | None,
    _text_option("--decimal", "point|comma", "The decimal mark, where 1.234 could mean two things."),
]
DateOrderOption = Annotated[
    str | None, _text_option("--date-order", "dmy|mdy|ymd", "The order of a date such as 01/02/2024.")
]
TimeZoneOption = Annotated[
    str | None,
    _text_option(
        "--time-zone", "ZONE", "The zone of times that name none, such as Europe/Paris. Default: UTC."
    ),
]
UnitOption = Annotated[
    str | None,
    _text_option(
        "--unit", "UNIT", "The unit of traffic figures that name none, such as byte/s. Default: Mbit/s."
    ),
]
