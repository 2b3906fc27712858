"""How the ArcadeDB server in the `arcadedb-embedded` wheel is configured and launched."""

import base64
import hashlib
import importlib.util
import json
import secrets
import socket
from pathlib import Path
from typing import NamedTuple

from catalake.errors import CatalakeError
from catalake.store.files import write_private

HOST = "127.0.0.1"
DATABASE = "catalake"
ADMIN = "root"
READER = "reader"

_LOGGING = """\
handlers = java.util.logging.FileHandler
.level = WARNING
java.util.logging.FileHandler.pattern = arcadedb.log
java.util.logging.FileHandler.formatter = com.arcadedb.log.LogFormatter
java.util.logging.FileHandler.limit = 5000000
java.util.logging.FileHandler.count = 2
java.util.logging.FileHandler.append = true
"""
_LARGEST_MESSAGE = 128 * 1024 * 1024


class Endpoint(NamedTuple):
    bolt_port: int
    http_port: int
    admin_password: str
    reader_password: str

    @property
    def uri(self) -> str:
        return f"bolt://{HOST}:{self.bolt_port}"

    @property
    def database(self) -> str:
        return DATABASE

    @property
    def auth(self) -> tuple[str, str]:
        return ADMIN, self.admin_password

    @property
    def reader_auth(self) -> tuple[str, str]:
        return READER, self.reader_password

    @property
    def query_url(self) -> str:
        return f"http://{HOST}:{self.http_port}/api/v1/query/{DATABASE}"


def _free_ports() -> tuple[int, int]:
    with socket.socket() as one, socket.socket() as other:
        one.bind((HOST, 0))
        other.bind((HOST, 0))
        return one.getsockname()[1], other.getsockname()[1]


def _user(name: str, password: str, databases: dict[str, list[str]]) -> str:
    # The passwords are 256 random bits, so stretching them would only slow each connection.
    rounds, salt = 1000, secrets.token_hex(16)
    digest = base64.b64encode(
        hashlib.pbkdf2_hmac("sha256", password.encode(), salt.encode(), rounds)
    )
    hashed = f"PBKDF2WithHmacSHA256${rounds}${salt}${digest.decode()}"
    return json.dumps({"name": name, "password": hashed, "databases": databases}) + "\n"


def _group(database_access: list[str], record_access: list[str]) -> dict[str, object]:
    return {
        "resultSetLimit": -1,
        "readTimeout": -1,
        "access": database_access,
        "types": {"*": {"access": record_access}},
    }


def _write_configuration(folder: Path, endpoint: Endpoint) -> None:
    config = folder / "config"
    config.mkdir(exist_ok=True)
    # Bolt's read access mode is ignored by the engine. This group is what holds.
    groups = {
        "admin": _group(
            ["updateSecurity", "updateSchema", "updateDatabaseSettings"],
            ["createRecord", "readRecord", "updateRecord", "deleteRecord"],
        ),
        "reader": _group([], ["readRecord"]),
    }
    write_private(
        config / "server-groups.json",
        json.dumps({"version": 2, "databases": {"*": {"groups": groups}}}),
    )
    write_private(
        config / "server-users.jsonl",
        _user(ADMIN, endpoint.admin_password, {"*": ["admin"]})
        + _user(READER, endpoint.reader_password, {DATABASE: ["reader"]}),
    )
    write_private(config / "logging.properties", _LOGGING)


def _for_one_command(memory_mb: int) -> list[str]:
    """Java's best compiler takes half a minute to warm up. A large cache and a heap that is
    quick to grow pay only for many readers.
    """
    part = min(memory_mb // 4, 128)
    sizes = [f"-Xms{2 * part}m", f"-Xmn{part}m", f"-Darcadedb.maxPageRAM={part}"]
    return ["-XX:TieredStopAtLevel=1", "-XX:+UseG1GC", "-XX:GCTimeRatio=3", *sizes]


def prepare(folder: Path, memory_mb: int, *, is_lasting: bool = True) -> tuple[list[str], Endpoint]:
    """Writes fresh credentials into `folder`, and gives the command to run there."""
    # Importing the package would load a JVM bridge that we do not use.
    spec = importlib.util.find_spec("arcadedb_embedded")
    if not spec or not spec.origin:
        raise CatalakeError("The package arcadedb-embedded is not installed.")
    wheel = Path(spec.origin).parent
    bolt_port, http_port = _free_ports()
    endpoint = Endpoint(bolt_port, http_port, secrets.token_hex(32), secrets.token_hex(32))
    _write_configuration(folder, endpoint)
    settings = {
        "server.plugins": "Bolt:com.arcadedb.bolt.BoltProtocolPlugin",
        "server.defaultDatabases": f"{DATABASE}[]",
        "bolt.host": HOST,
        "bolt.port": bolt_port,
        "bolt.maxMessageSize": _LARGEST_MESSAGE,
        "bolt.packstream.maxValueLength": _LARGEST_MESSAGE,
        "server.httpIncomingHost": HOST,
        "server.httpIncomingPort": http_port,
        # Production mode hides syntax errors from clients; test mode needs the flush asked for.
        "server.mode": "test",
        "txWalFlush": 1,
        # Otherwise, while records arrive, it reads all pages every five seconds to find room.
        "bucketReuseSpaceMode": "low",
        "serverMetrics": "false",
        "opencypher.loadCsv.allowFileUrls": "false",
        "opencypher.loadCsv.allowRemoteUrls": "false",
        "polyglotEngineEnabled": "false",
        "queryMaxHeapRAM": memory_mb // 3,
        "queryMaxRangeSize": 1_000_000,
    }
    return [
        str(wheel / "jre" / "bin" / "java"),
        f"-Xmx{memory_mb}m",
        *(() if is_lasting else _for_one_command(memory_mb)),
        "-XX:+ExitOnOutOfMemoryError",
        "-XX:+UseCompactObjectHeaders",
        "--add-modules=jdk.incubator.vector",
        "--enable-native-access=ALL-UNNAMED",
        "--add-opens=java.base/java.util.concurrent.atomic=ALL-UNNAMED",
        "--add-opens=java.base/java.nio.channels.spi=ALL-UNNAMED",
        "--add-opens=java.base/java.lang=ALL-UNNAMED",
        "-Djava.awt.headless=true",
        "-Djava.net.preferIPv4Stack=true",
        "-Djava.util.logging.config.file=config/logging.properties",
        *(f"-Darcadedb.{name}={value}" for name, value in settings.items()),
        *("-cp", str(wheel / "jars" / "*")),
        "com.arcadedb.server.ArcadeDBServer",
    ], endpoint
