"""Failures that a user can act on. The command line prints them without a traceback."""

from collections.abc import Sequence


class GreenTEError(Exception):
    """An expected failure, with a message written for the user."""

    exit_code = 1


class InputError(GreenTEError, ValueError):
    """A file, field or option is wrong. The message names the place and the cause."""

    exit_code = 2


class NoPlanError(GreenTEError):
    """No plan meets the limits: `proved` impossible, or else none was found in time."""

    exit_code = 3

    def __init__(
        self, message: str, proved: bool = False, links: Sequence[str] = (), demands: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.proved = proved
        self.links = tuple(links)
        self.demands = tuple(demands)
