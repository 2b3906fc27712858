"""Writes XML that is well formed whatever the text."""

from collections.abc import Iterable
from typing import NamedTuple

from catalake.model.words import NOT_IN_XML

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_IN_TEXT = (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\r", "&#13;"))
_IN_ATTRIBUTE = (*_IN_TEXT, ('"', "&quot;"), ("\n", "&#10;"), ("\t", "&#9;"))


class Schema(NamedTuple):
    namespace: str
    location: str

    def declared(self, prefix: str = "") -> dict[str, str]:
        """The attributes of a root element."""
        return {
            f"xmlns:{prefix}" if prefix else "xmlns": self.namespace,
            "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
            "xsi:schemaLocation": f"{self.namespace} {self.location}",
        }


def _escaped(value: object, escapes: Iterable[tuple[str, str]]) -> str:
    text = NOT_IN_XML.sub("\ufffd", str(value))
    for character, reference in escapes:
        text = text.replace(character, reference)
    return text


def _element(name: str, content: str, attributes: dict[str, object]) -> str:
    given = ((key, value) for key, value in attributes.items() if value not in (None, ""))
    start = name + "".join(f' {key}="{_escaped(value, _IN_ATTRIBUTE)}"' for key, value in given)
    return f"<{start}>{content}</{name}>\n" if content else f"<{start}/>\n"


def element(name: str, text: object, /, **attributes: object) -> str:
    """Attributes without a value are left out."""
    return _element(name, "" if text is None else _escaped(text, _IN_TEXT), attributes)


def optional(name: str, text: object, /, **attributes: object) -> str:
    """Nothing, if there is no text."""
    return "" if text in (None, "") else element(name, text, **attributes)


def parent(name: str, children: Iterable[str], /, **attributes: object) -> str:
    """`children` are XML already. Without any, it is nothing."""
    content = "".join(children)
    return content and _element(name, f"\n{content}", attributes)
