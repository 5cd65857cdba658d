"""The lab's own failure."""

from planner.errors import GreenTEError


class LabError(GreenTEError):
    """The lab cannot start, or something in it did not do what was asked."""
