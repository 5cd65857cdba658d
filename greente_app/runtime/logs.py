"""Logs on standard error: one JSON object a line, or plain text on a terminal."""

import json
import logging
from datetime import datetime, timezone

from greente_app.config.sections import Logging
from greente_app.model.events import LOGGER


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


def set_up_logging(config: Logging) -> None:
    """Takes over the console from the framework, which is left to say only what goes wrong."""
    handler = logging.StreamHandler()
    text = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s")
    if config.format == "auto" and handler.stream.isatty():
        handler.setFormatter(TerminalFormatter())
    else:
        handler.setFormatter(text if config.format == "text" else JsonFormatter())
    root = logging.getLogger()
    root.handlers = [handler, *(old for old in root.handlers if type(old) is not logging.StreamHandler)]
    LOGGER.setLevel(config.level.upper())
    root.setLevel(max(logging.WARNING, LOGGER.level))
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk must not turn each line into a traceback
