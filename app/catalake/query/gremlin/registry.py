"""The table of steps, which the modules in `steps` fill."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from catalake.query.gremlin.data.tokens import Scope
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.traverser import Pipe

Builder = TypeVar("Builder", bound=Callable[[Step, Any], Pipe])


class Definition(NamedTuple):
    build: Callable[[Step, Any], Pipe]
    modulators: tuple[str, ...]
    is_barrier: bool
    """Its result depends on the whole stream, so a parent must hand it all traversers at once."""


STEPS: dict[str, Definition] = {}


def defines(
    *names: str, modulators: tuple[str, ...] = (), barrier: bool = False
) -> Callable[[Builder], Builder]:
    def register(build: Builder) -> Builder:
        STEPS.update(dict.fromkeys(names, Definition(build, modulators, barrier)))
        return build

    return register


def is_barrier(step: Step) -> bool:
    return step.name in STEPS and STEPS[step.name].is_barrier and Scope.LOCAL not in step.args[:1]


def has_barrier(traversal: Traversal) -> bool:
    return any(map(is_barrier, traversal.walk()))
