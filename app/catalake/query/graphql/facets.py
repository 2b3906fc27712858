"""Counts of records by the values of their facets."""

from typing import Any

import strawberry
from strawberry.tools import create_type
from strawberry.types.field import StrawberryField

from catalake.index.search import SEARCH_FACETS, UNKNOWN, Criteria, facets_of
from catalake.query.graphql.fields import derived
from catalake.query.graphql.paging import First
from catalake.query.graphql.reading import DEFAULT_PAGE, Reader

_FACETS = {name: field for name, (field, _) in SEARCH_FACETS.items()} | {
    f"{field}s": field for field in ("creator", "subject", "keyword")
}


@strawberry.type(description="How often something occurs")
class Count:
    name: str = strawberry.field(description=f"What is counted; `{UNKNOWN}` stands for no value")
    count: int = strawberry.field(description="How often it occurs")


def _facet(name: str, field: str) -> StrawberryField:
    def resolve(
        root: Criteria, info: strawberry.Info[Reader], first: First = DEFAULT_PAGE
    ) -> list[Count]:
        reader = info.context
        size = reader.page_size(first)
        counts = facets_of(reader.searcher, root, {name: (field, size + 1)})[name]
        reader.note_list(first, len(counts[:size]), len(counts))
        return [Count(name=entry["name"], count=entry["value"]) for entry in counts[:size]]

    return derived(name, f"Records by `{field}`, the commonest first", resolve)


Facets: Any = create_type(
    "Facets",
    [_facet(name, field) for name, field in _FACETS.items()],
    description="Counts over all records of a list, not only those on the page",
)
"""Its fields resolve on the `Criteria` of the list."""
