"""The edges against those that the records imply."""

from collections import Counter

from catalake.backup import contents
from catalake.backup.verify.audit import Audit
from catalake.index.identifiers import IdentifierIndex
from catalake.index.position import Progress
from catalake.model.edges import Edge


def edges_from(audit: Audit, ids: list[str]) -> Counter[Edge]:
    return Counter(map(Edge._make, audit.graph.run("edges_from", ids=ids)[0][0]))


def check_edges(audit: Audit, index: IdentifierIndex, progress: Progress) -> None:
    """`index` is one made from the history just now."""
    since, done, total = audit.state.sequence, 0, audit.count_live()
    stamps: set[str] = set()
    for ids in audit.live_ids():
        records, starts = index.records(ids), set(ids)
        stamps |= {key for links in records for key in links.keys if index.is_stamp(key)}
        wanted = Counter(edge for edge in index.edges_touching(records) if edge.start in starts)
        present = edges_from(audit, ids)
        for verdict, edges in (("is missing", wanted - present), ("is surplus", present - wanted)):
            for edge in sorted(edges):
                message = f"the edge {edge.type} to {edge.end} via {edge.via} {verdict}"
                audit.find("edges", edge.start, message, since=since, other=edge.end)
        done += len(ids)
        progress(done, total)
    noted = {key for (key,) in audit.graph.run("stamps")}
    if contents.settled_state(audit.graph).sequence == since:
        for key in sorted(stamps ^ noted):
            verdict = "is not" if key in stamps else "is wrongly"
            audit.find("edges", None, f"the identifier {key} {verdict} noted as too common to link")
