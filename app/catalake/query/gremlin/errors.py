"""The ways in which a traversal fails."""

from catalake.errors import QueryError


class RefusedError(QueryError):
    """The traversal may be good Gremlin, but uses something that Catalake does not run."""


class StepError(Exception):
    """Raised where the step is not known. It becomes a QueryError that names and places it."""
