"""Where a harvest stands. It is the cursor of each checkpoint."""

from dataclasses import asdict, dataclass, field

from catalake.model.record import Json
from catalake.sources.documents import Listing, Meter

MAX_REJECTED = 100


@dataclass
class Position:
    prefix: str
    family: str | None
    set_number: int = 0
    before: int = 0
    """The records of earlier sets."""
    bounds: list[str] = field(default_factory=list)
    """The dates between the windows that are left. Empty until the set is begun."""
    is_incremental: bool = False
    started: str = ""
    """The server's clock when the list was first asked for."""
    page: int = 0

    token: str = ""
    is_token_constant: bool = False
    count: int = 0
    size: int | None = None
    """`count` and `size` are those of the present window."""
    restarts: int = 0

    is_narrowed: bool = False
    earlier: int = 0
    """The records of earlier windows."""
    whole_size: int | None = None

    rejected: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    """Rejected by earlier runs, and not yet seen in this one."""
    holds_bookmark: bool = False

    @property
    def listing(self) -> Listing:
        return Listing(self.prefix, self.family)

    def to_json(self) -> Json:
        return asdict(self)

    def at_next_set(self) -> "Position":
        done = self.before + self.earlier + self.count
        return Position(self.prefix, self.family, self.set_number + 1, done)

    def reject(self, identifier: str) -> None:
        if identifier in self.rejected:
            return
        if identifier and len(self.rejected) < MAX_REJECTED:
            self.rejected.append(identifier)
        else:
            self.holds_bookmark = True

    def show(self, meter: Meter) -> None:
        meter.done = self.before + self.earlier + self.count
        size = self.whole_size if self.is_narrowed else self.size
        meter.total = None if size is None else max(self.before + size, meter.done)
