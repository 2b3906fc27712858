"""Named values that steps fill as traversers pass, and that other steps read."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from catalake.query.gremlin.budget import ITEM_BYTES, Budget
from catalake.query.gremlin.data import operators
from catalake.query.gremlin.data.tokens import Operator
from catalake.query.gremlin.data.values import Map, Set
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.traverser import NOTHING


class SideEffect:
    """Readers get a copy that later changes leave alone."""

    def __init__(self, kind: object, contents: Any, finish: Callable[[Any], Any]) -> None:
        self.kind = kind
        self.contents = contents
        self._finish = finish
        self._copy = NOTHING

    def changed(self) -> None:
        self._copy = NOTHING

    def read(self, budget: Budget) -> Any:
        if self._copy is NOTHING:
            self._copy = budget.keep(self._finish(self.contents))
        return self._copy


class Given(SideEffect):
    """From `withSideEffect()`. Its operator says how `aggregate()` adds to it."""

    def __init__(self, value: Any, operator: Operator | None) -> None:
        super().__init__("aggregate", value, lambda contents: contents)
        self._operator = operator or Operator.ADD_ALL

    def add(self, items: Counter[Any], budget: Budget) -> None:
        added = spread(items, budget)
        is_whole = self._operator in (Operator.ADD_ALL, Operator.ASSIGN)
        for item in [added] if is_whole else added:
            budget.check()
            self.contents = operators.apply(self._operator, self.contents, item)
        if isinstance(self.contents, tuple | Set):
            budget.allow(len(self.contents) * ITEM_BYTES)
        self.changed()


class Bag(SideEffect):
    """What `aggregate()` fills by default."""

    def __init__(self, budget: Budget) -> None:
        super().__init__("aggregate", Counter(), lambda items: spread(items, budget))

    def add(self, items: Counter[Any], budget: Budget) -> None:
        self.contents.update(items)
        self.changed()


def spread(items: Counter[Any], budget: Budget) -> tuple[Any, ...]:
    budget.allow(items.total() * ITEM_BYTES)
    return tuple(items.elements())


class SideEffects(dict[str, SideEffect]):
    def register(self, step: Step, new: SideEffect) -> Any:
        """Steps of one kind can share a name."""
        key = step.only(str)
        known = self.get(key)
        if known is None or (isinstance(known, Given) and known.contents == Map()):
            known = self[key] = new
        elif known.kind != new.kind:
            raise step.refused(f"cannot share the side effect {key[:80]!r}. Give it another name.")
        return known
