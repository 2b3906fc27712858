"""What is to be harvested, from an origin's address, format and options."""

import re
from dataclasses import dataclass, field
from typing import Self

import httpx

from catalake.errors import UsageError
from catalake.sources import addresses
from catalake.sources.oai import dates
from catalake.sources.visit import Origin

_OWN = ("verb", "metadataprefix", "set", "from", "until", "identifier", "resumptiontoken")


@dataclass(frozen=True)
class Scope:
    base: httpx.URL = field(repr=False)
    format: str
    sets: list[str]
    """The whole repository is the one set ""."""
    start: str
    end: str
    others: addresses.Parameters = field(repr=False)

    @classmethod
    def of(cls, origin: Origin) -> Self:
        url = addresses.parse(origin.location)
        pasted = addresses.parameters_of(url)

        def values(name: str) -> list[str]:
            """An option goes before what a pasted address says."""
            for given in (origin.options, pasted):
                if found := [text.strip() for key, text in given if key.lower() == name and text]:
                    return list(dict.fromkeys(found))
            return []

        def value(name: str) -> str:
            if len(values(name.lower())) > 1:
                raise UsageError(f"The option {name} can be given only once.")
            return "".join(values(name.lower()))

        if value("resumptionToken") or value("identifier"):
            raise UsageError(
                "The method oai-pmh harvests whole lists. Leave out resumptionToken and "
                "identifier, or fetch that one answer with the method get."
            )
        prefix = origin.format or value("metadataPrefix")
        if prefix == "dataasee" or not re.fullmatch(r"[\w.!~*'():+-]{0,255}", prefix):
            raise UsageError(f"The format {prefix[:80]!r} is no metadata prefix of OAI-PMH.")
        start, end = _date("from", value("from")), _date("until", value("until"))
        if end and dates.first_second(start) > dates.last_second(end):
            raise UsageError(f"from ({start}) is after until ({end}).")
        kept = [
            part
            for part in url.query.split(b"&")
            if part and part.partition(b"=")[0].decode().lower() not in _OWN
        ]
        base = url.copy_with(query=b"&".join(kept) or None, fragment=None)
        others = [(key, text) for key, text in origin.options if key.lower() not in _OWN]
        return cls(base, prefix, values("set") or [""], start, end, others)

    @property
    def name(self) -> str:
        return addresses.public_url(str(self.base))

    @property
    def format_key(self) -> str:
        return f"format {self.name}"

    def list_key(self, prefix: str, set_name: str) -> str:
        own = {"metadataPrefix": prefix, "set": set_name, "from": self.start, "until": self.end}
        given = [*(pair for pair in own.items() if pair[1]), *sorted(self.others)]
        return f"oai-pmh {addresses.public_url(str(addresses.with_parameters(self.base, given)))}"


def _date(name: str, text: str) -> str:
    stamp = dates.parse(text, is_end=name == "until")
    if text and not stamp:
        raise UsageError(
            f"{name} must be a date such as 2024-01-31 or 2024-01-31T12:00:00Z, not {text[:80]!r}."
        )
    return stamp
