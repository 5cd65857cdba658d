"""Runs the system's networking commands."""

import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

TIMEOUT_SECONDS = 60


def run(*command: str, stdin: str = "") -> str:
    """The command's output. Its complaint becomes an exception."""
    done = subprocess.run(
        command, input=stdin, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {done.stderr.strip()}")
    return done.stdout


def batch(program: str, lines: Iterable[str]) -> None:
    """Many `ip` or `tc` commands in one process, so that they take effect almost together."""
    run(program, "-batch", "-", stdin="".join(f"{line}\n" for line in lines))


@contextmanager
def batch_afterwards(program: str, lines: Iterable[str]) -> Iterator[None]:
    """The same, as the block ends, by a process that is already waiting."""
    command, pipe = [program, "-batch", "-"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stderr=pipe, text=True) as process:
        yield
        _, complaint = process.communicate("".join(f"{line}\n" for line in lines), TIMEOUT_SECONDS)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {complaint.strip()}")
