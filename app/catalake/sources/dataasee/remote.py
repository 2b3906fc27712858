"""Another catalog's API, of whose answers nothing is taken for granted."""

import json
import re
from collections.abc import Container
from typing import Any

from catalake.model.record import Json
from catalake.sources import addresses
from catalake.sources.web import Answer, PassingError, WebClient

NOT_OFFERED = (400, 403, 404, 405, 406, 501)


def part(value: Any, *keys: str) -> Any:
    """What lies under these keys, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _parsed(answer: Answer) -> Any:
    try:
        return json.loads(answer.read()) if answer.status < 300 else None
    except (ValueError, RecursionError):
        return None


def _page(answer: Answer) -> Json:
    body: Json = _parsed(answer)
    if not isinstance(part(body, "data"), list):
        raise PassingError("the answer is not a list in the JSON of DatAasee's API")
    return body


class Remote:
    def __init__(self, client: WebClient, location: str) -> None:
        self.name = addresses.public_url(location)
        self._client = client
        self._url = addresses.parse(location)
        path = self._url.raw_path.decode().partition("?")[0]
        self._path = re.sub(r"(?:/api/v1)?/*$", "", path, count=1) + "/api/v1/"

    def _address(self, route: str, parameters: Json) -> str:
        pairs = [(name, str(value)) for name, value in parameters.items()]
        return str(addresses.with_parameters(self._url.copy_with(path=self._path + route), pairs))

    def page(self, route: str, **parameters: object) -> Json:
        """An answer whose `data` is a list."""
        return self._client.fetch_as(_page, self._address(route, parameters))

    def optional(
        self, route: str, refusals: Container[int] = (*NOT_OFFERED, 500), /, **parameters: object
    ) -> Any:
        """None if the server does not offer it."""
        return self._client.fetch_as(_parsed, self._address(route, parameters), tolerate=refusals)
