"""What went wrong, or is worth knowing, about a place in the input."""

from typing import Literal, NamedTuple


class Place(NamedTuple):
    file: str
    record: int | None = None
    """Counts the records of the file from 1."""
    line: int | None = None
    byte: int | None = None

    def __str__(self) -> str:
        parts = zip(self._fields[1:], self[1:], strict=True)
        return ", ".join([self.file, *(f"{name} {at}" for name, at in parts if at is not None)])


class Problem(NamedTuple):
    kind: Literal["failed", "skipped", "warning", "note"]
    """`failed` and `skipped` each stand for one record or file that was not taken in."""
    place: Place
    reason: str
    leaves_gap: bool = False
    """No failure, yet the source has records that this input does not deliver."""
    source_id: str = ""
    """The record's OAI identifier, or other id at its source, if that could be read."""

    def to_json(self) -> dict[str, object]:
        named = {"sourceId": self.source_id} if self.source_id else {}
        return {"kind": self.kind, **self.place._asdict(), **named, "reason": self.reason}

    def __str__(self) -> str:
        shown = self.source_id if self.source_id.isprintable() else ascii(self.source_id)
        named = f" ({shown})" if shown else ""
        return f"{self.kind}: {self.place}{named}: {self.reason}"
