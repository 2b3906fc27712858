"""The XML formats in which catalogs exchange records."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from catalake.errors import NoOriginalError
from catalake.export.datacite_xml import to_datacite_xml
from catalake.export.dublin_core import to_dublin_core
from catalake.export.format import Format, Item, Options
from catalake.export.original import as_element, kept
from catalake.export.xml import DECLARATION, element
from catalake.model.record import Record


def _xml(media_type: str, to_element: Callable[[Record], str]) -> Format:
    def one(item: Item, options: Options) -> str:
        return DECLARATION + to_element(item.record)

    def many(items: Iterable[Item], options: Options) -> Iterator[str]:
        yield f"{DECLARATION}<records>\n"
        for record, _ in items:
            try:
                yield to_element(record)
            except NoOriginalError:
                yield element("noOriginal", None, recordId=record.record_id)
        yield "</records>\n"

    return Format(media_type, "xml", one, many)


FORMATS: dict[str, Format] = {
    "datacite-xml": _xml("application/vnd.datacite.datacite+xml", to_datacite_xml),
    "dc": _xml("application/oai_dc+xml", to_dublin_core),
    "original": replace(_xml("application/xml", as_element), one=lambda item, _: kept(item.record)),
}
