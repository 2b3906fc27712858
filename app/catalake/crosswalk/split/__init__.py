"""Finds the records in a document, one at a time and whatever wraps them."""

from collections.abc import Iterator, Sequence

from catalake.crosswalk.split import iso2709
from catalake.crosswalk.split.items import Item, Signature
from catalake.crosswalk.split.scanner import Scanner
from catalake.sources.documents import READ_ERRORS, Document, unreadable

_HEAD_BYTES = 4096


def split(document: Document, signatures: Sequence[Signature]) -> Iterator[Item]:
    try:
        head, document = document.peek(_HEAD_BYTES)
        if iso2709.recognises(head):
            yield from iso2709.records(document)
        else:
            yield from Scanner(document, head, signatures).items()
    except READ_ERRORS as error:
        yield unreadable(document.name, error)
