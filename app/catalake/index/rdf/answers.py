"""Evaluates a query, and writes as much of its result as the limits allow.

Oxigraph only writes whole results. So rows are first taken one by one as lines of TSV or
N-Triples, where they are counted and given the public origin, and it converts those.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from pyoxigraph import (
    QueryBoolean,
    QueryResultsFormat,
    QuerySolutions,
    QueryTriples,
    RdfFormat,
    Store,
    Triple,
    parse,
    parse_query_results,
    serialize,
)

from catalake.index.rdf.messages import RESULTS_JSON, Answer, Question
from catalake.model.rdf import NEUTRAL_ORIGIN, PREFIXES

_NOTE = b"This result was cut at a limit."
_CLOSING_NOTES = {
    "application/sparql-results+xml": b"\n<!-- %s -->\n" % _NOTE,
    "application/rdf+xml": b"\n<!-- %s -->\n" % _NOTE,
    "text/turtle": b"# %s\n" % _NOTE,
    "application/n-triples": b"# %s\n" % _NOTE,
}


def _cell(term: object) -> str:
    if isinstance(term, Triple):
        return f"<<( {term} )>>"
    return "" if term is None else str(term)


def _row(terms: Iterable[object]) -> str:
    return "\t".join(map(_cell, terms))


def _distinct(triples: QueryTriples) -> Iterator[str]:
    """A graph is a set, but CONSTRUCT may give a triple many times."""
    seen = set()
    for triple in triples:
        if triple not in seen:
            seen.add(triple)
            yield _row((triple.subject, triple.predicate, triple.object))


def _table(columns: Iterable[object], lines: list[bytes], media_type: str) -> bytes:
    text = b"\n".join([_row(columns).encode(), *lines, b""])
    solutions = parse_query_results(text, QueryResultsFormat.TSV)
    return solutions.serialize(format=QueryResultsFormat.from_media_type(media_type)) or b""


def _graph(lines: list[bytes], media_type: str) -> bytes:
    triples = parse(b" .\n".join([*lines, b""]), RdfFormat.N_TRIPLES)
    return (
        serialize(triples, format=RdfFormat.from_media_type(media_type), prefixes=PREFIXES) or b""
    )


def _marked_as_cut(body: bytes, media_type: str) -> bytes:
    if media_type == RESULTS_JSON:
        return body.rstrip().removesuffix(b"}") + b',"truncated":true}'
    return body + _CLOSING_NOTES.get(media_type, b"")


def _within_limits(
    rows: Iterator[str], write: Callable[[list[bytes]], bytes], media_type: str, asked: Question
) -> tuple[bytes, bool]:
    lines: list[bytes] = []
    size, is_cut = 0, False
    for row in islice(rows, asked.rows + 1):
        line = row.replace(NEUTRAL_ORIGIN, asked.origin).encode()
        size += len(line)
        if is_cut := len(lines) == asked.rows or size > asked.result_bytes:
            break
        lines.append(line)
    while True:
        body = _marked_as_cut(write(lines), media_type) if is_cut else write(lines)
        if len(body) <= asked.result_bytes or not lines:
            return body, is_cut
        # The format's markup has taken it over the limit.
        lines, is_cut = lines[: len(lines) * asked.result_bytes // len(body)], True


def answer(store: Store, asked: Question) -> Answer:
    result = store.query(asked.text, base_iri=f"{asked.origin}/sparql", prefixes=asked.prefixes)
    if isinstance(result, QueryBoolean):
        body = result.serialize(format=QueryResultsFormat.from_media_type(asked.table_type))
        return Answer(body or b"", is_graph=False, truncated=False)
    columns: Iterable[object]
    rows: Iterator[str]
    if isinstance(result, QuerySolutions):
        columns, rows, graph_type = result.variables, (_row(row) for row in result), None
    else:
        columns, rows = ("?subject", "?predicate", "?object"), _distinct(result)
        graph_type = asked.graph_type

    def write(lines: list[bytes]) -> bytes:
        return _graph(lines, graph_type) if graph_type else _table(columns, lines, asked.table_type)

    body, is_cut = _within_limits(rows, write, graph_type or asked.table_type, asked)
    return Answer(body, is_graph=graph_type is not None, truncated=is_cut)
