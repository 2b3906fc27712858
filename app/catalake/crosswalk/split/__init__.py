"""Finds the records in a document, one at a time and whatever wraps them."""

from collections.abc import Iterator, Sequence
from itertools import chain

from catalake.crosswalk.split import detection, iso2709
from catalake.crosswalk.split.items import Item, Signature
from catalake.crosswalk.split.scanner import Scanner
from catalake.model.problems import Place, Problem
from catalake.sources.documents import READ_ERRORS, Document, unreadable

_HEAD_BYTES = 32 * 1024
_MOST_WITHHELD = 100


def split(document: Document, signatures: Sequence[Signature]) -> Iterator[Item]:
    try:
        head, document = document.peek(_HEAD_BYTES)
        no_records = Problem(
            "failed" if document.named else "note",
            Place(document.name),
            detection.why_no_records(head),
        )
        if detection.is_never_scanned(head):
            yield no_records
        elif iso2709.recognises(head):
            yield from iso2709.records(document)
        elif detection.is_xml(head):
            yield from Scanner(document, head, signatures).items()
        else:
            yield from _if_any_record(Scanner(document, head, signatures).items(), no_records)
    except READ_ERRORS as error:
        yield unreadable(document.name, error)


def _if_any_record(items: Iterator[Item], otherwise: Problem) -> Iterator[Item]:
    """Text may lead up to records, or merely mention tags, as a README does."""
    withheld: list[Problem] = []
    for item in items:
        if not isinstance(item, Problem):
            yield from chain(withheld, [item], items)
            return
        withheld.append(item)
        if len(withheld) == _MOST_WITHHELD:
            yield from chain(withheld, items)
            return
    yield otherwise
