"""Tries out what DB_READER_USER can do, and leaves nothing behind."""

from collections.abc import Iterator

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError

from catalake.errors import UnavailableError
from catalake.store.endpoints import Endpoint
from catalake.store.graph import is_passing
from catalake.store.outside import CONNECT_SECONDS
from catalake.store.statements import statements

_CANNOT_READ = "DB_READER_USER cannot read the catalog"


def connect_reader(endpoint: Endpoint) -> neo4j.Driver:
    return neo4j.GraphDatabase.driver(
        endpoint.uri, auth=endpoint.reader_auth, connection_timeout=CONNECT_SECONDS
    )


def fault(endpoint: Endpoint, *, may_write: bool) -> str | None:
    """Why public queries cannot run as the reader."""
    try:
        with (
            connect_reader(endpoint) as driver,
            driver.session(database=endpoint.database) as session,
        ):
            if session.run(statements()["probe_read"]).value() != [1]:
                return _CANNOT_READ
            return None if may_write else next(_rights_to_write(session), None)
    except (DriverError, Neo4jError, OSError, ValueError) as error:
        if isinstance(error, AuthError):
            return "the database refuses DB_READER_USER with DB_READER_PASS"
        if isinstance(error, Neo4jError) and not is_passing(error):
            return _CANNOT_READ
        raise UnavailableError("The database does not answer.") from error


def _rights_to_write(session: neo4j.Session) -> Iterator[str]:
    """ArcadeDB grants each action on each type by itself, and tells no user their own rights."""
    for kind, listing in (("vertex", "probe_labels"), ("edge", "probe_edge_types")):
        for label in sorted(session.run(statements()[listing]).value()):
            quoted = "`" + label.replace("`", "``") + "`"
            for action in ("create", "delete", "update"):
                text = statements()[f"probe_{kind}_{action}"].replace("LABEL", quoted)
                if _is_allowed(session, text, commit=action == "update"):
                    yield f"DB_READER_USER can {action} records of the type {label}"
    # No type can have a comma in its name, but the right to make one is checked first.
    if _is_allowed(session, statements()["probe_vertex_create"].replace("LABEL", "`a,b`")):
        yield "DB_READER_USER can change the schema"


def _is_allowed(session: neo4j.Session, text: str, *, commit: bool = False) -> bool:
    """A failure for any other reason than a missing right counts as allowed."""
    transaction = session.begin_transaction()
    try:
        has_written = bool(transaction.run(text).values())
        if commit:
            transaction.commit()
    except Neo4jError as error:
        if is_passing(error):
            raise
        return error.code != "Neo.ClientError.Security.Forbidden"
    finally:
        transaction.close()
    return has_written
