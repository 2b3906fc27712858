"""Datestamps: a day, or a second in UTC, as text that sorts by time. "" is an open end."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta

DAY = len("2020-01-31")


def stamp_of(moment: datetime) -> str:
    in_utc = moment.astimezone(UTC) if moment.tzinfo else moment
    return in_utc.replace(tzinfo=None).isoformat(timespec="seconds") + "Z"


def parse(text: str, *, is_end: bool = False) -> str:
    """A year or a month stands for its first day, or its last. "" if `text` is no date."""
    try:
        if found := re.fullmatch(r"([0-9]{4})(?:-([0-9]{2}))?", text):
            year, month = int(found[1]), int(found[2] or (12 if is_end else 1))
            return date(
                year, month, calendar.monthrange(year, month)[1] if is_end else 1
            ).isoformat()
        if len(text) <= DAY:
            return date.fromisoformat(text).isoformat()
        return stamp_of(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        return ""


def first_second(stamp: str) -> str:
    return f"{stamp}T00:00:00Z" if len(stamp) == DAY else stamp


def last_second(stamp: str) -> str:
    return f"{stamp}T23:59:59Z" if len(stamp) == DAY else stamp


def hours_between(earlier: str, later: str) -> float:
    start, end = (datetime.fromisoformat(first_second(stamp)) for stamp in (earlier, later))
    return (end - start).total_seconds() / 3600


def halfway(start: str, end: str) -> str:
    moment = datetime.fromisoformat(start) + timedelta(hours=hours_between(start, end) / 2)
    return stamp_of(moment)[: len(start)]


def lies_between(stamp: str, start: str, end: str) -> bool:
    """Strictly, and as far as the stamp's own granularity tells."""
    size = len(stamp)
    return first_second(start)[:size] < stamp and (not end or stamp < last_second(end)[:size])
