"""The process in which SPARQL runs, since Oxigraph can only be stopped by killing it.

It imports little of Catalake, so that it starts quickly.
"""

import sys
from contextlib import suppress
from functools import lru_cache
from multiprocessing.connection import Connection

from pyoxigraph import Store

from catalake.confinement import confine, end_after
from catalake.index.rdf.answers import answer
from catalake.index.rdf.messages import Answer, Failure, Question


@lru_cache(maxsize=1)
def _opened(snapshot: str) -> Store:
    return Store.read_only(snapshot)


def _reply(question: Question) -> Answer | Failure:
    try:
        store = _opened(question.snapshot)
    except (OSError, RuntimeError) as error:
        return Failure("storage", str(error))
    try:
        return answer(store, question)
    except SyntaxError as error:
        return Failure("syntax", str(error))
    except (OSError, RuntimeError, ValueError) as error:
        # RocksDB names the file that it cannot read.
        is_damage = question.snapshot in str(error) or str(error).startswith("Corruption")
        return Failure("storage" if is_damage else "evaluation", str(error))


def main(descriptor: int) -> None:
    confine()
    with Connection(descriptor) as connection, suppress(EOFError):
        connection.send(None)
        while True:
            question = connection.recv()
            end_after(question.seconds)
            connection.send(_reply(question))
            end_after(None)


if __name__ == "__main__":
    main(int(sys.argv[1]))
