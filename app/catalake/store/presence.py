"""On a shared database, how a node or a lease's holder shows that it is still there.

All times are the database's, so the nodes' clocks do not matter.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from catalake.errors import CatalakeError
from catalake.store.graph import Graph, Run

log = logging.getLogger(__name__)

_RENEWALS_PER_TERM = 4


def is_present(run: Run, name: str, grace_seconds: float = 0) -> bool:
    return bool(run("presence", name=name, grace=int(grace_seconds * 1000)))


@contextmanager
def present(graph: Graph, names: list[str], seconds: float) -> Iterator[None]:
    """Until the block ends, and `seconds` longer."""
    if not graph.engine.is_shared:
        yield
        return
    ended = threading.Event()

    def renew() -> None:
        graph.run("renew_presence", names=names, term=int(seconds * 1000))

    def keep_renewing() -> None:
        while not ended.wait(seconds / _RENEWALS_PER_TERM):
            try:
                renew()
            except CatalakeError as error:
                log.debug("This node could not show its presence: %s", error)

    renew()
    threading.Thread(target=keep_renewing, name="presence", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
