"""Records as BibTeX, in UTF-8, with the few fields of biblatex that BibTeX ignores."""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from catalake.export.bibjson import PUBLISHER_KEYS, entry_type
from catalake.export.documents import distinct
from catalake.export.format import Item, Options
from catalake.export.work import Party, Work, line

_ESCAPES = str.maketrans(
    {special: "\\" + special for special in "#$%&_"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # BibTeX counts escaped braces too, so each gets an invisible partner.
    | {"{": r"\{\vphantom{\}}", "}": r"\vphantom{\{}\}"}
)
_LIGATURE = re.compile(r"([-'`<>,])(?=\1)|[!?](?=`)")
_WORD = re.compile(r"((?:[^\W_]|[\u0300-\u036f\ufe20-\ufe2f])+)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _escaped(text: str) -> str:
    return _LIGATURE.sub(r"\g<0>{}", text.translate(_ESCAPES))


def _verbatim(address: str) -> str:
    return re.sub(r"[{}\\]", lambda found: quote(found[0]), address)


def _title(work: Work) -> str:
    """Styles turn capitals to lower case unless they are in braces.

    That suits English title case. In any other title a capital marks a name or a noun.
    """
    pieces = _WORD.split(work.title)
    words = pieces[1::2]
    is_title_case = work.language in ("en", "") and not any(
        len(word) > 4 and word.islower() for word in words
    )
    for number, word in enumerate(words):
        may_be_lowered = number == 0 or (is_title_case and (len(word) > 1 or word == "A"))
        if any(map(str.isupper, word[1:] if may_be_lowered else word)):
            words[number] = f"{{{word}}}"
    pieces[::2], pieces[1::2] = map(_escaped, pieces[::2]), words
    return "".join(pieces)


def _name(party: Party) -> str:
    name = party.name
    if not name.given:
        return f"{{{_escaped(name.family)}}}"
    parts = (f"{name.particle} {name.family}".strip(), name.suffix, name.given)
    return ", ".join(_escaped(part) for part in parts if part)


def _list_entry(text: str) -> str:
    """biblatex splits publishers at `and`."""
    return re.sub(r"(?i)(?<= )and(?= )", r"{\g<0>}", _escaped(text))


def _entry(work: Work) -> str:
    kind = "techreport" if work.kind == "Report" else entry_type(work.kind, work.genre)
    pages = (work.first_page, work.last_page)
    # Without this, styles call any thesis a PhD thesis, and a preprint a technical report.
    label = {"Dissertation": work.genre or "Thesis", "Preprint": "Preprint"}.get(work.kind, "")
    texts = {
        "journal" if kind == "article" else "booktitle": work.container,
        "series": work.series,
        "volume": work.volume,
        "number": work.issue,
        "edition": work.edition_number or work.edition,
        "version": work.version,
        "type": label,
        "year": work.year,
        "isbn": ", ".join(work.identifiers("isbn")),
        "issn": ", ".join(work.identifiers("issn")),
        "language": line(work.record.language) if work.language else "",
        "keywords": ", ".join(work.keywords),
        "abstract": work.abstract,
    }
    fields = {
        "author": " and ".join(map(_name, work.authors)),
        "editor": " and ".join(map(_name, work.editors)),
        "translator": " and ".join(map(_name, work.translators)),
        "title": _title(work),
        PUBLISHER_KEYS.get(kind, "publisher"): _list_entry(work.publisher),
        # Styles print the `howpublished` of a misc, and reference managers read this.
        **({"publisher": _list_entry(work.publisher)} if kind == "misc" else {}),
        "pages": "--".join(_escaped(page) for page in pages if page),
        "doi": _verbatim(work.doi),
        "url": _verbatim(work.url),
    } | {name: _escaped(text) for name, text in texts.items()}
    lines = [f"  {name} = {{{value}}},\n" for name, value in fields.items() if value]
    lines += [f"  month = {_MONTHS[month - 1]},\n" for month in work.date[1:2]]
    return f"@{kind}{{{work.key},\n{''.join(lines)}}}\n\n"


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    return (_entry(Work(item.record)) for item in distinct(items))
