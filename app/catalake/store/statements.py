"""The store's Cypher statements, by name, from `cypher/`."""

import re
from functools import cache

from catalake import bundled
from catalake.model.edges import EDGE_TYPES


@cache
def statements() -> dict[str, str]:
    named: dict[str, str] = {}
    for path in sorted(bundled.folder("cypher").glob("*.cypher")):
        _, *parts = re.split(r"^// name: (\w+)\n", path.read_text("utf-8"), flags=re.MULTILINE)
        for name, text in zip(parts[::2], parts[1::2], strict=True):
            text = re.sub(r"^//.*\n", "", text, flags=re.MULTILINE)
            if "EDGE_TYPE" in text:
                named |= {f"{name}:{kind}": text.replace("EDGE_TYPE", kind) for kind in EDGE_TYPES}
            else:
                named[name] = text
    return named
