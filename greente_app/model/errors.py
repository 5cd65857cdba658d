"""Why the controller may turn a request down, besides bad input."""

from planner.errors import GreenTEError


class NotFoundError(GreenTEError):
    """There is no such job, or no plan yet."""


class QueueFullError(GreenTEError):
    """Too many replans are waiting."""


class BusyError(GreenTEError):
    """The controller did not get to the request in time."""


class NotStoredError(GreenTEError):
    """An order is in force, but a restart would forget it."""


class NotLeaderError(GreenTEError):
    """A standby changes nothing."""

    def __init__(self, leader_url: str) -> None:
        super().__init__(f"this controller is a standby; send changes to the leader at {leader_url}")
        self.leader_url = leader_url


class StepFailed(Exception):
    """A transition cannot go on. All that is awake stays awake."""
