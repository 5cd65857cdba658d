"""Leaders and standbys: what each may do, and what each knows of the others."""

from collections.abc import Callable
from typing import Literal

from pydantic import Field

from greente_app.model.events import View

# A caretaker leads without etcd, and only wakes.
Duty = Literal["leader", "caretaker", "standby"]


class Post:
    """One spell of one duty."""

    def __init__(self, duty: Duty, term: int = 0, lasts: Callable[[], bool] = lambda: True) -> None:
        self.duty, self.term = duty, term
        self._lasts = lasts
        self._over = duty == "standby"

    def may_write(self) -> bool:
        """Any thread may ask. One refusal ends the post, since what it refused is missing ever after."""
        if not self._lasts():
            self._over = True
        return not self._over

    def end(self) -> None:
        self._over = True


class Member(View):
    """What a controller tells the others."""

    name: str
    url: str = Field(pattern=r"^https?://\S+$")  # of its API; pages link to it
    switches: int = 0  # that answer it
    ready: bool = False  # it has the leader's state, and is not stopping
    ahead: bool = False  # its database holds what etcd does not


class ClusterView(View):
    name: str  # of the controller that answers
    term: int  # the latest that it knows of
    leader: Member | None
    caretaker: bool  # it leads without etcd, so everything is kept awake
    standbys: tuple[Member, ...]
    standbys_ready: int  # those that could take over now, on as many switches as the leader has
    etcd_reachable: bool
