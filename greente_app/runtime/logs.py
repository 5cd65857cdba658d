"""Logs on standard error: one JSON object a line, or plain text on a terminal."""

import json
import logging
from collections import deque
from datetime import datetime, timezone

from greente_app.config.sections import Logging
from greente_app.model.events import LOGGER

BURST_LINES, BURST_SECONDS = 15, 2.0


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, timezone.utc).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", record.name),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class TerminalFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.capitalize()}: "
        text = "".join(letter if letter.isprintable() else " " for letter in record.message)
        return f"{self.formatTime(record, '%H:%M:%S')}  {level}{text}"


class Brevity(logging.Filter):
    """A network that is taken down makes a hundred events in a second, which nobody reads."""

    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[float] = deque(maxlen=BURST_LINES)
        self._is_skipping = False

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or getattr(record, "event", None) == "hint":
            return True
        is_burst = len(self._recent) == BURST_LINES and record.created - self._recent[0] < BURST_SECONDS
        self._recent.append(record.created)
        was_skipping, self._is_skipping = self._is_skipping, is_burst
        if is_burst and not was_skipping:
            record.msg, record.args = "More is happening than fits here. The dashboard has every event.", ()
        return not (is_burst and was_skipping)


def set_up_logging(config: Logging) -> None:
    """Takes over the console from the framework, which is left to say only what goes wrong."""
    handler = logging.StreamHandler()
    text = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s")
    if config.format == "auto" and handler.stream.isatty():
        handler.setFormatter(TerminalFormatter())
        handler.addFilter(Brevity())
    else:
        handler.setFormatter(text if config.format == "text" else JsonFormatter())
    root = logging.getLogger()
    root.handlers = [handler, *(old for old in root.handlers if type(old) is not logging.StreamHandler)]
    LOGGER.setLevel(config.level.upper())
    root.setLevel(max(logging.WARNING, LOGGER.level))
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk must not turn each line into a traceback
