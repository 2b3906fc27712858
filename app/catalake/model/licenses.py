"""Recognises licences and rights statements by id, name or address."""

import re
from collections.abc import Iterator
from functools import lru_cache

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from catalake.model.record import Pair
from catalake.model.words import fold

_ADDRESS = re.compile(r"(?:https?://|www\.|(?=(?:creativecommons|rightsstatements)\.org/))\S+")
_CC_ADDRESS = re.compile(r"creativecommons\.org/licenses/(by[a-z-]*)/(\d\.\d)(?:/([a-z]{2,3})\b)?")
_CC_NAMED = re.compile(
    # Only in the languages of _CC_TERMS: a condition that went unread would widen the licence.
    r"\b(?:(?:cc|creative commons) ?by(?![a-z])|attribution|namensnennung|paternite|atribucion"
    r"|reconocimiento|atribuicao|attribuzione|naamsvermelding)"
)
_CC_TERMS = {
    "NC": r"\bnc(?![a-z])|\b(?:non?|nao|niet) ?comm?erci|(?:nicht|keine) ?kommerziell"
    r"|pas d utilisation",
    "ND": r"\bnd(?![a-z])|(?:no|sin|sem|non) ?(?:obras? ?|opere )?deriv|keine ?bearbeitung"
    r"|pas de modification|geen ?afgeleide",
    "SA": r"\bsa(?![a-z])|share ?alike|gleichen bedingungen"
    r"|partage|comparti|condividi|gelijk ?delen",
}
_CC_PORTS = {"DE": r"\b(?:de|germany|deutschland)\b", "US": r"\b(?:us|united states)\b"}
_ABOUT_THE_RECORD = re.compile(r"(?<!and )(?<!its )\bm[eé]tad(?:at|onn)", re.IGNORECASE)
# A long text that merely names a licence may apply it to a part only.
_LONGEST_NAME = 250


def _comparable_address(address: str) -> str:
    address = re.sub(r"^(?:https?://)?(?:www\.)?|[?#].*", "", address.lower())
    address = re.sub(r"/(?:legalcode|deed)\b.*|\.(?:html?|php|txt|json)$", "", address)
    return address.rstrip("/").replace("rightsstatements.org/page/", "rightsstatements.org/vocab/")


def _comparable_name(name: str) -> str:
    name = re.sub(r"\b(?:the|licen[sc]e|version|v(?= ?\d))|(?<=\d) 0\b", "", fold(name))
    return name.replace(" ", "")


def _spdx(text: str) -> Pair | None:
    """Any id on the SPDX list, beyond those of our own table."""
    if not re.fullmatch(r"(?!LicenseRef)[\w.-]+", text, re.IGNORECASE):
        return None
    try:
        name = canonicalize_license_expression(text)
    except InvalidLicenseExpression:
        return None
    return Pair(name, f"https://spdx.org/licenses/{name}")


class Licenses:
    def __init__(self, rows: list[dict[str, str]]) -> None:
        self.names = sorted(row["name"] for row in rows)
        self._by_name: dict[str, Pair] = {}
        self._by_address: dict[str, Pair] = {}
        for row in rows:
            entry = Pair(row["name"], row["url"] or f"https://spdx.org/licenses/{row['name']}")
            for alias in filter(None, [*entry, *row["aliases"].split("|")]):
                if "://" in alias:
                    self._by_address[_comparable_address(alias)] = entry
                else:
                    self._by_name[_comparable_name(alias)] = entry
        # A source repeats a few statements on all its records.
        self.resolve = lru_cache(maxsize=256)(self._resolve)

    def _resolve(self, text: str) -> Pair | None:
        if _ABOUT_THE_RECORD.search(text):
            return None
        return next(filter(None, self._readings(text)), None)

    def _readings(self, text: str) -> Iterator[Pair | None]:
        for found in _ADDRESS.findall(text):
            address = _comparable_address(re.split(r"[\"'<>)\]]", found)[0].rstrip(".,;"))
            yield self._by_address.get(address)
            if cc := _CC_ADDRESS.match(address):
                terms = [term for term in _CC_TERMS if term.lower() in cc[1].split("-")]
                yield self._creative_commons(terms, cc[2], cc[3] or "")
            if listed := re.match(r"(?:spdx|opensource)\.org/licenses?/(.+)", address):
                yield self._by_name.get(_comparable_name(listed[1])) or _spdx(listed[1])
        name = _ADDRESS.sub("", text).strip(" .()")
        if not name or len(name) > _LONGEST_NAME:
            return
        yield self._by_name.get(_comparable_name(name)) or _spdx(name)
        yield self._by_name.get(_comparable_name(re.split(r"\. | \(", name)[0]))
        yield self._by_name.get(_comparable_name(re.sub(r"\(.*?\)", "", name)))
        words = fold(name)
        if re.fullmatch(r"(?:this|the) \w+ is in the public domain", words):
            yield self._by_name[_comparable_name("Public Domain")]
        if re.search(r"\bcc0\b|creative commons zero", words):
            yield self._by_name[_comparable_name("CC0-1.0")]
        versions = set(re.findall(r"(?<![\d.])[1-4]\.[05](?!\d)", name))
        if _CC_NAMED.search(words) and len(versions) == 1 and "open data commons" not in words:
            terms = [term for term, pattern in _CC_TERMS.items() if re.search(pattern, words)]
            after = fold(name.partition(version := versions.pop())[2])
            port = next((code for code, p in _CC_PORTS.items() if re.match(p, after)), "")
            yield self._creative_commons(terms, version, port)

    @staticmethod
    def _creative_commons(terms: list[str], version: str, port: str) -> Pair | None:
        """SPDX lists few national ports; any other counts as the licence that it adapts."""
        name = "-".join(["CC-BY", *terms, version])
        return (_spdx(f"{name}-{port}") if port else None) or _spdx(name)
