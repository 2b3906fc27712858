"""A record as something to cite: what all citation formats need, worked out once."""

import csv
import re
from contextlib import suppress
from datetime import date
from functools import cache
from typing import NamedTuple

import xxhash

from catalake import bundled
from catalake.export.names import Name, split_name
from catalake.model.formats import FAMILY_OF
from catalake.model.identifiers import normalise, web_address
from catalake.model.record import Agent, Json, Record
from catalake.model.vocabularies import Row
from catalake.model.words import fold

_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\x7f\ud800-\udfff\ufffe\uffff]")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d)(?:T.*)?)?")
_PAGE_RANGE = re.compile(r"(\w+) ?[-–—]+ ?(\w+)")
_PLAIN_EDITION = re.compile(r"(\d+)(?:\.|st|nd|rd|th|d)? (?:ed\.?|edition|Aufl\.?|Auflage)", re.I)
_EDITING = ("Editor", "Compiler")
_BOOKS = ("Book", "Conference Proceedings")
_VAGUE = ("Text", "Other", "Peer Review")
_CONTAINED = ("Journal Article", "Data Paper", "Book Chapter", "Conference Paper")
_VERSIONED = ("Data Set", "Software", "Computational Notebook", "Workflow", "Model", "Preprint")
_NO_LANGUAGE = ("und", "mul", "zxx")


def line(text: str | None) -> str:
    """Text on one line and without the control characters that XML and TeX refuse."""
    return " ".join(_CONTROL.sub("", text).split()) if text else ""


def present(parts: Json) -> Json:
    return {key: value for key, value in parts.items() if value}


@cache
def _types() -> dict[str, Row]:
    with (bundled.folder("preload") / "export/types.csv").open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def type_names(resource_type: str | None) -> Row:
    """What each format calls a resource type."""
    return _types().get(resource_type or "") or _types()["Other"]


def iso_date(parts: tuple[int, ...]) -> str:
    year = [f"{part:05d}" if part < 0 else f"{part:04d}" for part in parts[:1]]
    return "-".join(year + [f"{part:02d}" for part in parts[1:]])


class Party(NamedTuple):
    name: Name
    agent: Agent


class Work:
    """Each text is one line, and empty where the record has none."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.title = line(record.name)
        self.publisher = line(record.publisher)
        self.abstract = line(record.description)
        self.genre = line(record.genre)
        self.volume, self.issue = line(record.volume), line(record.issue)
        self.pages = line(record.pages)
        found = _PAGE_RANGE.fullmatch(self.pages)
        self.first_page, self.last_page = found.groups() if found else (self.pages, "")
        self.year = "" if record.publication_year is None else str(record.publication_year)
        self.doi = line(record.doi)
        self.url = web_address(record.data_location or "") or ""

        host = line(record.container_title)
        self.kind = type_names(record.resource_type)["name"]
        if self.kind in _VAGUE and host and (self.volume or self.issue):
            self.kind = "Journal Article"
        self.types = type_names(self.kind)
        # The host of a whole book or a picture is its series or collection.
        self.container, self.series = (host, "") if self.kind in _CONTAINED else ("", host)

        version = line(record.version)
        is_version = self.kind in _VERSIONED or re.fullmatch(r"v?\d+(?:\.\d+)+", version)
        self.version, self.edition = (version, "") if is_version else ("", version)
        # Styles add their own word for "edition" to a number.
        self.edition_number = plain[1] if (plain := _PLAIN_EDITION.fullmatch(version)) else ""

        self.creators = self._parties(record.creators)
        self.contributors = self._parties(record.contributors)
        roles = {party.agent.role for party in self.creators}
        self.is_edited = self.kind in _BOOKS and bool(roles) and roles <= set(_EDITING)
        self.authors = [] if self.is_edited else self.creators
        self.editors = (self.creators if self.is_edited else []) + self._others(*_EDITING)
        self.translators = self._others("Translator")

    def _parties(self, agents: list[Agent]) -> list[Party]:
        is_heading = FAMILY_OF.get(self.record.metadata_format or "") in ("marc", "mods")
        cleaned = (agent._replace(name=line(agent.name)) for agent in agents)
        return [Party(split_name(a, is_heading=is_heading), a) for a in cleaned if a.name]

    def _others(self, *roles: str) -> list[Party]:
        return [party for party in self.contributors if party.agent.role in roles]

    @property
    def key(self) -> str:
        """For reading, the first name and the year. The rest makes it unique."""
        words = fold(self.creators[0].name.family if self.creators else self.title).split()
        word = next((w for w in words if len(w) > 3), "".join(words[:1]))
        stem = word[:20] if word.isascii() and word.isalpha() else "ref"
        digest = xxhash.xxh64_hexdigest(self.record.record_id.encode())
        return f"{stem}{self.year.replace('-', 'bc')}-{digest[:12]}"

    @property
    def date(self) -> tuple[int, ...]:
        """Year, month and day, as far as they are certain."""
        year = self.record.publication_year
        found = _ISO_DATE.fullmatch(self.record.publication_date or "")
        if found and int(found[1]) == year:
            with suppress(ValueError):
                date(year, int(found[2]), int(found[3] or 1))
                return tuple(int(part) for part in found.groups() if part)
        return () if year is None else (year,)

    @property
    def iso_date(self) -> str:
        return iso_date(self.date)

    @property
    def language(self) -> str:
        """Its ISO 639 code."""
        found = bundled.vocabularies().languages.resolve(self.record.language or "und")
        return found.code if found and found.code not in _NO_LANGUAGE else ""

    @property
    def keywords(self) -> list[str]:
        terms = [*self.record.keywords, *(subject.name for subject in self.record.subjects)]
        return list(dict.fromkeys(filter(None, map(line, terms))))

    def identifiers(self, scheme: str) -> list[str]:
        """The valid ones. Those of an article or chapter include the ISSN or ISBN of its host."""
        given = [value for name, value in self.record.identifiers if name == scheme]
        if self.container and scheme in ("issn", "isbn"):
            hosts = (m for m in self.record.mentions if m.type == "isPartOf" and m.is_out)
            given += (mention.data for mention in hosts if mention.scheme == scheme)
        found = filter(None, (normalise(value, scheme) for value in given))
        return list(dict.fromkeys(one.value for one in found if one.scheme == scheme))
