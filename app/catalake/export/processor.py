"""citeproc-py, with the rules of CSL 1.0.2 that it lacks and today's styles rely on.

Without them, APA repeats the title of a work that has no author, and MLA shortens given names.
"""

# mypy: allow-subclassing-any

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from citeproc import formatter, model
from citeproc.source import VariableError
from citeproc.source.json import CiteProcJSON
from citeproc.string import String
from lxml import etree

from catalake.model.record import Json

CSL = "{http://purl.org/net/xbiblio/csl}"

_COMPARED = {"last-digit": 10, "last-two-digits": 100, "whole-number": 10_000}
_GIVEN_NAME = re.compile(r"(-?)([^\s.-]+)")


@dataclass
class _Cite:
    """An entry as citeproc-py reads it, and what has become of its variables so far."""

    reference: Any
    number: int
    has_locator: bool = False
    asked: int = 0
    rendered: list[str] = field(default_factory=list)
    substituted: set[str] = field(default_factory=set)
    substituting: Any = None
    """The `names` element whose substitute is being rendered."""

    def __contains__(self, key: str) -> bool:
        return False

    @property
    def locator(self) -> None:
        raise VariableError


def _variable(element: Any, cite: _Cite, render: Callable[[], Any]) -> Any:
    """A variable that has stood in for the author is empty from then on."""
    names = element.get("variable").replace("-", "_").split()
    cite.asked += names != ["year_suffix"]
    hidden = {name: cite.reference.pop(name) for name in cite.substituted.intersection(names)}
    try:
        if text := render():
            cite.rendered += [n for n in names if n in cite.reference] or [""]
        return text
    finally:
        cite.reference.update(hidden)


def _group(cite: _Cite, render: Callable[[], Any]) -> Any:
    """Nothing, if it asks for variables and all are empty."""
    asked, rendered = cite.asked, len(cite.rendered)
    text = render()
    if not text or (cite.asked > asked and len(cite.rendered) == rendered):
        return None
    cite.rendered.append("")
    return text


def _ordinal_suffix(locales: list[Any], number: int) -> str:
    """The first locale that has any ordinals has them all: there is no German `2nd`."""
    query = "cs:terms/cs:term[starts-with(@name, 'ordinal')]"
    terms = next(filter(None, (locale.xpath_search(query) for locale in locales)))
    for term in sorted(terms, key=lambda term: term.get("name"), reverse=True):
        ending = term.get("name").partition("-")[2]
        match = term.get("match", "last-digit" if ending < "10" else "last-two-digits")
        if not ending or number % _COMPARED[match] == int(ending):
            return str(term.single)
    return ""


class _Cased(model.TextCased):
    def case(self, text: Any, language: str = "en") -> Any:
        return text and super().case(String(text), language)


class _Ranged(model.FormatNumber):
    def _format_last_page(self, first: str, last: str) -> Any:
        # It would shorten 1-13 to 1-3.
        is_comparable = len(first) == len(last) and first < last
        return super()._format_last_page(first, last) if is_comparable else last


class _Text(_Cased, _Ranged, model.Text):
    def render(self, cite: _Cite, *more: Any, **named: Any) -> Any:
        render = partial(super().render, cite, *more, **named)
        if "variable" in self.attrib:
            return _variable(self, cite, render)
        return _group(cite, render) if "macro" in self.attrib else render()


class _Number(_Cased, _Ranged, model.Number):
    def format_number(self, number: str) -> Any:
        # The Roman form of a long number would fill the memory.
        if not re.fullmatch("[1-9][0-9]{0,3}", number):
            return number
        if self.get("form") == "ordinal":
            return number + _ordinal_suffix(self.get_root().locales, int(number))
        return super().format_number(number)

    def render(self, cite: _Cite, **named: Any) -> Any:
        name = self.get("variable")
        if name == "citation-number":
            return _variable(self, cite, lambda: self.markup(str(cite.number)))
        value = partial(cite.reference.__getitem__, name.removesuffix("-first").replace("-", "_"))
        return _variable(self, cite, lambda: self.markup(self._process(value(), name)))


class _Date(model.Date):
    def render(self, cite: _Cite, *more: Any, **named: Any) -> Any:
        render = partial(super().render, cite, *more, **named)
        return _variable(self, cite, render) if "variable" in self.attrib else render()


class _Names(model.Names):
    def render(self, cite: _Cite, **named: Any) -> Any:
        pattern = self if len(self) or cite.substituting is None else cite.substituting
        if pattern.name is None:
            pattern.insert(0, pattern.makeelement(f"{CSL}name"))
        named["names_context"] = pattern
        return _variable(self, cite, partial(super().render, cite, **named))


class _Substitute(model.Substitute):
    def render(self, cite: _Cite, **named: Any) -> Any:
        outer, cite.substituting = cite.substituting, self.getparent()
        start = len(cite.rendered)
        text = super().render(cite, **named)
        cite.substituting = outer
        cite.substituted.update(cite.reference.keys() & cite.rendered[start:])
        return text


class _Group(model.Group):
    def render(self, cite: _Cite, **named: Any) -> Any:
        delimiter = self.get("delimiter", "")
        return self.markup(_group(cite, partial(self.render_children, cite, delimiter, **named)))


class _Label(_Cased, model.Label):
    def render(self, cite: _Cite, *more: Any, **named: Any) -> Any:
        name = self.get("variable")
        is_empty = name and name.replace("-", "_") not in cite.reference
        return None if is_empty else super().render(cite, *more, **named)


class _Name(model.Name):
    def initialize(self, given: str, mark: str, context: Any) -> str:
        root = self.get_root()
        settings = (element.get("initialize") for element in (self, root.bibliography, root))
        shortens = next(filter(None, settings), "true") == "true"
        hyphen = "-" if root.get("initialize-with-hyphen") != "false" else ""
        if re.fullmatch("[A-Z]{2,3}", given):  # Initials as PubMed writes them.
            given = " ".join(given)
        text = ""
        for dash, word in _GIVEN_NAME.findall(given):
            is_initial = word[0].isupper() and (shortens or len(word) == 1)
            if dash and shortens and not is_initial:
                continue  # Tse-tung is T.
            if dash:
                text = text.rstrip() + (hyphen if is_initial else dash)
            text += word[0] + mark if is_initial else f"{'' if dash else ' '}{word} "
        return " ".join(text.split())


class _NamePart(_Cased, model.Name_Part):
    def format_part(self, given: str | None, family: str) -> tuple[str, ...]:
        parts = zip((given, family), super().format_part(given, family), strict=True)
        return tuple(str(formatted) if part else "" for part, formatted in parts)


class _DatePart(_Cased, model.Date_Part):
    pass


_ELEMENTS: dict[str | None, Any] = {
    kind.__name__.replace("_", "-").lower(): kind
    for kind in model.CitationStylesElement.__subclasses__()
} | {
    "text": _Text,
    "number": _Number,
    "date": _Date,
    "date-part": _DatePart,
    "names": _Names,
    "name": _Name,
    "name-part": _NamePart,
    "substitute": _Substitute,
    "group": _Group,
    "label": _Label,
    None: model.CitationStylesElement,
}


class Processor:
    """Keeps state in its elements, so each export has its own."""

    _style: Any

    def __init__(self, style: etree._Element, locale: str) -> None:
        lookup = etree.ElementNamespaceClassLookup()
        lookup.get_namespace(CSL.strip("{}")).update(_ELEMENTS)
        parser = etree.XMLParser()
        parser.set_element_class_lookup(lookup)
        self._style = etree.fromstring(etree.tostring(style), parser)
        self._style.set_locale_list(locale, validate=False)
        self._style.formatter = formatter.plain
        self._quotes_enclose = self._style.get_locale_option("punctuation-in-quote") == "true"
        if self._style.bibliography.get("second-field-align"):
            first = self._style.bibliography.layout[0]
            first.set("suffix", first.get("suffix", "") + " ")

    def render(self, entry: Json, number: int) -> str:
        [reference] = CiteProcJSON([entry]).values()
        text = "".join(map(str, self._style.bibliography.render([_Cite(reference, number)])))
        if self._quotes_enclose:
            text = re.sub("”([.,])", r"\1”", text)
        return re.sub(r"(?<=[?!])\.(?=”|\s|$)|(?<=[^.]\.)\.(?=”)", "", text)
