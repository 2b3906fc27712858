"""Prints the table of docs/records.md from the record model."""

from catalake.model.record import PROPERTIES, camel_case


def table() -> str:
    lines = ["| Property | Meaning | Parts of an entry | Lists in the graph |", "|---|---|---|---|"]
    for about in PROPERTIES:
        parts = [camel_case(part) for part in about.entry._fields] if about.entry else []
        cells = [", ".join(f"`{name}`" for name in names) for names in (parts, about.columns)]
        lines.append(f"| `{about.key}` | {about.comment} | {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
