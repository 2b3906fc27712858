"""What the store needs of an engine, whether it runs it or someone else does."""

from typing import Protocol

Credentials = tuple[str, str]


class Endpoint(Protocol):
    @property
    def uri(self) -> str: ...

    @property
    def database(self) -> str | None:
        """None for the user's default."""

    @property
    def auth(self) -> Credentials | None: ...

    @property
    def reader_auth(self) -> Credentials | None:
        """Of a user who is meant to be able to read only."""

    @property
    def query_url(self) -> str | None:
        """Where ArcadeDB takes SQL."""


class Engine(Protocol):
    is_shared: bool
    """Other nodes may use it too, so the data folder's locks prove nothing about them."""

    def endpoint(self) -> Endpoint: ...

    def is_up(self, endpoint: Endpoint | None = None) -> bool:
        """Answers at once."""

    def restart(self, endpoint: Endpoint) -> bool:
        """False if that is not in Catalake's power."""

    def stop(self) -> None: ...
