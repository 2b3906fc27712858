"""Prints docs/questions.md from cypher/questions.yaml."""

import yaml

from catalake import bundled

TITLES = {
    title.lower(): title for title in ("Cypher", "GraphQL", "Gremlin", "SPARQL", "SQL", "MQL")
}
INTRODUCTION = """\
# Ten questions in six languages

Each question is written in every language that can express it, and all give the same answer. They
run as they are on the demo catalog: `catalake query LANGUAGE -` reads one from standard input.
MQL sees no edges and does not group, and GraphQL offers only what its schema has.
"""


def questions() -> list[dict[str, str]]:
    return yaml.safe_load((bundled.folder("cypher") / "questions.yaml").read_bytes())


def guide() -> str:
    sections = [INTRODUCTION]
    for entry in questions():
        sections.append(f"## {entry.pop('question')}\n")
        sections += (f"{TITLES[name]}:\n\n```{name}\n{text}```\n" for name, text in entry.items())
    return "\n".join(sections)


if __name__ == "__main__":
    print(guide(), end="")
