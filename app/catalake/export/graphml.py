"""Records and the edges between them as GraphML."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from html import escape

from catalake.export.documents import Spool
from catalake.export.format import Item, Options
from catalake.export.work import line
from catalake.model.record import Record
from catalake.store.edges import Relation

_KEYS = {
    "node": (
        *("label", "creators", "publisher", "publicationYear", "resourceType"),
        *("doi", "language", "source"),
    ),
    "edge": ("type", "relation", "via"),
}
_START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    + "".join(
        f'<key id="{name}" for="{owner}" attr.name="{name}" '
        f'attr.type="{"int" if name == "publicationYear" else "string"}"/>\n'
        for owner, names in _KEYS.items()
        for name in names
    )
    + '<graph id="catalog" edgedefault="directed">\n'
)
_END = "</graph>\n</graphml>\n"


def _data(**values: str | int | None) -> str:
    texts = {key: line(str(value)) for key, value in values.items() if value is not None}
    return "".join(f'<data key="{k}">{escape(text)}</data>' for k, text in texts.items() if text)


def _node(about: Record | Relation, **more: str | None) -> str:
    data = _data(
        label=about.name,
        publicationYear=about.publication_year,
        resourceType=about.resource_type,
        doi=about.doi,
        **more,
    )
    return f'<node id="{escape(about.record_id)}">{data}</node>\n'


def _full_node(record: Record) -> str:
    return _node(
        record,
        creators=" | ".join(agent.name for agent in record.creators),
        publisher=record.publisher,
        language=record.language,
        source=record.source,
    )


def _edge(record: Record, other: Relation) -> str:
    ends = (escape(record.record_id), escape(other.record_id))
    start, end = ends if other.is_out else ends[::-1]
    data = _data(type=other.type, relation=other.relation, via=other.via)
    return f'<edge source="{start}" target="{end}">{data}</edge>\n'


def one(item: Item, options: Options) -> str:
    """The record among its neighbours."""
    record, relations = item
    neighbours = {other.record_id: _node(other) for other in relations}
    edges = (_edge(record, other) for other in relations)
    return "".join((_START, _full_node(record), *neighbours.values(), *edges, _END))


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    """The records, and after them the edges that have both ends among them."""
    yield _START
    with closing(Spool()) as spool:
        for record, relations in spool.distinct(items):
            yield _full_node(record)
            for other in relations:
                if other.is_out:
                    spool.postpone(other.record_id, _edge(record, other))
        yield from spool.postponed(has_passed=True)
    yield _END
