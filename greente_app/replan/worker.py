"""The solver process. Its one argument is the descriptor of a socket to the controller."""

import contextlib
import os
import pickle
import queue
import signal
import socket
import sys
import threading

from greente_app.replan.day_plan import solve
from greente_app.replan.solver import Failed
from planner.engines.planning import warm_up


def main() -> None:
    channel = socket.socket(fileno=int(sys.argv[1]))
    channel.setblocking(True)
    sending = threading.Lock()
    problems: queue.SimpleQueue = queue.SimpleQueue()

    def send(message: object) -> None:
        with sending, contextlib.suppress(OSError):
            channel.sendall(pickle.dumps(message))

    def listen() -> None:
        """The socket closes when the controller dies, however it dies."""
        try:
            with channel.makefile("rb") as stream:
                while True:
                    problems.put(pickle.load(stream))
        finally:
            os.killpg(os.getpid(), signal.SIGKILL)  # this process leads a group of its own

    threading.Thread(target=listen, daemon=True).start()
    warm_up()
    send(None)
    while True:
        try:
            send(solve(problems.get(), send))
        except Exception as error:
            send(Failed("solver", f"the solver crashed with {type(error).__name__}: {error}"))


if __name__ == "__main__":
    main()
