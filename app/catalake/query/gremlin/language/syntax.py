"""A traversal as data. Text and bytecode both become this."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from catalake.errors import QueryError
from catalake.query.gremlin.errors import RefusedError

NO_LAMBDAS = "Lambdas are not allowed. Write a traversal in their place."


@dataclass(eq=False)
class Step:
    name: str
    args: tuple[Any, ...] = ()
    at: tuple[int, int] | tuple[()] = ()
    """Line and column. Bytecode has none."""
    modulators: list["Step"] = field(default_factory=list)
    labels: tuple[str, ...] = ()
    """Filled, like the modulators, when the steps are folded."""

    @property
    def call(self) -> tuple[Any, ...]:
        """Name and arguments, to match on."""
        return self.name, *self.args

    def error(self, message: str) -> QueryError:
        return QueryError(f"{self.name}(): {message}", *self.at)

    def misused(self) -> QueryError:
        return QueryError(f"{self.name}() does not take these arguments.", *self.at)

    def refused(self, reason: str) -> RefusedError:
        return RefusedError(f"{self.name}() {reason}", *self.at)

    def modulated(self, name: str) -> list["Step"]:
        return [modulator for modulator in self.modulators if modulator.name == name]

    def all_of(self, kind: Any, at_least: int = 0) -> tuple[Any, ...]:
        """The arguments, which must all be of that kind."""
        if len(self.args) < at_least or not all(isinstance(arg, kind) for arg in self.args):
            raise self.misused()
        return self.args

    def only(self, kind: Any = object) -> Any:
        if len(self.all_of(kind)) != 1:
            raise self.misused()
        return self.args[0]

    def bare(self) -> None:
        if self.args:
            raise self.misused()


@dataclass(eq=False)
class Traversal:
    steps: list[Step]

    def walk(self) -> Iterator[Step]:
        """Every step and modulator, at any depth."""
        for step in self.steps:
            yield step
            yield from Traversal(step.modulators).walk()
            for arg in step.args:
                for part in arg.settings.values() if isinstance(arg, Strategy) else [arg]:
                    if isinstance(part, Traversal):
                        yield from part.walk()


@dataclass(eq=False)
class Predicate:
    name: str
    args: tuple[Any, ...]


@dataclass(eq=False)
class Strategy:
    name: str
    settings: dict[str, Any] = field(default_factory=dict)


CODE = (Traversal, Predicate, Strategy)
"""Arguments that are not values."""
