"""Checks graph, indexes, citations and backups against each other, beside any reader or writer."""

import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from catalake.backup import layout, tables
from catalake.backup.verify.audit import Audit, Finding
from catalake.backup.verify.edges import check_edges
from catalake.backup.verify.rdf import check_rdf
from catalake.backup.verify.records import check_records
from catalake.backup.verify.search import Opened, Reference, check_search, open_search
from catalake.catalog import Catalog
from catalake.citation import checking
from catalake.index.identifiers import IdentifierIndex
from catalake.ingest.interconnect import link_again, settle
from catalake.ingest.job import Progress
from catalake.model.record import Json
from catalake.store import state
from catalake.store.restoring import require_restored, require_whole

CHECKS = ("history", "records", "search", "edges", "rdf", "tables", "citations", "backups")
DERIVED = ("search", "edges", "rdf")

_ADVICE = {
    "history": "Restore a backup from before the damage with `catalake restore --force BACKUP`.",
    "records": "`catalake backup`, then `catalake restore --force`, makes them anew from history.",
    **dict.fromkeys(DERIVED, "`catalake verify --repair` makes indexes and edges anew."),
    "tables": "Copy each such file from the folder `tables` of a backup, or restore the backup.",
    "citations": "Restore a backup from before the damage with `catalake restore --force BACKUP`.",
    "backups": "Write a new backup with `catalake backup`, then delete the damaged ones.",
}


class Verdict(NamedTuple):
    records: int
    counts: dict[str, int]
    """The number of findings of each check that has any."""
    findings: list[Finding]
    skipped: dict[str, str]
    """The checks that could not run, each with the reason."""
    repaired: tuple[str, ...] = ()

    @property
    def advice(self) -> str:
        """On the fault that must be mended first."""
        return next((_ADVICE[check] for check in CHECKS if check in self.counts), "No fault found.")

    def to_json(self) -> Json:
        return {
            "sound": not self.findings,
            "records": self.records,
            "faults": {c: self.counts.get(c, 0) for c in CHECKS if c not in self.skipped},
            "skipped": self.skipped,
            "repaired": list(self.repaired),
            "findings": [
                {"check": check, "recordId": record_id, "message": message}
                for check, record_id, message in self.findings
            ],
        }


def _check_backups(audit: Audit, folder: Path) -> None:
    found = [b for b in layout.backups_in(folder) if b.is_of(audit.state.catalog_id)]
    if not found:
        audit.skipped["backups"] = "this catalog has no backup"
    checksum = layout.cached_checksums()
    for backup in found:
        # A new backup may have displaced it meanwhile.
        if (fault := backup.first_fault(checksum)) and backup.path.exists():
            audit.find("backups", None, str(fault))


def _check_citations(audit: Audit, catalog: Catalog, progress: Progress) -> None:
    for done, fault in enumerate(checking.faults(catalog)):
        progress("Checking the citations", done, None)
        if fault:
            audit.find("citations", None, fault)


def _check_derived(
    audit: Audit, catalog: Catalog, search: Opened | None, progress: Progress
) -> None:
    with tempfile.TemporaryDirectory(prefix="catalake-verify-") as folder:
        reference = Reference(audit, Path(folder), partial(progress, "Checking the search index"))
        if search:
            check_search(audit, search, reference)
        else:
            audit.skipped["search"] = "there is no index yet; it is built when it is first needed"
        if audit.state.linked_sequence == audit.state.sequence:
            index = IdentifierIndex(reference.at(audit.state.sequence))
            check_edges(audit, index, partial(progress, "Checking the edges"))
        else:
            audit.skipped["edges"] = "an ingest has yet to link its records"
    check_rdf(audit, catalog, partial(progress, "Checking the RDF index"))


def verify(catalog: Catalog, progress: Progress = lambda *_: None) -> Verdict:
    """Changes nothing."""
    require_whole(catalog.folder, wait=True)
    require_restored(catalog.graph)
    # First, so that the index is not ahead of the history that it is compared with.
    search = open_search(catalog)
    with closing(Audit(catalog.graph)) as audit:
        if check_records(audit, partial(progress, "Checking the records")):
            _check_derived(audit, catalog, search, progress)
        else:
            audit.skipped |= dict.fromkeys(DERIVED, "the history cannot be read")
        for fault in tables.faults(catalog, partial(progress, "Checking the tables")):
            audit.find("tables", None, fault)
        _check_citations(audit, catalog, progress)
        _check_backups(audit, catalog.settings.backup_folder)
        counts, findings = audit.conclude()
        require_whole(catalog.folder)
        findings.sort(key=lambda finding: CHECKS.index(finding.check))
        return Verdict(audit.count_live(), counts, findings, audit.skipped)


def repair(catalog: Catalog, progress: Progress = lambda *_: None) -> Verdict:
    """Makes anew what is derived and wrong or missing, and then checks again.

    A damaged history is no ground to build on, so it leaves all as it is.
    """
    verdict = verify(catalog, progress)
    due = tuple(check for check in DERIVED if check in {*verdict.counts, *verdict.skipped})
    if not due or "history" in verdict.counts:
        return verdict
    if "search" in due:
        catalog.index.forget()
    catalog.index.catch_up(partial(progress, "Indexing"))
    if "edges" in verdict.counts:
        waiting = partial(progress, "Waiting for an ingest", 0, None)
        with state.awaited_lease(catalog.graph, catalog.folder, waiting) as lease:
            link_again(catalog, lease, partial(progress, "Linking"))
    settle(catalog)
    if "rdf" in due:
        catalog.rdf.forget()
    catalog.rdf.catch_up(partial(progress, "Indexing for SPARQL"))
    after = verify(catalog, progress)
    mended = (check for check in due if check not in {*after.counts, *after.skipped})
    return after._replace(repaired=tuple(mended))
