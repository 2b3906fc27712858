"""Independent clients harvest the whole corpus."""

import os
import re
import shutil
import subprocess

import pytest
from lxml import etree
from oaipmh_scythe import HTTPConfig, Scythe

from catalake.model.formats import FAMILY_OF
from support.provider import schema_in


@pytest.fixture(scope="module")
def held(corpus_server):
    """Family and title by record id."""
    query = """MATCH (m:metadata) WHERE m.recordId > $after
               RETURN m.recordId, m.metadataFormat, m.name ORDER BY m.recordId LIMIT 1000"""
    found = {}
    while rows := corpus_server.cypher(query, after=max(found, default="")):
        found |= {key: (FAMILY_OF[prefix], title) for key, prefix, title in rows}
    assert len(found) == corpus_server.total() > 2500
    return found


@pytest.mark.parametrize(
    ("prefix", "family"),
    [
        *[("oai_dc", None), ("oai_datacite", None)],
        *[("marc21", "marc"), ("mods", "mods"), ("lido", "lido")],
    ],
)
def test_scythe_gets_each_record_once_in_valid_pages(corpus, corpus_server, held, prefix, family):
    """`oai_datacite` holds what `datacite` serves."""
    config = HTTPConfig(http_method="POST" if family else "GET")
    with Scythe(f"{corpus_server.url}/oai", http_config=config) as scythe:
        scythe.client.event_hooks["response"].append(
            lambda response: schema_in(corpus).assertValid(etree.fromstring(response.read()))
        )
        records = [
            (record.header.identifier.rpartition(":")[2], record.metadata.get("title", [None])[0])
            for record in scythe.list_records(metadata_prefix=prefix)
        ]
    wanted = [key for key, (own, _) in held.items() if family in (None, own)]
    assert sorted(key for key, _ in records) == sorted(wanted)
    if not family:
        assert [key for key, title in records if held[key][1] not in (None, title)] == []


def test_oai_pmh_gets_each_record_once(corpus_server, held):
    if not shutil.which("oai_pmh") and not os.environ.get("CI"):
        pytest.skip("oai_pmh, from Debian's libhttp-oai-perl, is not installed")
    done = subprocess.run(
        ["oai_pmh", f"{corpus_server.url}/oai"],
        capture_output=True,
        env={"PATH": os.environ["PATH"]},
        timeout=300,
        check=True,
    )
    records = done.stdout.split(b"\f")[:-1]
    ids = [re.match(rb"identifier: oai:.*:(.*)", record)[1].decode() for record in records]
    assert sorted(ids) == sorted(held)
    assert all(b"</oai_dc:dc>" in record for record in records)
