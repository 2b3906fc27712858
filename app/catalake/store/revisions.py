"""One record through time."""

from collections.abc import Sequence
from typing import NamedTuple

from catalake.errors import NotFoundError
from catalake.model.differences import Difference, differences
from catalake.model.record import Record
from catalake.store.graph import Graph
from catalake.store.records import read_revisions


def kind_of_change(revision: int, is_deletion: bool) -> str:
    return "deleted" if is_deletion else "added" if revision == 1 else "updated"


class Revision(NamedTuple):
    number: int
    sequence: int
    at: str
    job: str
    is_deletion: bool

    @property
    def change(self) -> str:
        return kind_of_change(self.number, self.is_deletion)


def revisions_of(graph: Graph, record_id: str) -> list[Revision]:
    """The oldest first."""
    return sorted(map(Revision._make, graph.run("revisions_of", id=record_id)))


def explain(
    graph: Graph, history: Sequence[Revision], wanted: Sequence[Revision]
) -> list[tuple[Revision, list[Difference]]]:
    """What each changed. A record that returns is compared with what it was when it was deleted."""
    with_content = [revision.sequence for revision in history if not revision.is_deletion]
    earlier = dict(zip(with_content[1:], with_content, strict=False))
    pairs = {r.sequence: earlier[r.sequence] for r in wanted if r.sequence in earlier}
    read = read_revisions(graph, list({*pairs, *pairs.values()}), with_originals=False)
    found = {new: differences(read[old][0], read[new][0]) for new, old in pairs.items()}
    return [(revision, found.get(revision.sequence, [])) for revision in wanted]


def record_as_of(graph: Graph, record_id: str, at: str | None, number: int | None) -> Record:
    """With its original. `at` is a time as the catalog writes them."""
    if not (history := revisions_of(graph, record_id)):
        raise NotFoundError("No such record.")
    if at:
        found = [revision for revision in history if revision.at <= at]
        lack = f"The record was not in the catalog yet. It came at {history[0].at}."
    else:
        found = [revision for revision in history if revision.number == number]
        lack = f"The record has the revisions 1 to {history[-1].number}."
    if not found:
        raise NotFoundError(lack)
    revision = found[-1]
    if revision.is_deletion:
        raise NotFoundError(
            f"The record was deleted at {revision.at}. Revision {revision.number - 1} has what "
            "it said until then."
        )
    return read_revisions(graph, [revision.sequence], with_originals=True)[revision.sequence][0]
