"""Years as bars of equal spans."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

_MOST_BARS = 24
_SPANS = (1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000)
_OUTLYING_SHARE = 0.02


class Bar(NamedTuple):
    first: int
    last: int
    records: int


def bars(years: Mapping[int, int]) -> list[Bar]:
    """The earliest few share the first bar, so that one papyrus does not squeeze the rest."""
    if not years:
        return []
    allowance, ordered = sum(years.values()) * _OUTLYING_SHARE, sorted(years)
    for usual in ordered:
        if (allowance := allowance - years[usual]) < 0:
            break
    span = next(span for span in _SPANS if ordered[-1] // span - usual // span < _MOST_BARS)
    counts: Counter[int] = Counter()
    for year, count in years.items():
        counts[max(year, usual) // span] += count
    found = [
        Bar(step * span, step * span + span - 1, counts[step])
        for step in range(usual // span, ordered[-1] // span + 1)
    ]
    found[0] = found[0]._replace(first=ordered[0])
    found[-1] = found[-1]._replace(last=ordered[-1])
    return found
