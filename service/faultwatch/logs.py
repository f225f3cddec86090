"""The service's log, as lines for people or as JSON for programs."""

import json
import logging
import re
import time

from faultwatch_models.values import format_time

# Control codes, Unicode's line separators, and the marks that reverse the direction of what follows.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def encodable(text: str) -> str:
    """With lone surrogates spelt out, since UTF-8 has none. A file name that is not UTF-8 has some."""
    return text.encode(errors="backslashreplace").decode()


def single_line(text: str) -> str:
    """Users' text, such that it cannot pass for another line of a log or of a command's output."""
    return _CONTROLS.sub(" ", encodable(text))


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Only the first line of an entry starts at the margin, so none can be forged."""
        first, *more = map(single_line, super().format(record).split("\n"))
        if record.exc_info:
            return "\n    ".join([first, *more])
        return " | ".join([first, *more])


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": format_time(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": encodable(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def set_up_logging(style: str, level: str) -> None:
    text = _Text("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    text.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if style == "json" else text)
    # Libraries stay at warning: below that, httpx would log URLs, with any secrets in them.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("faultwatch").setLevel(level.upper())
