"""Points in time: as the catalog writes them, and as people give them."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from catalake.errors import UsageError

# In an address, the plus of a zone arrives as a space.
_MOMENT = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?"
    r" ?(Z|UTC|[-+ ]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)


def stamp(time: datetime) -> str:
    """In UTC, and in a form that sorts."""
    return time.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def end_of(text: str, usual_zone: str = "") -> str:
    """The last microsecond of that day, minute or second, as the catalog writes times.

    So a time that was shown cut to the second still finds the change that it was shown for.
    Without any zone, it is local.
    """
    with suppress(ValueError, OverflowError, OSError):
        if found := _MOMENT.fullmatch(text.strip()):
            day, minute, second, fraction, zone = found.groups("")
            zone = (zone or usual_zone).upper().replace("UTC", "Z").replace(" ", "+")
            written = f"{day}T{minute or '23:59'}:{second or '59'}.{fraction[:6]:9<6}{zone}"
            return stamp(datetime.fromisoformat(written))
    raise UsageError(
        f"{text[:40]!r} is not a time. Write it like 2025-03-31, 2025-03-31T14:05:00Z or "
        "2025-03-31T16:05+02:00."
    )
