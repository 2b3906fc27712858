"""What SPARQL refuses, how it reports errors, and how it is kept within its limits."""

import io
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest
import rdflib
from rdflib.query import Result

from catalake.errors import QueryError
from catalake.index.rdf.messages import RESULTS_JSON, Question
from catalake.query import sparql
from catalake.query.limits import Deadline, Limits
from catalake.query.sparql import workers
from catalake.query.sparql.description import GRAPH_FORMATS, TABLE_FORMATS
from catalake.query.sparql.rewriting import Rewritten
from support.process import has_ended, wait_for
from support.xml import datacite

NUMBERS = " ".join(map(str, range(100)))
ENDLESS = (
    f"SELECT (COUNT(*) AS ?n) {{ {''.join(f'VALUES ?{v} {{ {NUMBERS} }}' for v in 'abcdef')} }}"
)
HUNDRED = f"{{ VALUES ?n {{ {NUMBERS} }} }}"


def refusal(server, query):
    response = server.http.post("/sparql", data={"query": query})
    assert response.status_code == 400, response.text
    [error] = response.json()["errors"]
    return error


def rows(lake, query, **limits):
    return sparql.run(lake.catalog, query, {}, Limits(**limits)).rows


def workers_of(process):
    children = [child for child in process.children() if not has_ended(child)]
    return [child for child in children if "catalake.index.rdf.worker" in child.cmdline()]


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/"
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    "query",
    [
        "INSERT DATA { <urn:a:s> <urn:a:p> 1 }",
        "# a comment\n dElEtE\tWHERE { ?s ?p ?o }",
        "DELETEWHERE{?s ?p ?o}",
        r"\u0044ROP ALL",
        "PREFIX a: <urn:a:> WITH a:g DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
        "ASK {} ; CLEAR ALL",
        "LOAD <URL>",
        "ASK { SERVICE <URL> {} }",
        "ASK { sErViCe # a comment\n SILENT <URL> {} }",
        "ASK { # a comment\rSERVICE <URL> {} }",
        "ASK{SERVICESILENT<URL>{}}",
        "ASK { ?s ?p 1SERVICE<URL>{} }",
        "ASK { ?s ?p ?o.SERVICE<URL>{} }",
        r"ASK { \u0053ERVI\U00000043E <URL> {} }",
        "PREFIX : <URL> ASK { SERVICE:x {} }",
        "ASK { FILTER EXISTS { BIND ('''#'a''' AS ?x) SERVICE <URL> {} } }",
        "SELECT * FROM <URL> {}",
        "SELECT*fromnamed<URL>{}",
        r"ASK FR\u004FM <URL> {}",
    ],
)
def test_refused(demo, listener, query):
    error = refusal(demo, query.replace("URL", listener))
    assert "is not allowed" in error["detail"]
    assert error["meta"]["line"]


@pytest.mark.parametrize(
    "query",
    [
        "PREFIX : <URL> ASK { FILTER(1<2)SERVICE:x#>\n{} }",
        "ASK { FILTER(1<2)#>'''\nSERVICE <URL> {} #'''\n}",
        "PREFIX : <URL> PREFIX SERVICE: <URL> ASK { SERVICE:x {} }",
        "PREFIX : <URL> ASK { ?s ?p :a.b.SERVICE :x {} }",
    ],
)
def test_a_keyword_that_looks_like_part_of_another_token(demo, listener, query):
    assert "Syntax error" in refusal(demo, query.replace("URL", listener))["detail"]


@pytest.mark.skipif(sys.platform != "linux", reason="seccomp is a feature of Linux")
def test_a_worker_cannot_connect_even_without_the_guard(lake, listener):
    text = f"SELECT * {{ SERVICE <{listener}> {{ ?s ?p ?o }} }}"
    with lake.catalog.rdf.snapshot() as path:
        question = Question(str(path), text, "http://a.example", {}, RESULTS_JSON, None, 9, 999, 30)
        reply = workers.ask(question, Deadline(30))
    assert reply.kind == "evaluation"
    assert "denied" in reply.message


def test_the_same_words_can_be_searched(lake):
    title = 'Delete from "Self-Service"; LOAD <all> #1\\2'
    lake.ingest(datacite("10.1234/a", title), datacite("10.1234/b", "Other"))
    query = f"""PREFIX service: <http://purl.org/dc/terms/>  # not a SERVICE, nor DELETE
        \\u0053ELECT ?service ?delete (schema:Service AS ?from) {{
          ?r service:title ?service , {json.dumps(title)} BIND (<urn:service:delete> AS ?delete)
          FILTER (REGEX(?service, 'self-service', 'i') && CONTAINS(?service, '''Delete from'''))
        }}"""
    assert rows(lake, query) == [[title, "urn:service:delete", "https://schema.org/Service"]]


@pytest.mark.parametrize(
    ("query", "line", "column", "words"),
    [
        ("SELEC * {}", 1, 1, "'SELEC' is not expected"),
        ("SELECT * {\n  ?é ?b }\nLIMIT 1", 2, 9, "'}' is not expected"),
        ("SELECT * {\r\n ?s ?p '''a\nb''' FILTR (?s) }", 3, 6, "'FILTR' is not expected"),
        ("SELECT (STR(record:MTIzNDU2Nzg5MDEy) AS 5) {}", 1, 41, "'5' is not expected"),
        ("SELECT * { ?s ?p ?o \n", 1, 20, "ends too early"),
        ("ASK{?s(a|a)+?o.FILTER(?o=)}", 1, 26, "')' is not expected"),
        ("ASK {?s ?p <http://[x>}", 1, 12, "IRI parsing failed"),
        ("# nothing", 1, 10, "ends too early"),
        ("ASK {\n ?s dc:title ?o }", 2, 5, "prefix dc: is not declared"),
        ("ASK { ?s ?p 'open }", 1, 13, "never closed"),
        ("SELECT ?x {} GROUP BY ?y", 1, 23, "variable that is unbound"),
    ],
)
def test_errors_name_their_position(demo, query, line, column, words):
    error = refusal(demo, query)
    assert words in error["detail"]
    assert error["meta"] == {"line": line, "column": column}


def test_other_errors(lake):
    with pytest.raises(QueryError, match="urn:a:f"):
        rows(lake, "SELECT (<urn:a:f>(1) AS ?x) {}")
    with pytest.raises(QueryError, match="longer than 5"):
        rows(lake, "ASK { }", characters=5)
    with pytest.raises(QueryError, match="not a Unicode character"):
        Rewritten("ASK { ?s ?p '\udc80' }", "http://a.example")
    with pytest.raises(QueryError, match="nested too deeply"):
        rows(lake, f"ASK {'{' * 30_000}{'}' * 30_000}")
    assert rows(lake, "ASK {}") == [[True]]


def test_cut_results_are_valid_and_say_so(lake):
    def count(media_type, limits):
        is_graph = media_type in GRAPH_FORMATS
        query = ("CONSTRUCT { <urn:a:s> <urn:a:p> ?n }" if is_graph else "SELECT *") + HUNDRED
        answer = sparql.answer(lake.catalog, query, limits, media_type, media_type)
        assert len(answer.body) <= limits.result_bytes
        if is_graph:
            return len(rdflib.Graph().parse(data=answer.body, format=media_type)), answer.truncated
        return len(Result.parse(io.BytesIO(answer.body), content_type=media_type)), answer.truncated

    for media_type in TABLE_FORMATS | GRAPH_FORMATS:
        assert count(media_type, Limits(rows=100)) == (100, False)
        assert count(media_type, Limits(rows=99)) == (99, True)
        kept, truncated = count(media_type, replace(Limits(), result_bytes=1000))
        assert 0 < kept < 100
        assert truncated


def test_a_cut_result_over_http(demo):
    response = demo.http.get("/sparql", params={"query": "SELECT * { ?a ?b ?c . ?d ?e ?f }"})
    assert response.headers["Catalake-Truncated"] == "true"
    assert response.json()["truncated"] is True
    assert len(response.json()["results"]["bindings"]) == 1000


def test_a_worker_is_reused_and_killed_at_the_deadline(lake, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_TO_RETIRE", 1000)
    workers.end_idle()
    rows(lake, "ASK {}")
    [worker] = workers_of(psutil.Process())
    rows(lake, "ASK {}")
    assert workers_of(psutil.Process()) == [worker]
    with pytest.raises(QueryError, match="time limit"):
        rows(lake, ENDLESS, seconds=0.5)
    assert has_ended(worker)
    assert workers_of(psutil.Process()) == []
    assert rows(lake, "ASK {}") == [[True]]


def test_a_worker_that_died_while_idle_is_replaced(lake):
    for worker in wait_for(lambda: rows(lake, "ASK {}") and workers_of(psutil.Process())):
        worker.kill()
        wait_for(lambda worker=worker: has_ended(worker) and worker.num_threads() == 1)
    assert rows(lake, "ASK {}") == [[True]]


def test_memory_is_capped(lake):
    steps = "".join(f"BIND (CONCAT({f'?v{n}, ' * 15}?v{n}) AS ?v{n + 1})" for n in range(7))
    query = f"SELECT (STRLEN(?v7) AS ?n) {{ BIND ('{'x' * 8}' AS ?v0) {steps} }}"
    with pytest.raises(QueryError, match="MB of memory"):
        rows(lake, query, seconds=120)


def test_search_answers_beside_a_runaway_query(lake):
    lake.ingest(datacite("10.1234/a", "Alder"))
    workers.end_idle()
    with ThreadPoolExecutor() as pool:
        runaway = pool.submit(rows, lake, ENDLESS, seconds=120)
        [worker] = wait_for(lambda: workers_of(psutil.Process()))
        wait_for(lambda: worker.cpu_times().user > 0.5)
        assert lake.search("alder") == ["Alder"]
        assert rows(lake, "ASK { ?r dcterms:title 'Alder' }") == [[True]]
        worker.kill()
        assert isinstance(runaway.exception(), QueryError)


def test_a_busy_worker_ends_with_a_killed_catalake(lake):
    with lake.catalog.rdf.snapshot() as path:
        question = Question(
            str(path), ENDLESS, "http://a.example", {}, RESULTS_JSON, None, 1, 9, 150
        )
        script = (
            "from catalake.query.sparql.workers import Deadline, Question, ask;"
            f"ask({question!r}, Deadline(150))"
        )
        with subprocess.Popen([sys.executable, "-c", script]) as parent:
            try:
                [worker] = wait_for(lambda: workers_of(psutil.Process(parent.pid)))
                wait_for(lambda: worker.cpu_times().user > 0.5)
            finally:
                parent.kill()
        assert wait_for(lambda: has_ended(worker))
