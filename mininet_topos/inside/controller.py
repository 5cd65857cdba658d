"""The controller as a child process, with its output kept in a log."""

import os
import re
import signal
import subprocess
from pathlib import Path
from threading import Thread

_STOP_SECONDS = 20


class ControllerProcess:
    def __init__(self, log: Path) -> None:
        self._log = log
        self._command: list[str] = []
        self._environment: dict[str, str] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._logger: Thread | None = None
        self._fatal_line: re.Pattern[bytes] | None = None
        self._frozen = self._only_freeze = False

    def configure(self, command: list[str], environment: dict[str, str]) -> None:
        self._command, self._environment = command, environment

    def start(self) -> None:
        if self.pid() is not None:
            raise RuntimeError("the controller is already running")
        self._fatal_line, self._frozen = None, False
        self._process = subprocess.Popen(
            self._command,
            env={**os.environ, "PYTHONUNBUFFERED": "1", **self._environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._logger = Thread(target=self._keep_log, args=(self._process,), daemon=True)
        self._logger.start()

    def pid(self) -> int | None:
        """Its process id inside the lab, or None when it is not running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def stop(self) -> int | None:
        """Asks for a clean shutdown and returns the exit status, or None if it was never started."""
        self.terminate()
        return self.wait()

    def terminate(self) -> None:
        if self._process:
            self._process.terminate()

    def wait(self) -> int | None:
        if self._process is None:
            return None
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
        if self._logger:
            self._logger.join(timeout=1)  # a worker may hold the pipe a little longer
        return self._process.returncode

    def reload(self) -> None:
        if self._process:
            self._process.send_signal(signal.SIGHUP)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def freeze(self, frozen: bool = True) -> None:
        if self._process:
            self._process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)
            self._frozen = frozen

    def is_running(self) -> bool:
        return self.pid() is not None and not self._frozen

    def kill_on(self, pattern: str, *, only_freeze: bool = False) -> None:
        """Kills it as soon as it logs a line that matches this regular expression."""
        self._only_freeze = only_freeze
        self._fatal_line = re.compile(pattern.encode())

    def _keep_log(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout
        with process.stdout, self._log.open("ab", buffering=0) as log:
            for line in process.stdout:
                if self._fatal_line and self._fatal_line.search(line):
                    self._fatal_line = None
                    self.freeze() if self._only_freeze else process.kill()
                log.write(line)
