"""Records as formatted references, in the styles of the Citation Style Language."""

import re
from collections.abc import Iterable, Iterator

from catalake.export.csl import to_csl
from catalake.export.format import Item, Options
from catalake.export.work import Work, line
from catalake.model.rdf import record_iri
from catalake.model.record import Json, Record

_CJK = re.compile("[\u3005\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\U00020000-\U000323af]+")


def _entry(record: Record, origin: str) -> Json:
    entry = to_csl(Work(record))
    if "title" not in entry:
        address = record_iri(origin, record.record_id).value
        entry = {"title": "[Untitled]", "URL": address} | entry
    for role in entry.keys() & {"author", "editor", "translator"}:
        for name in entry[role]:
            # These keep their order in every style.
            if _CJK.fullmatch(whole := name.get("family", "") + name.get("given", "")):
                name.clear()
                name["literal"] = whole
    return entry


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    # Imported here, so that commands start sooner.
    from catalake.export import styles

    processor = styles.load(options.style or "apa", options.locale)
    entries = (_entry(item.record, options.origin) for item in items)
    return (line(processor.render(entry, n)) + "\n" for n, entry in enumerate(entries, 1))
