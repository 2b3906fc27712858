"""Brings the edges level with the records, at a cost that follows the change."""

import logging
from collections.abc import Iterable

from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.index.identifiers import IdentifierIndex
from catalake.index.position import Progress
from catalake.ingest.report import Report
from catalake.model.links import MAX_HOLDERS, Links, edges_of
from catalake.model.problems import Place, Problem
from catalake.store import state
from catalake.store.edges import replace_edges
from catalake.store.graph import Run
from catalake.store.records import Change, changes
from catalake.store.state import Lease

log = logging.getLogger(__name__)


class _Linker:
    def __init__(self, catalog: Catalog, lease: Lease, report: Report) -> None:
        self._lease = lease
        self._report = report
        self._index = IdentifierIndex(catalog.index.searcher())
        self._stamps = {key for (key,) in catalog.graph.run("stamps")}
        self._reported: set[str] = set()
        self._has_reviewed_stamps = False

    def link(self, page: list[Change], reached: int) -> None:
        ids = {change.record_id for change in page}
        records = self._index.records(ids)
        stamps = {key for links in records for key in links.keys if self._index.is_stamp(key)}
        self._report_stamps(records, stamps)
        new, lapsed = stamps - self._stamps, self._lapsed_stamps(page)
        # An identifier that crosses the limit changes the edges of records that did not change.
        # Holders later in the sequence have their own turn.
        records += self._index.holders_until(new | lapsed, reached)
        ids |= {links.record_id for links in records}
        own = self._usable(key for links in records for key in links.keys)
        named = self._usable(ref.key for links in records for ref in links.references)
        wanted = edges_of(records, self._index.holders(own | named), self._index.referrers(own))

        def write(run: Run) -> tuple[int, int]:
            run("delete_stamps", keys=sorted(new | lapsed))
            run("create_stamps", keys=sorted(new))
            run("mark_linked", sequence=reached)
            return replace_edges(run, ids, wanted)

        added, removed = self._lease.write(write)
        self._stamps = (self._stamps | new) - lapsed
        self._report.edges_added += added
        self._report.edges_removed += removed

    def _usable(self, keys: Iterable[str]) -> set[str]:
        return {key for key in set(keys) if not self._index.is_stamp(key)}

    def _lapsed_stamps(self, page: list[Change]) -> set[str]:
        """Only an update or a deletion can take an identifier off a record."""
        if self._has_reviewed_stamps or all(change.revision == 1 for change in page):
            return set()
        self._has_reviewed_stamps = True
        return self._usable(self._stamps)

    def _report_stamps(self, records: list[Links], stamps: set[str]) -> None:
        for key in sorted(stamps - self._reported):
            shown = next(links.keys[key] for links in records if key in links.keys)
            reason = (
                f"the identifier {shown} is on {self._index.count_holders(key)} records, "
                f"more than {MAX_HOLDERS}, so it links nothing"
            )
            self._report.note(Problem("warning", Place("catalog"), reason))
        self._reported |= stamps


def interconnect(
    catalog: Catalog,
    lease: Lease,
    report: Report,
    progress: Progress = lambda done, total: None,
) -> None:
    # The second round finds the numbers that the new edges took, and records inserted meanwhile.
    while True:
        _, _, latest, linked = state.read_state(catalog.graph)
        catalog.index.catch_up()
        if linked == latest:
            return
        linker = _Linker(catalog, lease, report)
        for reached, page in changes(catalog.graph, linked, latest):
            linker.link(page, reached)
            progress(reached - linked, latest - linked)


def settle(catalog: Catalog) -> bool:
    """Finishes what an interrupted ingest left undone, and never waits for a running one.

    False if linking fails, which must not keep anyone from reading.
    """
    _, _, latest, linked = state.read_state(catalog.graph)
    try:
        if linked < latest:
            with state.lease(catalog.graph, catalog.folder, wait=False) as lease:
                if lease:
                    interconnect(catalog, lease, Report())
    except CatalakeError as error:
        log.warning("The latest records are not linked yet. %s", error)
        return False
    catalog.index.catch_up(wait=False)
    return True
