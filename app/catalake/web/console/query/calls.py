"""A query as a call of its language's public route, in curl and in Python."""

import json
import shlex


def _is_dialect(text: str) -> bool:
    # Strawberry takes long to load, and most commands do not need it.
    from catalake.query.graphql import dialect, guard

    return dialect.is_used_in(guard.parsed(text))


def _curl(url: str, options: list[str], body: str) -> str:
    """The shell leaves a quoted here-document as it is, so the query stays readable."""
    end = "QUERY"
    while end in body:
        end += "_"
    return f"{shlex.join(['curl', url, *options])} <<'{end}'\n{body}\n{end}\n"


def _python(url: str, method: str, arguments: str, text: str) -> str:
    lines = "".join(f"    {line!r}\n" for line in text.splitlines(keepends=True))
    return (
        f"import requests\n\nquery = (\n{lines})\n"
        f"response = requests.{method}({url!r}, {arguments})\n"
        "response.raise_for_status()\nprint(response.json())\n"
    )


def calls(origin: str, language: str, text: str) -> dict[str, str]:
    url, method, body = f"{origin}/{language}", "post", text
    if language == "sparql":
        options = ["-H", "Accept: application/json", "--data-urlencode", "query@-"]
        arguments = "data={'query': query}, headers={'Accept': 'application/json'}"
    elif language == "graphql" and _is_dialect(text):
        url, method = f"{origin}/api/v1/metadata?language=graphql", "get"
        options, arguments = ["--get", "--data-urlencode", "query@-"], "params={'query': query}"
    else:
        key = "gremlin" if language == "gremlin" else "query"
        options = ["-H", "Content-Type: application/json", "--data-binary", "@-"]
        body, arguments = json.dumps({key: text}, ensure_ascii=False), f"json={{{key!r}: query}}"
    return {"curl": _curl(url, options, body), "python": _python(url, method, arguments, text)}
