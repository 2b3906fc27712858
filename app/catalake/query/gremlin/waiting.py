"""Traversers held at a barrier."""

from typing import Any

from catalake.query.gremlin.budget import TRAVERSER_BYTES, Budget
from catalake.query.gremlin.configuration import Configuration
from catalake.query.gremlin.data import operators
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.traverser import Traverser

_MOST_BULK = 2**63 - 1


class Waiting:
    """With `merge`, equal traversers become one that counts them."""

    def __init__(self, configuration: Configuration, budget: Budget, *, merge: bool) -> None:
        self._configuration = configuration
        self._budget = budget
        self._merge = merge
        self._held: dict[Any, Traverser] = {}

    def add(self, traverser: Traverser) -> None:
        merge_sacks = self._configuration.merge_sacks
        can_merge = self._merge and (traverser.sack is None or merge_sacks)
        key = (traverser.value, id(traverser.trail)) if can_merge else len(self._held)
        if (twin := self._held.get(key)) is None:
            self._budget.spend(TRAVERSER_BYTES)
            self._held[key] = traverser
            return
        bulk = twin.bulk + traverser.bulk if self._configuration.counts_bulk else 1
        if bulk > _MOST_BULK:
            raise StepError("There are more traversers than can be counted.")
        sack = None
        if merge_sacks:
            sack = self._budget.keep(operators.apply(merge_sacks, twin.sack, traverser.sack))
        self._held[key] = Traverser(twin.value, twin.trail, sack, bulk)

    def traversers(self) -> list[Traverser]:
        return list(self._held.values())
