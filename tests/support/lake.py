"""A catalog in the test's own process."""

from catalake.index.search import Criteria
from catalake.ingest import pipeline
from catalake.store import state
from support.reading import built_in_reader
from support.xml import collection


class Lake:
    def __init__(self, catalog, folder):
        self.catalog = catalog
        self._input = folder / "input.xml"

    def cypher(self, text, **parameters):
        rows = self.catalog.graph.in_session(lambda session: list(session.run(text, parameters)))
        return [tuple(row) for row in rows]

    def wipe(self):
        self.cypher("MATCH (n) DETACH DELETE n")
        state.set_up(self.catalog.graph, self.catalog.folder)
        self.catalog.index.catch_up()

    def ingest(self, *records, source="test", **options):
        self._input.write_text(collection(*records), encoding="utf-8")
        request = pipeline.Request([str(self._input)], source=source, **options)
        return pipeline.ingest(self.catalog, built_in_reader(), request)

    @property
    def sequence(self):
        return state.read_state(self.catalog.graph).sequence

    def titles(self):
        return sorted(name for (name,) in self.cypher("MATCH (m:metadata) RETURN m.name"))

    def edges(self):
        """As (title, type, title), sorted."""
        return sorted(self.cypher("MATCH (a)-[e]->(b) RETURN a.name, type(e), b.name"))

    def fetch(self, title):
        [(record_id,)] = self.cypher("MATCH (m:metadata {name: $t}) RETURN m.recordId", t=title)
        return self.catalog.fetch(record_id)

    def search(self, text="", **filters):
        hits = self.catalog.search(Criteria(search=text, **filters), 0, 100).hits
        return [hit["name"] for hit in hits]
