"""Requests to a bucket of an S3-compatible store."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import quote, unquote_plus

import httpx
from lxml import etree

from catalake.sources import addresses
from catalake.sources.answers import Answer, FetchError, Head, PassingError
from catalake.sources.s3.access import Access
from catalake.sources.web import Download, WebClient

KEYS_PER_LISTING = 1000
MAX_EMPTY_LISTINGS = 1000
# Answers with these statuses name their cause in the body.
_EXPLAINED = (301, 400, 403, 404)
_ERROR_BYTES = 8192


class Stored(NamedTuple):
    key: str
    size: int
    version: str
    """Changes with the content. "" if the store does not tell."""


class Keys(NamedTuple):
    objects: list[Stored]
    following: addresses.Parameters
    """The parameters that ask for the next page, if there is one."""


class _WrongRegionError(FetchError):
    pass


class Bucket:
    def __init__(self, web: WebClient, access: Access, path: str) -> None:
        self._web = web
        self._access = access
        self._path = path

    def url(self, key: str | None = None) -> httpx.URL:
        path = self._path or "/"
        if key is not None:
            # A URL would lose a segment of dots; `Access.sign` restores it.
            steps = [
                step if step.strip(".") else "%2E" * len(step) for step in quote(key).split("/")
            ]
            path = "/".join([self._path, *steps])
        return self._access.url.copy_with(userinfo=b"", raw_path=path.encode(), fragment=None)

    def listings(self, prefix: str) -> Iterator[Keys]:
        following: addresses.Parameters = []
        seen: set[int] = set()
        empty = 0
        while True:
            page = self._listing(prefix, following)
            empty = 0 if page.objects else empty + 1
            signs = {hash(each) for each in (*page.following, *page.objects[-1:])}
            if signs & seen or empty > MAX_EMPTY_LISTINGS:
                raise FetchError("the listing runs in a loop", 200)
            seen |= signs
            yield page
            if not (following := page.following):
                return

    @contextmanager
    def download(self, key: str) -> Iterator[Download]:
        with self._web.stream(self.url(key), tolerate=_EXPLAINED) as download:
            if download.status in _EXPLAINED:
                raise self._refusal(download, download.opening(_ERROR_BYTES))
            yield download

    def _listing(self, prefix: str, following: addresses.Parameters) -> Keys:
        asked = [("list-type", "2"), ("encoding-type", "url"), ("max-keys", str(KEYS_PER_LISTING))]
        asked += [("prefix", prefix)] if prefix else []
        url = addresses.with_parameters(self.url(), asked + following)
        try:
            return self._web.fetch_as(self._keys, url, tolerate=_EXPLAINED)
        except _WrongRegionError:
            return self._web.fetch_as(self._keys, url, tolerate=_EXPLAINED)

    def _keys(self, answer: Answer) -> Keys:
        opening = answer.body.read(_ERROR_BYTES)
        if answer.status in _EXPLAINED:
            raise self._refusal(answer, opening)
        if b"ListBucketResult" not in opening:
            kind = PassingError if self._access.has_listed else FetchError
            raise kind("the answer is not the listing of a bucket", answer.status)
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        try:
            root = etree.fromstring(answer.read(), parser)
        except etree.XMLSyntaxError:
            raise PassingError("the listing is cut short or damaged", answer.status) from None
        self._access.has_listed = True
        is_encoded = root.findtext("{*}EncodingType") == "url"
        objects = [_stored(entry, is_encoded) for entry in root.iterfind("{*}Contents")]
        if token := root.findtext("{*}NextContinuationToken"):
            following = [("continuation-token", token)]
        else:
            # A store that knows only the first version of the listing.
            following = [("marker", last.key) for last in objects[-1:]]
        truncated = root.findtext("{*}IsTruncated", "true" if token else "false").strip().lower()
        if truncated != "false" and not following:
            raise FetchError("the listing is incomplete and does not say how it goes on", 200)
        return Keys(objects, [] if truncated == "false" else following)

    def _refusal(self, head: Head, body: bytes) -> FetchError:
        """Of the body only single words are passed on, since it may repeat the access key."""

        def told(name: str) -> str:
            found = re.search(rf"<{name}>([\w.:-]{{1,255}})<", body.decode("latin-1"), re.ASCII)
            return found[1] if found else ""

        detail = told("Code")
        if endpoint := told("Endpoint"):
            detail += f"; the bucket's address is at {endpoint}"
        elif head.status == 403 and not self._access.is_signed:
            detail += "; give the access key as the username and its secret as the password"
        error = head.refusal(detail.strip("; "))
        if self._access.moves_to(head.headers.get("x-amz-bucket-region") or told("Region")):
            return _WrongRegionError(str(error), error.status)
        return error


def _stored(entry: etree._Element, is_encoded: bool) -> Stored:
    key, size, modified, tag = (
        entry.findtext(f"{{*}}{name}", "") for name in ("Key", "Size", "LastModified", "ETag")
    )
    return Stored(
        unquote_plus(key) if is_encoded else key,
        int(size) if re.fullmatch("[0-9]{1,18}", size) else 0,
        tag.strip('"') or (modified and f"{modified} {size}"),
    )
