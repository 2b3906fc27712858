"""Elements and collections. All are hashable, and a list is a tuple."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from catalake.query.gremlin.data.numbers import Double, Number, whole
from catalake.query.gremlin.errors import StepError

DEEPEST = 40
"""How far traversals and collections can be nested."""


class Element:
    __slots__ = ("id", "label")
    kind: ClassVar[str]

    def __init__(self, element_id: Any, label: str) -> None:
        self.id = element_id
        self.label = label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Element) and self.kind == other.kind and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)


class Vertex(Element):
    """Its properties and edges are asked of the `Reader`."""

    __slots__ = ()
    kind = "vertex"


class Edge(Element):
    __slots__ = ("end", "properties", "start")
    kind = "edge"

    def __init__(
        self, edge_id: Any, label: str, start: Vertex, end: Vertex, properties: dict[str, Any]
    ) -> None:
        super().__init__(edge_id, label)
        self.start = start
        self.end = end
        self.properties = properties


class VertexProperty(Element):
    __slots__ = ("key", "owner", "value")
    kind = "vertexproperty"

    def __init__(self, owner: Vertex, key: str, value: Any, place: int) -> None:
        super().__init__(f"{owner.id}:{key}:{place}", key)
        self.owner = owner
        self.key = key
        self.value = value


class Property:
    """Of an edge. Two are equal when key and value are, whatever their edges."""

    __slots__ = ("key", "owner", "value")
    kind = "property"

    def __init__(self, owner: Edge, key: str, value: Any) -> None:
        self.owner = owner
        self.key = key
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Property) and (self.key, self.value) == (other.key, other.value)

    def __hash__(self) -> int:
        return hash((self.key, self.value))


class Map(dict[Any, Any]):
    """Never changed once a traverser holds it."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class Tree(Map):
    __slots__ = ()


class Set:
    """Keeps the order in which its items came."""

    __slots__ = ("_items",)

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self._items = dict.fromkeys(items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, item: object) -> bool:
        return item in self._items

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Set) and self._items == other._items

    def __hash__(self) -> int:
        return hash(frozenset(self._items))


@dataclass(frozen=True, slots=True)
class Entry:
    key: Any
    value: Any


@dataclass(frozen=True, slots=True)
class Path:
    objects: tuple[Any, ...]
    labels: tuple[tuple[str, ...], ...]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.objects)

    def __len__(self) -> int:
        return len(self.objects)


ITERABLES = (tuple, Set, Path)
PROPERTIES = (VertexProperty, Property)


def items_of(value: Any) -> Iterable[Any]:
    """What `unfold()` gives: a collection's items, a map's entries, or else the value itself."""
    if isinstance(value, Map):
        return (Entry(*pair) for pair in value.items())
    return value if isinstance(value, ITERABLES) else (value,)


def parts_of(value: Any) -> Iterable[Any]:
    """The values directly inside this one."""
    if isinstance(value, Map):
        return (*value, *value.values())
    if isinstance(value, Entry):
        return value.key, value.value
    if isinstance(value, PROPERTIES):
        return (value.value,)
    return value if isinstance(value, ITERABLES) else ()


def typed(value: Any, depth: int = 0) -> Any:
    """A value out of JSON or the store."""
    if isinstance(value, str | bool | Number):
        return value
    if isinstance(value, int):
        return whole(value)
    if isinstance(value, float):
        return Double(value)
    if depth > DEEPEST:
        raise StepError(f"A value is nested more than {DEEPEST} deep.")
    if isinstance(value, list):
        return tuple(typed(item, depth + 1) for item in value)
    if isinstance(value, dict):
        return Map({key: typed(item, depth + 1) for key, item in value.items()})
    return value


def multiple(vertex: Vertex, key: str, stored: Any) -> list[VertexProperty]:
    """A stored list is several properties with one key."""
    items = stored if isinstance(stored, tuple) else [stored]
    return [VertexProperty(vertex, key, item, place) for place, item in enumerate(items)]
