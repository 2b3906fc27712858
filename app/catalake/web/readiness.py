"""The answer of all routes while the node cannot give a true one."""

from contextlib import ExitStack
from dataclasses import dataclass

from flask import Flask, g, request

from catalake.errors import UnavailableError
from catalake.store.graph import patience
from catalake.store.restoring import require_whole
from catalake.web.context import catalog

CATCHING_UP = "This node is building its indexes. Try again shortly."

_SECONDS_OF_PATIENCE = 5
_ALWAYS_ANSWERED = ("metrics", "support.live")


@dataclass
class Readiness:
    hindrance: str | None = None


def guard(app: Flask, readiness: Readiness) -> None:
    @app.before_request
    def refuse_if_hindered() -> None:
        if request.endpoint in _ALWAYS_ANSWERED:
            return
        require_whole(catalog().folder)
        engine = catalog().graph.engine
        if not engine.is_shared or request.endpoint == "health.health":
            return
        if not engine.is_up():
            raise UnavailableError("The database does not answer.")
        if readiness.hindrance:
            raise UnavailableError(readiness.hindrance)
        # An embedded engine is back within seconds. Here, waiting would use up the threads.
        g.exits = ExitStack()
        g.exits.enter_context(patience(_SECONDS_OF_PATIENCE))

    @app.teardown_request
    def leave(_: BaseException | None) -> None:
        if exits := g.pop("exits", None):
            exits.close()
