"""What the tests of backup, restore and verify share."""

import json
from dataclasses import replace

import pytest

from catalake.backup import layout, restoring, writing
from catalake.query import sparql
from catalake.query.limits import Limits
from support.xml import datacite, oai

ALL_TRIPLES = """SELECT ?s ?p ?o ?q ?v { ?s ?p ?x FILTER(!isBlank(?s))
    BIND(IF(isBlank(?x), "", ?x) AS ?o) OPTIONAL { ?x ?q ?v FILTER(isBlank(?x)) } }"""
FUNDED = "<fundingReferences><fundingReference><funderName>Fund</funderName></fundingReference></fundingReferences>"  # noqa: E501


@pytest.fixture
def folder(lake, tmp_path, monkeypatch):
    """Gives `lake` a backup folder of its own, and segments of four numbers."""
    settings = replace(lake.catalog.settings, backup=tmp_path / "backups")
    monkeypatch.setattr(lake.catalog, "settings", settings)
    monkeypatch.setattr(writing, "SEGMENT_NUMBERS", 4)
    yield settings.backup_folder
    (lake.catalog.folder.path / "restoring.json").unlink(missing_ok=True)


def configure(lake, **settings):
    """After `folder`, which puts the old settings back."""
    lake.catalog.settings = replace(lake.catalog.settings, **settings)


def work(name, title=None, **more):
    return name, datacite(f"10.1234/{name}", title or name.title(), **more)


def fill(lake):
    """Alder is part of Birch and has views; Birch is revised, Cedar deleted, Damson revived."""
    part = {"related": [("IsPartOf", "10.1234/birch")], "more": FUNDED}
    first = work("alder", **part), work("birch", "Old"), work("cedar", **part), work("damson")
    lake.ingest(oai(*first))
    lake.ingest(oai(work("birch"), ("cedar", None), ("damson", None)))
    lake.ingest(oai(work("damson", "Damson \u2028 Слива 🌳")))
    for _ in range(3):
        lake.catalog.views.add(id_of(lake, "Alder"))
    lake.catalog.views.flush()


def id_of(lake, title):
    return lake.fetch(title)[0].record_id


def dump(lake):
    """Every vertex and edge of the graph, with all properties and their types."""

    def text(row):
        return json.dumps(row, sort_keys=True, default=lambda packed: {"bytes": packed.hex()})

    vertices = lake.cypher("MATCH (n) WHERE NOT n:presence RETURN labels(n), properties(n)")
    for _, properties in vertices:
        # It tells indexes that a restore has happened.
        properties.pop("restoreId", None)
    edges = lake.cypher("MATCH (a)-[e]->(b) RETURN a.recordId, type(e), b.recordId, properties(e)")
    return sorted(map(text, vertices + edges))


def answers(lake):
    limits = replace(Limits.of(lake.catalog.settings), rows=10**6, seconds=120)
    triples = sparql.run(lake.catalog, ALL_TRIPLES, {}, limits).rows
    return lake.search(), lake.catalog.statistics(), sorted(map(repr, triples))


def restore(lake, path, **options):
    return restoring.restore(lake.catalog, restoring.choose(path), **options)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def flip(path, at=None):
    """In place, as a failing disk does it."""
    with path.open("r+b") as file:
        at = path.stat().st_size // 2 if at is None else at
        file.seek(at)
        byte = file.read(1)[0]
        file.seek(at)
        file.write(bytes([byte ^ 1]))


def reseal(backup, change=lambda manifest: None):
    """Makes the checksums fit an edited backup."""
    manifest = json.loads((backup / "manifest.json").read_bytes())
    for file in manifest["history"] + manifest["state"]:
        file["sha256"] = layout.sha256_of(backup / file["name"])
    change(manifest)
    written = json.dumps(manifest).encode()
    (backup / "manifest.json").write_bytes(written)
    (backup / "SHA256SUMS").write_bytes(layout.checksum_list(manifest, written))
