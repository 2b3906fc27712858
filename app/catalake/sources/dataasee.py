"""The `dataasee` method: the records of DatAasee 0.5 or of another Catalake."""

from collections.abc import Iterator

from catalake.sources.visit import Found, Origin, Visit


def entries(origin: Origin, visit: Visit) -> Iterator[Found]:
    raise NotImplementedError
