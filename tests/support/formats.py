"""Writes the scholarly formats, and reads them back with parsers that are not ours."""

import csv
import io
import json
import re
import warnings
from collections import defaultdict
from functools import lru_cache

import pybtex.database
import rdflib
import rispy
from pylatexenc.latex2text import LatexNodes2Text

from catalake.export import FORMATS
from catalake.export.format import Item, Options
from catalake.store.edges import Relation

ORIGIN = "https://lake.example"
SCHEMA = rdflib.Namespace("https://schema.org/")

_LATEX = LatexNodes2Text()


def _item(given):
    return given if isinstance(given, Item) else Item(given, [])


def one(name, given, **options):
    return FORMATS[name].one(_item(given), Options(ORIGIN, **options))


def many(name, given, **options):
    return "".join(FORMATS[name].many(map(_item, given), Options(ORIGIN, **options)))


def relation(kind, is_out, other, via="", term=""):
    about = (other.record_id, other.name, other.publication_year, other.resource_type, "OK")
    return Relation(kind, is_out, *about, via, term, other.doi)


def iri(record):
    return rdflib.URIRef(f"{ORIGIN}/records/{record.record_id}")


@lru_cache(maxsize=4096)
def from_latex(text):
    """Braces alone are quicker to drop than to parse."""
    if not re.search(r"[\\$%&~#_^`'-]", text):
        return re.sub("[{}]", "", text)
    # pylatexenc reads \textasciicircum as the accent.
    return "^".join(map(_LATEX.latex_to_text, text.split(r"\textasciicircum{}")))


def read_bibtex(text):
    return list(pybtex.database.parse_string(text, "bibtex").entries.values())


def bibtex_name(person):
    """In the order of a catalog."""
    given = person.first_names + person.middle_names
    parts = (person.prelast_names + person.last_names, given, person.lineage_names)
    return from_latex(", ".join(" ".join(part) for part in parts if part))


def read_ris(text):
    return rispy.load(io.StringIO(text, newline=None))


def read_csv(text, **dialect):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""), **dialect))


class Statements(rdflib.Graph):
    """Takes what rdflib parses without indexing it, which is most of its time."""

    def __init__(self):
        super().__init__()
        self.texts = defaultdict(set)

    def add(self, triple):
        self.texts[triple[:2]].add(str(triple[2]))


def read_rdf(name, text, into=rdflib.Graph):
    if "json" in name:
        assert isinstance(json.loads(text)["@context"], dict), "an address would be fetched"
    # rdflib's JSON-LD parser uses a class that rdflib has deprecated.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return into().parse(data=text, format=FORMATS[name].media_type)
