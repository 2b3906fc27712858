"""Turns what a user types into the search box into a query.

Every term must occur. `*` is any run of characters, `_` is the space between two words, and
quotation marks make a phrase.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from tantivy import Occur, Query

from catalake.errors import QueryError
from catalake.index.documents import SCHEMA, WEIGHTS
from catalake.model.identifiers import normalise
from catalake.model.words import fold_characters, spellings

MAX_WILDCARDS = 8

_TERM = re.compile(r'["“„]([^"“”]*)["”“]|(\S+)')
_WIDEST_GAP = 10_000

Words = list[str]


def all_of(queries: Iterable[Query]) -> Query:
    return Query.boolean_query([(Occur.Must, query) for query in queries])


def any_of(queries: Iterable[Query]) -> Query:
    return Query.boolean_query([(Occur.Should, query) for query in queries])


def _words(term: str) -> Words:
    return "*".join(map(fold_characters, re.split(r"\*+", term))).split()


def _pattern(word: str) -> str:
    # Folded words hold letters and digits only, so nothing needs escaping.
    return word.replace("*", ".*")


def _phrase(field: str, words: Words) -> Query:
    has_wildcard = any("*" in word for word in words)
    if len(words) > 1:
        build = Query.regex_phrase_query if has_wildcard else Query.phrase_query
        return build(SCHEMA, field, [_pattern(word) for word in words])
    if has_wildcard:
        return Query.regex_query(SCHEMA, field, _pattern(words[0]))
    return Query.term_query(SCHEMA, field, words[0], "freq")


def _follows(field: str, first: str, second: str, least: int) -> Query:
    # Slop reaches both ways. Aimed at the middle of the gap, it only reaches forward.
    placed: list[str | tuple[int, str]] = [
        (0, _pattern(first)),
        (least + _WIDEST_GAP, _pattern(second)),
    ]
    return Query.regex_phrase_query(SCHEMA, field, placed, _WIDEST_GAP)


def _gapped(field: str, words: Words, least: int) -> Query:
    """Phrases in this order, where a lone `*` stands for the words between them."""
    runs = [run for part in " ".join(["", *words, ""]).split(" * ") if (run := part.split())]
    order = (_follows(field, one[-1], other[0], least) for one, other in pairwise(runs))
    return all_of([*(_phrase(field, run) for run in runs), *order])


def _readings(field: str, words: Words) -> Iterator[Query]:
    yield _gapped(field, words, least=2)
    # A star inside a word may span words too: "soil*lake" finds "soils of the lake".
    spanning = re.sub(r"(?<=[^\s*])\*(?=[^\s*])", "* * *", " ".join(words)).split()
    if spanning != words and all(len(word) > 3 for word in spanning if word != "*"):
        yield _gapped(field, spanning, least=1)


def _term(term: str) -> Query | None:
    variants = [words for words in map(_words, spellings(term)) if set(words) - {"*"}]
    if not variants:
        return None
    per_field = [
        Query.boost_query(
            Query.disjunction_max_query([q for words in variants for q in _readings(field, words)]),
            weight,
        )
        for field, weight in WEIGHTS.items()
    ]
    return Query.disjunction_max_query(per_field, 0.3)


def parse(text: str) -> Query | None:
    """None where the text asks for everything."""
    text = re.sub(r"\*(?:[\W_]*\*)+", "*", text) if "**" in text or "*_*" in text else text
    if text.count("*") > MAX_WILDCARDS:
        raise QueryError(f"A search can hold at most {MAX_WILDCARDS} wildcards (*).")
    terms = [query for quoted, bare in _TERM.findall(text) if (query := _term(quoted or bare))]
    if not terms:
        return Query.empty_query() if text.strip("*_ ") else None
    clauses = [(Occur.Must, query) for query in terms]
    if len(terms) > 1 and "*" not in text:
        # A title with all the words ranks higher, and one with them in this order higher still.
        words = _words(text)
        for bonus in (all_of(_phrase("title", [word]) for word in words), _phrase("title", words)):
            clauses.append((Occur.Should, Query.boost_query(bonus, WEIGHTS["title"])))
    query = Query.boolean_query(clauses)
    if identifier := normalise(text):
        carries_it = Query.term_query(SCHEMA, "identifier", identifier.key, "basic")
        return any_of([query, Query.const_score_query(carries_it, 10_000.0)])
    return query
