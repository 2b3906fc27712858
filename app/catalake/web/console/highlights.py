"""Shows where a text matches a search, by the same folding as the index."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from markupsafe import Markup, escape

from catalake.model.record import Record
from catalake.model.words import fold_characters, spellings

_SNIPPET_CHARACTERS = 260
_LEAD_CHARACTERS = 70
_LONGEST_SEARCHED = 20_000
_MOST_OTHER_MATCHES = 3


def _words(text: str) -> Iterator[tuple[int, int]]:
    """Start and end of each word. In unspaced scripts, each sign is one."""
    start = None
    for at, sign in enumerate(text + " "):
        folded = fold_characters(sign)
        if " " in folded:
            if start is not None:
                yield start, at
            start = None
            if folded.strip():
                yield at, at + 1
        elif start is None:
            start = at


def _fits(parts: list[str], word: str) -> bool:
    """`parts` are what stands between the wildcards."""
    if len(parts) == 1:
        return word == parts[0]
    first, *middle, last = parts
    at = len(first) if word.startswith(first) else -1
    for part in middle:
        at = word.find(part, at) + len(part) if 0 <= at <= word.find(part, at) else -1
    return 0 <= at <= len(word) - len(last) and word.endswith(last)


class Highlighter:
    def __init__(self, search: str) -> None:
        folded = ("*".join(map(fold_characters, each.split("*"))) for each in spellings(search))
        words = {word for text in folded for word in text.split() if word.strip("*")}
        self._patterns = [re.split(r"\*+", word) for word in words]

    def _matches(self, text: str) -> Iterator[tuple[int, int]]:
        for start, end in _words(text[:_LONGEST_SEARCHED] if self._patterns else ""):
            words = [fold_characters(each).strip() for each in spellings(text[start:end])]
            if any(_fits(parts, word) for parts in self._patterns for word in words):
                yield start, end

    def matching(self, record: Record) -> list[str]:
        """Matches in the parts of a record that a hit does not show otherwise."""
        names = (agent.name for agent in record.creators[4:] + record.contributors)
        titles = (synonym.data for synonym in record.synonyms)
        subjects = (subject.name for subject in record.subjects)
        texts = chain(titles, names, record.original_script, subjects, record.keywords)
        found = (text for text in dict.fromkeys(texts) if any(self._matches(text)))
        return list(islice(found, _MOST_OTHER_MATCHES))

    def marked(self, text: str) -> Markup:
        pieces: list[Markup] = []
        done = 0
        for start, end in self._matches(text):
            pieces += escape(text[done:start]), Markup("<mark>%s</mark>") % text[start:end]
            done = end
        return Markup().join([*pieces, text[done:]])

    def snippet(self, text: str) -> Markup:
        """A few lines around the first match."""
        first, _ = next(self._matches(text), (0, 0))
        start = 0
        if first > _SNIPPET_CHARACTERS - _LEAD_CHARACTERS:
            start = text.find(" ", first - _LEAD_CHARACTERS, first) + 1 or first - _LEAD_CHARACTERS
        end = start + _SNIPPET_CHARACTERS
        if end < len(text):
            end = max(text.rfind(" ", start, end), end - 30)
        shown = self.marked(text[start:end])
        return Markup().join(["… " if start else "", shown, " …" if end < len(text) else ""])
