"""Vertices, edges and properties for one traversal, fetched in batches and remembered.

Steps ask for one vertex at a time. Vertices are kept in cohorts, in the order in which they were
found, and what is asked of one is fetched for its whole cohort. So a step is batched however deep
in a `where()` or `by()` it stands.
"""

import heapq
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from catalake.errors import QueryError
from catalake.model.batching import batched
from catalake.query.gremlin.budget import ITEM_BYTES, Budget
from catalake.query.gremlin.data.numbers import Number
from catalake.query.gremlin.data.tokens import Direction
from catalake.query.gremlin.data.values import (
    Edge,
    Element,
    Property,
    Vertex,
    multiple,
    typed,
)
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.storage.conditions import Conditions
from catalake.query.gremlin.storage.connection import Connection, is_hidden

E = TypeVar("E", bound=Element)

COHORT = 500
FIRST_SCAN = 2000
MOST_ELEMENTS_PER_READ = 1_000_000
MOST_EDGES_PER_READ = 250_000

_SCAN_GROWTH = 16
_MOST_KEYS_BY_NAME = 16
_CACHE_BYTES = 64_000_000
_EDGE_BYTES = 600
_EVERYTHING = object()


class _Stored(Vertex):
    __slots__ = ("cohort",)
    cohort: list["_Stored"]


def id_text(value: Any) -> str | None:
    """The form in which ids are compared: an element, 7 and '7' are all the same id."""
    if isinstance(value, Element):
        value = value.id
    if isinstance(value, Number):
        return re.sub(r"\.0+$", "", str(value))
    return value if isinstance(value, str) else None


def _stored_forms(ids: Iterable[str]) -> list[Any]:
    return [*(texts := list(ids)), *(int(t) for t in texts if re.fullmatch(r"-?[0-9]{1,18}", t))]


class Reader:
    def __init__(self, connection: Connection, budget: Budget) -> None:
        self.view = connection.view
        self._ask = connection.ask
        self._budget = budget
        self._vertices: dict[str, _Stored] = {}
        self._newest: list[_Stored] = []
        self._cache: dict[Any, dict[Any, Any]] = {}
        """By what was asked, then by the vertex's id."""
        self._cached_bytes = 0

    def vertices(self, ids: Sequence[str]) -> list[Vertex]:
        if unknown := [key for key in dict.fromkeys(ids) if key not in self._vertices]:
            for label in self.view.labels:
                for found in self._ask("vertices_by_id", label, ids=_stored_forms(unknown)):
                    self._vertex(found, label)
        return [self._vertices[key] for key in ids if key in self._vertices]

    def edges(self, ids: Sequence[str]) -> list[Edge]:
        """An edge without an id of its own is named after its start, and found from there."""
        starts = self.vertices([key.partition(">")[0] for key in ids if ">" in key])
        found = [edge for start in set(starts) for edge in self.incident(start, Direction.OUT)]
        if own := [key for key in ids if ">" not in key]:
            conditions = Conditions()
            conditions.require_id(self.view.id_key, _stored_forms(own))
            found += self.scan_edges(conditions, FIRST_SCAN)
        by_id = {str(edge.id): edge for edge in found}
        return [by_id[key] for key in ids if key in by_id]

    def scan_vertices(
        self, labels: Sequence[str], conditions: Conditions, expected: int
    ) -> Iterator[Vertex]:
        return self._scan("vertices", labels, conditions, expected, self._vertex)

    def scan_edges(self, conditions: Conditions, expected: int) -> Iterator[Edge]:
        def edge(row: list[Any], label: str) -> Edge:
            self._budget.spend(_EDGE_BYTES)
            return self._edge(self._vertex(row[0], label), row, Direction.OUT)

        return self._scan("edges", self.view.labels, conditions, expected, edge)

    def count(self, kind: str, labels: Sequence[str], conditions: Conditions) -> int:
        return sum(
            self._ask(f"{kind}_count", label, conditions.text, **conditions.parameters)
            for label in labels
        )

    def incident(
        self, vertex: Vertex, direction: Direction, types: tuple[str, ...] = ()
    ) -> list[Edge]:
        """For OUT or IN."""
        question = (direction, types)
        if vertex.id not in self._cache.get(question, ()):
            for label, members in self._lacking(vertex, question):
                self._fetch_edges(label, members, direction, types)
        edges: list[Edge] = self._cache[question].get(vertex.id, [])
        return edges

    def stored(self, element: Element, keys: tuple[str, ...] = ()) -> dict[str, Any]:
        """The properties with these keys, or all. Several values under one key are a tuple."""
        if isinstance(element, Edge):
            is_ours = isinstance(element.start, _Stored)
            found = (element if is_ours else self._confirmed(element, self.edges)).properties
        elif isinstance(element, _Stored) and keys == (self.view.id_key,):
            found = _visible([(keys[0], element.id)])
        elif isinstance(element, Vertex):
            question = keys if 0 < len(keys) <= _MOST_KEYS_BY_NAME else _EVERYTHING
            if element.id in self._cache.get(_EVERYTHING, ()):
                question = _EVERYTHING
            elif element.id not in self._cache.get(question, ()):
                for label, members in self._lacking(element, question):
                    self._fetch_properties(label, members, question)
            found = self._cache[question].get(element.id, {})
        else:
            found = {}
        return {key: found[key] for key in keys if key in found} if keys else found

    def properties(self, element: Element, keys: tuple[str, ...] = ()) -> Iterator[Any]:
        for key, value in self.stored(element, keys).items():
            if isinstance(element, Edge):
                yield Property(element, key, value)
            elif isinstance(element, Vertex):
                yield from multiple(element, key, value)

    def regroup(self, values: Iterable[Any]) -> None:
        """Makes cohorts of the vertices among these values, which will be asked for next."""
        vertices = dict.fromkeys(value for value in values if isinstance(value, _Stored))
        for cohort in batched(vertices, COHORT):
            for vertex in cohort:
                vertex.cohort = cohort

    def close(self) -> None:
        """Cohorts are cycles. Breaking them frees the memory now."""
        for vertex in self._vertices.values():
            del vertex.cohort
        self._vertices.clear()
        self._cache.clear()

    def _scan(
        self,
        name: str,
        labels: Sequence[str],
        conditions: Conditions,
        expected: int,
        element: Callable[[Any, str], E],
    ) -> Iterator[E]:
        """Reads little at first and more on demand: the engine cannot hold a scan open cheaply."""

        def of_label(label: str) -> Iterator[E]:
            seen: set[E] = set()
            limit = max(min(expected, FIRST_SCAN), 1)
            while True:
                rows = self._ask(name, label, conditions.text, limit=limit, **conditions.parameters)
                found = [element(row, label) for row in rows]
                yield from (one for one in found if one not in seen)
                if len(rows) < limit:
                    return
                seen.update(found)
                _check_size(len(rows))
                limit = min(limit * _SCAN_GROWTH, MOST_ELEMENTS_PER_READ)

        return heapq.merge(*map(of_label, labels), key=lambda one: one.id)

    def _vertex(self, stored_id: Any, label: str) -> _Stored:
        vertex = self._vertices.get(str(stored_id))
        if vertex is None:
            self._budget.check()
            vertex = self._vertices[str(stored_id)] = _Stored(typed(stored_id), label)
            if len(self._newest) == COHORT:
                self._newest = []
            self._newest.append(vertex)
            vertex.cohort = self._newest
        return vertex

    def _edge(self, near: Vertex, row: list[Any], direction: Direction) -> Edge:
        _, label, properties, far_id, far_label = row
        far = self._vertex(far_id, far_label)
        start, end = (near, far) if direction is Direction.OUT else (far, near)
        edge_id = properties.get(self.view.id_key, f"{start.id}>{label}>{end.id}")
        return Edge(typed(edge_id), label, start, end, _visible(properties.items()))

    def _lacking(self, vertex: Vertex, question: Any) -> Iterable[tuple[str, list[_Stored]]]:
        """The vertices of its cohort that have no answer yet, by label."""
        known = vertex if isinstance(vertex, _Stored) else self._confirmed(vertex, self.vertices)
        if self._cached_bytes > _CACHE_BYTES:
            self._cache.clear()
            self._cached_bytes = 0
        answered = self._cache.setdefault(question, {})
        by_label = defaultdict(list)
        for member in known.cohort:
            if member.id not in answered:
                by_label[member.label].append(member)
        return by_label.items()

    @staticmethod
    def _confirmed(sent: Element, find: Callable[[list[str]], list[Any]]) -> Any:
        """An element that a client sent is only an id, until the store has it."""
        if sent not in (found := find([id_text(sent) or ""])):
            raise StepError(f"The {sent.kind} that was sent is not in the graph.")
        return found[0]

    def _fetch_edges(
        self, label: str, members: list[_Stored], direction: Direction, types: tuple[str, ...]
    ) -> None:
        name, limit = f"edges_{direction.value.lower()}", MOST_EDGES_PER_READ
        rows = self._ask(name, label, ids=_ids(members), types=list(types), limit=limit)
        if len(rows) == limit:
            if len(members) == 1:
                raise QueryError(f"A vertex has more than {limit:,} such edges.")
            del rows
            for half in (members[::2], members[1::2]):
                self._fetch_edges(label, half, direction, types)
            return
        self._cached_bytes += len(rows) * _EDGE_BYTES + len(members) * 2 * ITEM_BYTES
        answers: dict[Any, list[Edge]] = {member.id: [] for member in members}
        for row in rows:
            self._budget.check()
            near = self._vertices[str(row[0])]
            answers[near.id].append(self._edge(near, row, direction))
        for edges in answers.values():
            edges.sort(key=lambda edge: (types.index(edge.label) if types else edge.label, edge.id))
        self._cache[direction, types].update(answers)

    def _fetch_properties(self, label: str, members: list[_Stored], question: Any) -> None:
        if question is _EVERYTHING:
            rows = self._ask("all_properties", label, ids=_ids(members))
            found = {key: stored.items() for key, stored in rows}
        else:
            rows = self._ask("some_properties", label, ids=_ids(members), keys=list(question))
            found = {key: zip(question, values, strict=True) for key, values in rows}
        for member, key in zip(members, _ids(members), strict=True):
            # A record may have been deleted since it was found.
            properties = self._cache[question][member.id] = _visible(found.get(key, ()))
            self._cached_bytes += 4 * ITEM_BYTES + sum(map(_size, properties.values()))


def _ids(vertices: list[_Stored]) -> list[Any]:
    return [int(one.id) if isinstance(one.id, int) else one.id for one in vertices]


def _visible(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {
        key: typed(value) for key, value in pairs if value not in (None, []) and not is_hidden(key)
    }


def _size(value: Any) -> int:
    if isinstance(value, tuple):
        return ITEM_BYTES + sum(map(_size, value))
    return 2 * ITEM_BYTES + (len(value) if isinstance(value, str) else 0)


def _check_size(count: int) -> None:
    if count >= MOST_ELEMENTS_PER_READ:
        raise QueryError(f"A traversal can start from {MOST_ELEMENTS_PER_READ:,} elements at most.")
