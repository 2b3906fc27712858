"""Archival Resource Keys, as the ARK Alliance's draft and its NOID tool define them."""

import hashlib
import re
from typing import NamedTuple
from urllib.parse import quote

TEST_NAAN = "99999"
SHOULDER = "c1"

_ALPHABET = "0123456789bcdfghjkmnpqrstvwxz"
_BLADE_LENGTH = 12
# Word processors turn a hyphen into any of the dashes, or break a line with a soft one.
HYPHENS = "-\u00ad\u2010\u2011\u2012\u2013\u2014\u2015"
NAAN = re.compile(f"[{_ALPHABET}]{{5,16}}")
MINTED = rf"(?i:[{HYPHENS}]*c[{HYPHENS}]*1(?:[{HYPHENS}]*[0-9a-z]){{10,16}}[{HYPHENS}.,;]*)"
"""A name that is meant as a minted one, even if it is mistyped. No dataset may be called so."""

_ARK = re.compile(r"(?:https?://\S*?/)?ark:/?([^/]+)/([^/]+?)[/.,;]*", re.IGNORECASE)


class Ark(NamedTuple):
    naan: str
    name: str

    def __str__(self) -> str:
        return f"ark:/{self.naan}/{self.name}"

    @property
    def is_test(self) -> bool:
        return self.naan == TEST_NAAN

    @property
    def passes_check(self) -> bool:
        return self.name[-1:] == check_character(f"{self.naan}/{self.name[:-1]}")


def without_hyphens(text: str) -> str:
    return re.sub(f"[{HYPHENS}]", "", text)


def check_character(text: str) -> str:
    """Changes with any one wrong character, and with any two that are swapped."""
    weighted = (place * max(_ALPHABET.find(sign), 0) for place, sign in enumerate(text, 1))
    return _ALPHABET[sum(weighted) % len(_ALPHABET)]


def erc_segment(label: str, **elements: str) -> str:
    """Of an Electronic Resource Citation, which is what an ARK answers `?info` with."""
    # In this format, % begins an escape and | parts a value.
    values = (re.sub(r"[%|\r\n]", lambda sign: quote(sign[0]), text) for text in elements.values())
    lines = [f"{label}:", *map("{}: {}".format, elements, values)]
    return "".join(f"{line}\n" for line in lines)


def mint(naan: str, *identity: str) -> Ark:
    """The same for the same identity, so that no restore can give an ARK a second meaning."""
    number = int.from_bytes(hashlib.sha256("\n".join(identity).encode()).digest())
    name = SHOULDER
    for _ in range(_BLADE_LENGTH):
        number, digit = divmod(number, len(_ALPHABET))
        name += _ALPHABET[digit]
    return Ark(naan, name + check_character(f"{naan}/{name}"))


def parse(text: str) -> Ark | None:
    """A minted ARK in any of its spellings, bare or as a URL."""
    if not (found := _ARK.fullmatch(text.strip())):
        return None
    return Ark(*(without_hyphens(part).lower() for part in found.groups()))
