"""The `dataasee` method: the records of DatAasee 0.5 or of another Catalake."""

from collections.abc import Iterator
from contextlib import closing

from catalake.sources.dataasee import feed
from catalake.sources.dataasee.listing import Listing
from catalake.sources.dataasee.remote import Remote
from catalake.sources.visit import Checkpoint, Found, Origin, Visit
from catalake.sources.web import WebClient

_FINISHED = {"finished": True}


def entries(origin: Origin, visit: Visit) -> Iterator[Found]:
    if visit.cursor != _FINISHED:
        with WebClient(origin, visit) as client:
            remote = Remote(client, origin.location)
            if catalog_id := feed.offered_by(remote):
                yield from feed.follow(remote, visit, catalog_id)
            else:
                with closing(Listing(remote, visit)) as listing:
                    yield from listing.entries()
    yield Checkpoint(_FINISHED)
