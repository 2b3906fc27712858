"""`/api/v1/export`: all matching records in one download."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from itertools import chain, starmap

from flask import Blueprint, Response, abort, request

from catalake.export import FORMATS, bulk
from catalake.export.format import Format, Item, Options
from catalake.slots import Slots
from catalake.store.state import read_state
from catalake.web import filters
from catalake.web.context import catalog, origin
from catalake.web.contract import BOOLEAN, TEXT, Operation
from catalake.web.envelope import API
from catalake.web.filters import argument

routes = Blueprint("export", __name__, url_prefix=API)

# Each holds one of the server's threads for as long as its client reads.
MOST_AT_ONCE = 4
SEQUENCE_HEADER = "Catalake-Sequence"
REFERENCE_PARAMETERS = {
    "style": filters.text("For a formatted reference, a CSL style such as apa"),
    "locale": filters.text("For a formatted reference, a locale such as de-DE"),
}

slots = Slots(MOST_AT_ONCE, "Too many exports are running.", patience=0)
_PARAMETERS = {
    **filters.FILTERS,
    "format": TEXT | {"enum": list(FORMATS), "default": "native"},
    "metadataformat": filters.FILTERS["format"],
    "gzip": BOOLEAN | {"description": "Gives a .gz file. Accept-Encoding is heeded too"},
    **REFERENCE_PARAMETERS,
}


def options() -> Options:
    return Options(origin(), argument("style"), argument("locale"), catalog().cited.opened)


def format_named(name: str) -> Format:
    return FORMATS.get(name.lower()) or abort(400, f"The format is one of: {', '.join(FORMATS)}.")


def _file_type(format: Format) -> tuple[str, str]:
    if format.is_json_lines:
        return "application/x-ndjson", "jsonl"
    return format.content_type, format.suffix


@routes.get("/export")
@Operation(
    "export",
    "All matching records as one stream",
    TEXT,
    _PARAMETERS,
    statuses=(200, 400),
    is_bare=True,
    media_types=(
        *sorted({_file_type(format)[0].partition(";")[0] for format in FORMATS.values()}),
        "application/gzip",
    ),
)
def export() -> Response:
    filters.check_lengths(_PARAMETERS)
    name, lake = argument("format").lower() or "native", catalog()
    format_named(name)
    # Taken first: whatever the export lacks, the change feed has after this number.
    state = read_state(lake.graph)
    lag = lake.index.lag(state)
    ids = lake.matching_ids(filters.criteria("metadataformat"))
    response = download(name, starmap(Item, lake.fetch_all(ids)), options(), "catalake")
    response.headers[SEQUENCE_HEADER] = 0 if lag is None else state.sequence - lag
    response.headers.add("Access-Control-Expose-Headers", SEQUENCE_HEADER)
    return response


def download(name: str, items: Iterable[Item], given: Options, stem: str) -> Response:
    """The items as one stream in the format of that name, compressed if the request says so."""
    format = format_named(name)
    is_file = argument("gzip").lower() in ("true", "1")
    is_encoded = not is_file and request.accept_encodings["gzip"] > 0
    with ExitStack() as stack:
        stack.enter_context(slots.one())
        chunks = bulk.stream(format, items, given, gzip=is_file or is_encoded)
        # What fails at once gets an error status.
        first = next(stack.enter_context(closing(chunks)))
        media_type, suffix = _file_type(format)
        response = Response(chain([first], chunks), content_type=media_type)
        response.call_on_close(stack.pop_all().close)
    if is_file:
        response.content_type, suffix = "application/gzip", f"{suffix}.gz"
    elif is_encoded:
        response.content_encoding = "gzip"
    response.headers["Content-Disposition"] = f'attachment; filename="{stem}-{name}.{suffix}"'
    response.headers.add("Access-Control-Expose-Headers", "Content-Disposition")
    response.vary.add("Accept-Encoding")
    return response
