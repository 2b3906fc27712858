"""Starts, reuses and kills the processes in which queries run."""

import atexit
import logging
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Pipe

from catalake.confinement import MEMORY_MB
from catalake.errors import QueryError, UnavailableError
from catalake.index.rdf.messages import Answer, Failure, Question
from catalake.query.limits import Deadline
from catalake.settings import environment_for_children

log = logging.getLogger(__name__)

_START_SECONDS = 30
# A query that ran longer may leave its worker with much memory, which only its end gives back.
_SECONDS_TO_RETIRE = 1


class _Worker:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "catalake.index.rdf.worker", str(theirs.fileno())],
                env=environment_for_children(),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for Catalake, whose end then ends the worker.
                start_new_session=True,
            )
        with suppress(EOFError):
            if self._connection.poll(_START_SECONDS):
                self._connection.recv()
                return
        log.error("A SPARQL worker does not start: %s", self.kill())
        raise UnavailableError("SPARQL queries cannot be run. The log says why.")

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, question: Question, deadline: Deadline) -> Answer | Failure:
        try:
            self._connection.send(question)
            if not self._connection.poll(deadline.remaining):
                raise deadline.overdue()
            reply: Answer | Failure = self._connection.recv()
        except (EOFError, OSError) as error:
            deadline.check()
            raise QueryError(
                f"The query was stopped: it needs more than {MEMORY_MB} MB of memory, "
                "or is nested too deeply."
            ) from error
        return reply

    def kill(self) -> str:
        """Gives the last that the worker said."""
        self._process.kill()
        self._connection.close()
        return self._process.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]


_idle: deque[_Worker] = deque()
"""Never more than the number of queries that may run at once."""


def _take() -> _Worker:
    with suppress(IndexError):
        while not (worker := _idle.pop()).is_alive:
            worker.kill()
        return worker
    return _Worker()


def ask(question: Question, deadline: Deadline) -> Answer | Failure:
    worker, started, is_reusable = _take(), time.monotonic(), False
    try:
        reply = worker.ask(question, deadline)
        is_reusable = time.monotonic() - started < _SECONDS_TO_RETIRE
        return reply
    finally:
        if is_reusable:
            _idle.append(worker)
        else:
            worker.kill()


@atexit.register
def end_idle() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().kill()
