"""Starts a process in private network, mount and PID namespaces, and calls the objects inside it.

The kernel ends everything in the namespaces when that process ends, and it ends when its
connection closes. So nothing outlives the caller, however the caller dies.
"""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from mininet_topos.errors import LabError
from mininet_topos.logs import last_lines
from mininet_topos.requirements import FRESH_SYSFS, SEARCH_PATH, UNSHARE

_EXIT_SECONDS = 60  # the kernel takes some 15 ms to close each port


class Sandbox:
    def __init__(self, folder: Path, api_listeners: Sequence[socket.socket], *, temporary: bool) -> None:
        """A temporary folder is removed from inside, so that it goes even if the caller is killed."""
        self._log = folder / "lab.log"
        self._lock = threading.Lock()
        self._calls = 0
        ours, theirs = socket.socketpair()
        descriptors = (theirs.fileno(), *(listener.fileno() for listener in api_listeners))
        inside = [sys.executable, "-m", "mininet_topos.inside", str(folder)]
        inside += ["temporary" if temporary else "kept", *map(str, descriptors)]
        with theirs, self._log.open("w") as log:
            self._process = subprocess.Popen(
                # The shell stays on as process 1, to reap whatever a killed controller orphans.
                [*UNSHARE, "sh", "-c", f'{FRESH_SYSFS} && "$@"; exit', "greente-lab", *inside],
                env={**os.environ, "PATH": SEARCH_PATH},
                cwd=folder,  # `python -m` would import from the caller's
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C reaches the caller alone, who then stops the lab in order
            )
        self._connection = Connection(ours.detach())

    @property
    def pid(self) -> int:
        """A process in the lab's network namespace, for `nsenter`."""
        return self._process.pid

    def call(self, part: str, method: str, *args: Any, **kwargs: Any) -> Any:
        with self._lock:
            self._calls += 1
            try:
                self._connection.send((self._calls, part, method, args, kwargs))
                answered = None
                while answered != self._calls:  # a call that Ctrl-C interrupted leaves its answer behind
                    answered, failure, result = self._connection.recv()
            except (EOFError, OSError):
                raise LabError(f"the lab has ended: {last_lines(self._log)}") from None
        if failure:
            raise LabError(failure)
        return result

    def part(self, name: str) -> Any:
        """A stand-in whose methods run on the object of that name inside."""
        return _Remote(partial(self.call, name))

    def close(self) -> None:
        self._connection.close()
        try:
            self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class _Remote:
    def __init__(self, call: Callable[..., Any]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._call, method)
