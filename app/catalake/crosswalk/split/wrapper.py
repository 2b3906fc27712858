"""The elements around records, of which only those that are still open are kept."""

from dataclasses import dataclass, field

from catalake.crosswalk.split.markup import Tag

_MOST_REMEMBERED = 100


@dataclass
class Open:
    """An element of the wrapper whose end has not come yet."""

    tag: Tag
    name: str
    namespace: str
    line: int
    attributes: dict[str, str]
    namespaces: dict[str, str]
    ignored: bool = False
    holds_records: bool = False
    children: set[str] = field(default_factory=set)
    family: str | None = None
    """Set when its children show that it is a record itself."""
    header_id: str | None = None
    is_deleted: bool = False
    is_broken: bool = False
    """A record that has failed. Its end is unknown, so other records may seem to lie in it."""
    is_known_to_close: bool = False
    record_tags: set[bytes] = field(default_factory=set)
    """The names of those children that were records."""
    unread: list[tuple[bytes, int]] = field(default_factory=list)
    """Name and line of children that were no records, in case their like turn out to be."""

    def note_child(self, name: str) -> None:
        if len(self.children) < _MOST_REMEMBERED:
            self.children.add(name)

    def note_unread(self, child: "Open") -> None:
        if len(self.unread) < _MOST_REMEMBERED:
            self.unread.append((child.tag.name, child.line))

    def note_record(self, child: "Open") -> list[int]:
        """The lines of earlier children of the same name that were passed over."""
        name = child.tag.name
        if name in self.record_tags or len(self.record_tags) == _MOST_REMEMBERED:
            return []
        self.record_tags.add(name)
        return [line for other, line in self.unread if other == name]
