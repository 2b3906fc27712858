"""The log: one line for each event, on standard error."""

import logging
import re
import threading
import time

_LONGEST_LINE = 16_000
_USER_INFO = re.compile(r"(?<=://)[^/\s]*@")
_QUERY = re.compile(r"(://[^\s?]{0,2000}\?)[^\s'\"]+")


def _escaped(sign: str) -> str:
    return sign if sign.isprintable() else sign.encode("unicode_escape").decode()


class OneLine(logging.Formatter):
    """Folds tracebacks, and escapes whatever could begin a line or steer a terminal.

    Libraries put whole addresses into their errors, so their credentials and queries are left out.
    """

    def format(self, record: logging.LogRecord) -> str:
        text = _QUERY.sub(r"\1…", _USER_INFO.sub("", super().format(record)))
        if len(text) > _LONGEST_LINE:
            # A traceback ends with its cause.
            text = f"{text[: _LONGEST_LINE // 2]} … {text[-_LONGEST_LINE // 2 :]}"
        if not text.isprintable():
            text = "".join(map(_escaped, text))
        at = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        return f"{at}.{int(record.msecs):03d}Z {record.levelname} {text}"


def _thread_failed(failure: threading.ExceptHookArgs) -> None:
    name = failure.thread.name if failure.thread else "?"
    logging.getLogger(__name__).error("The thread %s failed", name, exc_info=failure.exc_value)


def configure(verbose: bool) -> None:
    """Warnings and errors, and with `verbose` Catalake's ordinary events too."""
    handler = logging.StreamHandler()
    handler.setFormatter(OneLine())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("catalake").setLevel(logging.INFO if verbose else logging.WARNING)
    logging.captureWarnings(True)
    threading.excepthook = _thread_failed
