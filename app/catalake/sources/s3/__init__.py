"""The `s3` method: the objects of a bucket, read like the files of a folder."""

from collections.abc import Generator, Iterator
from dataclasses import asdict, dataclass
from itertools import chain

from catalake.model.problems import Place, Problem
from catalake.sources import addresses
from catalake.sources.answers import FetchError
from catalake.sources.archives import unpack
from catalake.sources.documents import NOTHING_FOUND, Document, is_clutter
from catalake.sources.s3.access import Access
from catalake.sources.s3.bucket import Bucket, Keys, Stored
from catalake.sources.visit import Checkpoint, Found, Origin, Visit
from catalake.sources.web import WebClient

__all__ = ["Access", "objects"]

_MOST_OUTAGES_IN_A_ROW = 3


@dataclass
class _Position:
    after: str = ""
    unchanged: int = 0
    has_records: bool = False
    is_finished: bool = False


def objects(origin: Origin, visit: Visit) -> Iterator[Found]:
    access, at = Access(origin), _Position(**visit.cursor or {})
    if at.is_finished:
        return
    place = Place(addresses.public_url(origin.location))
    with WebClient(origin, visit, access.sign) as web:
        bucket, prefix, listings = _find(web, access)
        yield from _Run(bucket, prefix, origin, visit, at).through(listings)
    if at.unchanged:
        counted = "1 object is" if at.unchanged == 1 else f"{at.unchanged} objects are"
        yield Problem("note", place, f"{counted} unchanged and not fetched again")
    elif not at.has_records:
        yield Problem("failed", place, NOTHING_FOUND + (f" under {prefix!r}" if prefix else ""))
    at.is_finished = True
    yield Checkpoint(asdict(at))


def _find(web: WebClient, access: Access) -> tuple[Bucket, str, Iterator[Keys]]:
    """Only the store can tell whether the bucket is named by the host or by the path."""
    errors = []
    for path, within in access.readings():
        bucket = Bucket(web, access, path)
        folder = within if not within or within.endswith("/") else f"{within}/"
        listings = bucket.listings(folder + access.prefix)
        try:
            first = next(listings)
        except FetchError as error:
            if error.is_outage and error.status != 403:
                raise
            errors.append(error)
            continue
        if not first.objects and not first.following and folder != within and not access.prefix:
            named = [each for each in next(bucket.listings(within)).objects if each.key == within]
            if named:
                return bucket, within, iter([Keys(named, [])])
        return bucket, folder + access.prefix, chain([first], listings)
    raise next((error for error in errors if "NoSuchKey" not in str(error)), errors[0])


class _Run:
    def __init__(
        self, bucket: Bucket, prefix: str, origin: Origin, visit: Visit, at: _Position
    ) -> None:
        self._bucket = bucket
        self._folder = prefix[: prefix.rfind("/") + 1]
        self._address = str(bucket.url()).rstrip("/")
        self._format = origin.format or "*"
        self._visit = visit
        self._at = at
        self._resume_after = at.after
        self._outages = 0

    def through(self, listings: Iterator[Keys]) -> Iterator[Found]:
        visit, done = self._visit, 0
        for page in listings:
            wanted = [each for each in page.objects if self._is_file(each.key)]
            if not page.following:
                visit.meter.total = done + sum(each.size for each in wanted)
            marks = {} if visit.is_full else visit.recall([self._mark(each) for each in wanted])
            for stored in wanted:
                if self._was_done(stored.key):
                    pass
                elif stored.version and marks.get(self._mark(stored)) == {"etag": stored.version}:
                    self._at.unchanged += 1
                else:
                    yield from self._page(stored)
                visit.meter.done = done = done + stored.size

    def _is_file(self, key: str) -> bool:
        is_folder = key.endswith(("/", "_$folder$"))
        return not is_folder and not is_clutter(key.removeprefix(self._folder))

    def _was_done(self, key: str) -> bool:
        """A resumed run lists again, since not every store sorts its keys or can start midway."""
        after = self._resume_after
        if key >= after:
            self._resume_after = ""
        return key <= after

    def _mark(self, stored: Stored) -> str:
        return f"s3 {self._format} {self._address}/{stored.key}"

    def _page(self, stored: Stored) -> Generator[Found, None, None]:
        name, visit, at = f"{self._address}/{stored.key}", self._visit, self._at
        try:
            with self._bucket.download(stored.key) as download:
                chunks = download.chunks(visit.meter)
                yield from unpack(Document(name, chunks, False, download.charset))
            self._outages = 0
        except FetchError as error:
            # A 403 may well concern this object alone.
            self._outages += error.is_outage and error.status != 403
            if self._outages == _MOST_OUTAGES_IN_A_ROW:
                raise
            yield Problem("failed", Place(name), f"could not be fetched: {error}")
        at.after, at.has_records = stored.key, at.has_records or visit.has_records
        mark = {} if visit.failures else {"etag": stored.version}
        yield Checkpoint(asdict(at), {self._mark(stored): mark})
