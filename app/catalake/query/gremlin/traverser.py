"""What moves through a traversal, and what the steps share while it does."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from catalake.query.gremlin.data.tokens import Pop
from catalake.query.gremlin.data.values import Map, Path

NOTHING: Any = object()
"""The result of a traversal that has none. None is a value: Gremlin's null."""

SEED = Map()
"""The value of the traverser that sets off a first V(), E() or union()."""


class Trail(NamedTuple):
    """A path from its end, so that traversers share what they have in common."""

    value: Any
    labels: tuple[str, ...]
    before: "Trail | None"


@dataclass(slots=True, eq=False)
class Traverser:
    """Never changed, since several branches may hold the same one."""

    value: Any
    trail: Trail | None = None
    sack: Any = None
    bulk: int = 1
    """How many equal traversers this one stands for."""

    def times(self, bulk: int) -> "Traverser":
        return self if bulk == self.bulk else Traverser(self.value, self.trail, self.sack, bulk)

    def _stops(self) -> list[Trail]:
        stops, trail = [], self.trail
        while trail:
            stops.append(trail)
            trail = trail.before
        return stops[::-1]

    def path(self) -> Path:
        stops = self._stops()
        return Path(tuple(stop.value for stop in stops), tuple(stop.labels for stop in stops))

    def labelled(self, label: str, pop: Pop = Pop.LAST) -> Any:
        if pop is Pop.LAST:
            trail = self.trail
            while trail and label not in trail.labels:
                trail = trail.before
            return trail.value if trail else NOTHING
        found = tuple(stop.value for stop in self._stops() if label in stop.labels)
        if not found:
            return NOTHING
        return found[0] if pop is Pop.FIRST or (pop is Pop.MIXED and len(found) == 1) else found


@dataclass(slots=True)
class Frame:
    """One evaluation of a traversal. A child that is run for each traverser gets a new one."""

    loops: tuple[tuple[str | None, int], ...] = ()
    """Name and round of each enclosing `repeat()`."""
    state: dict[Any, Any] = field(default_factory=dict)
    """What steps such as `dedup()` remember."""


Stream = Iterable[Traverser]
Pipe = Callable[[Stream, Frame], Iterator[Traverser]]
Function = Callable[[Traverser, Frame], Any]
Condition = Callable[[Traverser, Frame], bool]
