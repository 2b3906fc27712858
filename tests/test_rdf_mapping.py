"""The triples of a record."""

import pytest
import rdflib
from rdflib.compare import isomorphic

from catalake.export.format import Item, Options
from catalake.export.rdf import SYNTAXES, rdf_format
from catalake.model.rdf import PREFIXES
from catalake.model.record import Agent, Funding, Pair, Record
from catalake.store.edges import Relation

RECORD = Record(
    record_id="A",
    name='The "Alder"\x0b\nLake \\ 湖',
    creators=[
        Agent("Doe, Jo", "https://orcid.org/0000-0002-1825-0097", affiliation="Example Institute"),
        Agent("Roe, Al", "local 7"),
    ],
    publication_year=0,
    identifiers=[Pair("doi", "10.1234/a"), Pair("local", "7")],
    license=Pair("CC0-1.0", "https://licence.example/zero"),
    subjects=[Pair("Lakes", "https://terms.example/a b"), Pair("Mud", "(DE-588)1")],
    keywords=["soil", "water"],
    fundings=[Funding("", "Example Fund")],
    data_location="http://[not-an-address]/",
    updated_at="2020-01-02T03:04:05.500000Z",
)
RELATIONS = [
    Relation(kind, is_out, other, "", None, None, "OK", "", "", None)
    for kind, is_out, other in [("isPartOf", True, "B"), ("isNewVersionOf", False, "C")]
]
EXPECTED = r"""
:A a dcat:Resource ; schema:identifier "A" ; dcterms:title "The \"Alder\"\nLake \\ 湖" ;
  dcterms:creator "Doe, Jo", "Roe, Al" ;
  schema:creator [ schema:name "Doe, Jo" ; schema:affiliation "Example Institute" ;
                   schema:url <https://orcid.org/0000-0002-1825-0097> ] ;
  dcterms:issued 0 ; dcterms:identifier "10.1234/a", "7" ; bibo:doi "10.1234/a" ;
  dcterms:license "CC0-1.0" ; schema:license <https://licence.example/zero> ;
  dcterms:subject "Lakes", "Mud" ; schema:about <https://terms.example/a%20b> ;
  dcat:keyword "soil", "water" ; schema:funding [ schema:funder "Example Fund" ] ;
  dcterms:modified "2020-01-02T03:04:05.5Z"^^xsd:dateTime ; dcterms:isPartOf :B .
:C dcterms:replaces :A .
"""


@pytest.mark.parametrize("media_type", SYNTAXES)
def test_a_record_in_every_syntax(media_type):
    prefixes = PREFIXES | {"": "https://lake.example/records/"}
    declarations = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in prefixes.items())
    written = rdf_format(media_type).one(Item(RECORD, RELATIONS), Options("https://lake.example"))
    assert isomorphic(
        rdflib.Graph().parse(data=written, format=media_type),
        rdflib.Graph().parse(data=declarations + EXPECTED, format="turtle"),
    )
