"""What a job is asked to do. The graph gets the public part, and the data folder the rest."""

import json
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, quote, unquote

from catalake import sources
from catalake.catalog import Catalog
from catalake.errors import CatalakeError, UsageError
from catalake.model.formats import FAMILY_OF
from catalake.model.record import Json
from catalake.sources.get import public_url
from catalake.sources.visit import Origin
from catalake.store.files import write_private
from catalake.store.folder import DataFolder
from catalake.store.presence import is_present

SECONDS_FOR_ITS_NODE = 600

_SHORTEST_SECRET = 4
# Neo4j indexes no longer text than about twice this.
LONGEST_NAME = 4095


@dataclass(frozen=True)
class Request:
    locations: Sequence[str] = field(repr=False)
    source: str | None = None
    rights: str | None = None
    steward: str | None = None
    full: bool = False
    """The input is all that the source has, so what it lacks is deleted."""
    allow_mass_deletion: bool = False
    method: str | None = None
    format: str | None = None
    options: str = field(default="", repr=False)
    """A query string, such as `set=a&from=2020-01-01`."""
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    crosswalks: str | None = None
    kind: Literal["ingest", "reprocess", "removal"] = "ingest"

    @staticmethod
    def format_named(text: str | None) -> str | None:
        """Our own names go in any letter case. A server's prefix stays as it is written."""
        return text.lower() if text and text.lower() in (*FAMILY_OF, "dataasee") else text or None

    def option(self, name: str) -> list[str]:
        return [value for key, value in self._options() if key == name]

    def _options(self) -> list[tuple[str, str]]:
        return parse_qsl(self.options.lstrip("?"))

    def origins(self) -> list[Origin]:
        details = (self.format, self._options(), self.username, self.password)
        return [
            Origin(at, self.method or sources.method_for(at), *details) for at in self.locations
        ]

    def check(self) -> None:
        for origin in self.origins():
            sources.check_origin(origin)
        if any(
            len(name.encode()) > LONGEST_NAME for name in by_source(self.locations, self.source)
        ):
            raise UsageError(
                f"A source's name may have {LONGEST_NAME} bytes. Give it a shorter one."
            )
        if self.full and (self.option("from") or self.option("until")):
            raise UsageError("A full run asks for everything, so it takes no from or until.")

    def by_source(self) -> list["Request"]:
        grouped = by_source(self.locations, self.source)
        return [replace(self, source=name, locations=tuple(at)) for name, at in grouped.items()]

    def public(self) -> "Request":
        return replace(
            self,
            locations=tuple(map(sources.default_name, self.locations)),
            options=public_url(f"?{self.options}").lstrip("?"),
            username=None,
            password=None,
            crosswalks=None,
        )

    def anywhere(self) -> "Request":
        """The same request for a process with another working directory."""
        return replace(
            self,
            locations=tuple(_absolute(at) if _is_path(at) else at for at in self.locations),
            crosswalks=self.crosswalks and _absolute(self.crosswalks),
        )

    def private_texts(self) -> list[str]:
        """Folders and secrets, which a message may quote and the graph must not hold."""
        paths = [*filter(_is_path, self.locations), *filter(None, [self.crosswalks])]
        folders = {f"{parent}/" for path in paths if (parent := Path(path).parent).name}
        secrets = {s for s in self._secrets() if len(s) >= _SHORTEST_SECRET}
        spellings = {spelled for s in secrets for spelled in (s, unquote(s), quote(s, safe=""))}
        return [*folders, *spellings]

    def _secrets(self) -> Iterator[str]:
        yield self.password or ""
        for url in (*self.locations, f"?{self.options}"):
            address, _, query = url.partition("?")
            if public_url(address) != address:
                yield address.partition("://")[2].rpartition("@")[0].rpartition(":")[2]
            for pair in query.split("&"):
                if not public_url(f"?{pair}"):
                    yield pair.partition("=")[2]


def _is_path(location: str) -> bool:
    return sources.method_for(location) == "file"


def _absolute(path: str) -> str:
    """A link is followed anew by each run, but /dev/stdin means something else to each process."""
    is_of_this_process = path.startswith(("/dev/", "/proc/"))
    return str(Path(path).resolve() if is_of_this_process else Path(path).absolute())


def _is_pipe(location: str) -> bool:
    path = Path(location)
    return location.startswith("/proc/") or (
        path.exists() and not (path.is_file() or path.is_dir())
    )


def source_name(text: str) -> str:
    return public_url(text.encode(errors="replace").decode())


def by_source(locations: Sequence[str], source: str | None) -> dict[str, list[str]]:
    given = source and source_name(source)
    grouped = defaultdict(list)
    for location in locations:
        grouped[given or sources.default_name(location)].append(location)
    return grouped


def _from_json(fields: Json) -> Request:
    return replace(Request(**fields), locations=tuple(fields["locations"]))


def keep(folder: DataFolder, key: str, request: Request) -> str:
    """Gives the text for the graph, after putting what it must not hold into the folder."""
    whole, public = request.anywhere(), request.public()
    # A pipe cannot be read a second time.
    if whole != public and not any(map(_is_pipe, filter(_is_path, whole.locations))):
        folder.secrets.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_private(folder.secrets / f"{key}.json", json.dumps(asdict(whole)))
    else:
        discard(folder, key)
    return json.dumps({"public": asdict(public), "isWhole": whole == public, "node": folder.node})


def public_part(text: str) -> Request:
    return _from_json(json.loads(text)["public"])


def fetch(folder: DataFolder, key: str, text: str) -> Request:
    if json.loads(text)["isWhole"]:
        return public_part(text)
    try:
        return _from_json(json.loads((folder.secrets / f"{key}.json").read_bytes()))
    except (OSError, ValueError) as error:
        raise CatalakeError(
            "The job needs a path, a pipe or credentials that this node does not have. No backup "
            "holds them, and nodes share them only through DL_SECRETS; add the source again."
        ) from error


def is_for_another_node(catalog: Catalog, key: str, text: str) -> bool:
    """Only the node that was asked has the rest of it, and that node may yet come back."""
    stored, folder = json.loads(text), catalog.folder
    return (
        catalog.graph.engine.is_shared
        and not stored["isWhole"]
        and not (folder.secrets / f"{key}.json").exists()
        and stored.get("node", folder.node) != folder.node
        and is_present(catalog.graph.run, stored["node"], SECONDS_FOR_ITS_NODE)
    )


def uploads_in(folder: DataFolder) -> Path:
    """Among the secrets, so that each node that can take a job also has its file."""
    return folder.secrets / "uploads"


def discard(folder: DataFolder, key: str) -> None:
    (folder.secrets / f"{key}.json").unlink(missing_ok=True)
    shutil.rmtree(uploads_in(folder) / key, ignore_errors=True)
