"""An open catalog: its folder, graph and indexes, and the reads that need several of them."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from tantivy import Searcher

from catalake import __version__
from catalake.index import search
from catalake.index.cited import CitedIndex
from catalake.index.follower import SearchIndex
from catalake.index.memo import remembered
from catalake.index.rdf.snapshots import RdfIndex
from catalake.index.search import Criteria, Results
from catalake.model.batching import batched
from catalake.model.record import Agent, Json, Pair, Record
from catalake.settings import Settings
from catalake.store import sources, state
from catalake.store.edges import Relation, read_relations
from catalake.store.endpoints import Engine
from catalake.store.engine import EmbeddedEngine
from catalake.store.folder import DataFolder
from catalake.store.graph import Graph
from catalake.store.outside import OutsideEngine
from catalake.store.records import read_records
from catalake.store.restoring import forget_if_redone
from catalake.store.views import ViewCounter

BUILT_IN_ID = "dataasee"

_STATISTICS = {
    "resourceTypes": ("resourceType", 100),
    "licenses": ("license", 100),
    "languages": ("language", 100),
    "categories": ("category", 100),
    "subjects": ("subject", 100),
    "schemas": ("metadataFormat", 100),
    "years": ("year", 10),
    "keywords": ("keyword", 10),
}
_RECORDS_PER_READ = 200


def _built_in_record() -> Record:
    return Record(
        record_id=BUILT_IN_ID,
        name="Catalake",
        creators=[Agent("The Catalake developers", kind="Organizational")],
        publisher="Catalake",
        resource_type="Software",
        identifiers=[Pair("local", "catalake")],
        version=__version__,
        license=Pair("Apache-2.0", "https://spdx.org/licenses/Apache-2.0"),
        description="A metadata lake for libraries and research institutions.",
    )


@remembered
def _counted(searcher: Searcher) -> dict[str, list[Json]]:
    return search.count_facets(searcher, _STATISTICS)


class Catalog:
    def __init__(self, settings: Settings, folder: DataFolder, graph: Graph) -> None:
        self.settings = settings
        self.folder = folder
        self.graph = graph
        self.index = SearchIndex(graph, folder)
        self.rdf = RdfIndex(graph, folder)
        self.cited = CitedIndex(graph, folder)
        self.views = ViewCounter(graph)

    def fetch(self, record_id: str) -> tuple[Record, list[Relation]] | None:
        if record_id == BUILT_IN_ID:
            return _built_in_record(), []
        return next(self.fetch_all([record_id]), None)

    def fetch_all(self, ids: Iterable[str]) -> Iterator[tuple[Record, list[Relation]]]:
        for batch in batched(ids, _RECORDS_PER_READ):
            relations = read_relations(self.graph, batch)
            for record in read_records(self.graph, batch):
                yield record, relations[record.record_id]

    def search(self, criteria: Criteria, page: int, size: int) -> Results:
        return search.search(self.index.searcher(), criteria, page, size)

    def matching_ids(self, criteria: Criteria) -> Iterator[str]:
        searcher = self.index.searcher()
        return search.all_ids(
            searcher, search.query_for(searcher, criteria)[0], search.key_order(criteria)
        )

    def ids_of_source(self, name: str) -> Iterator[str]:
        return search.all_ids(self.index.searcher(), search.of_source(name))

    def size_of_source(self, name: str) -> int:
        return search.count(self.index.searcher(), search.of_source(name))

    def statistics(self) -> Json:
        searcher = self.index.searcher()
        views = [{"name": key, "value": count} for key, count in self.views.most_viewed(10)]
        counts = _counted(searcher)
        return {"total": searcher.num_docs, **counts, "views": views}

    def sources(self) -> list[Json]:
        return [
            {
                "source": source["name"],
                "date": (source.get("lastRunAt") or source["addedAt"])[:19].replace("T", " "),
                "format": source.get("format", ""),
                "records": self.size_of_source(source["name"]),
                "method": source.get("method"),
                "rights": source.get("rights", ""),
                "steward": source.get("steward", ""),
                "every": source.get("every"),
                "nextRun": source.get("nextRunAt"),
                "lastSuccess": source.get("lastSuccessAt"),
            }
            for source in sources.read_all(self.graph)
        ]


def _save_views(catalog: Catalog) -> None:
    engine = catalog.graph.engine
    if not engine.is_shared or engine.is_up():
        catalog.views.flush()


@contextmanager
def open_catalog(
    settings: Settings, *, create: bool = False, set_up: bool = True, is_lasting: bool = False
) -> Iterator[Catalog]:
    """Starts the engine, unless it is an outside one or another process on the folder runs it."""
    folder = DataFolder(settings.data, create=create or bool(settings.db_uri), settings=settings)
    with ExitStack() as stack:
        engine: Engine = (
            OutsideEngine(settings)
            if settings.db_uri
            else EmbeddedEngine(folder, settings.engine_memory_mb, is_lasting=is_lasting)
        )
        stack.callback(engine.stop)
        graph = Graph(engine, folder.lock("write"))
        stack.callback(graph.close)
        if set_up:
            state.set_up(graph, folder)
            forget_if_redone(graph, folder)
        catalog = Catalog(settings, folder, graph)
        stack.callback(_save_views, catalog)
        yield catalog
