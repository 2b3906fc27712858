"""Keeps the results of passes over the index until the index changes."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

from tantivy import Searcher

Pass = TypeVar("Pass", bound=Callable[..., Any])

_MOST_RESULTS = 40

_turn = threading.RLock()
_results: dict[tuple[Hashable, ...], Any] = {}


def remembered(compute: Pass) -> Pass:
    """For a function of a searcher and hashable arguments. Only one pass runs at a time."""

    @wraps(compute)
    def recall(searcher: Searcher, *arguments: Hashable) -> Any:
        key = (searcher, compute, *arguments)
        if (result := _results.get(key)) is not None:
            return result
        with _turn:
            if (result := _results.get(key)) is None:
                result = compute(searcher, *arguments)
                # An old searcher keeps files on the disk that the index has let go.
                kept = [other for other in _results if other[0] is searcher][1 - _MOST_RESULTS :]
                for other in _results.keys() - kept:
                    del _results[other]
                _results[key] = result
            return result

    return cast(Pass, recall)
