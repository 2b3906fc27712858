"""The same question gets the same answer in every language."""

import runpy

import pytest

from catalake import query
from catalake.ingest import pipeline
from catalake.query.limits import Limits
from support.process import ROOT
from support.reading import built_in_reader
from support.xml import datacite, oai

GUIDE = runpy.run_path(str(ROOT / "tools/question_guide.py"))
QUESTIONS = {entry.pop("question"): entry for entry in GUIDE["questions"]()}

# What the questions ask of the demo catalog, and what they ask of the corpus instead.
ON_THE_CORPUS = {
    "Doe, Jo": "Fenner, Martin",
    "10.5072/example.alder.1.v2": "10.5438/0012",
    "10.5072/example.alder": "DE-Mb112/lido-obj20344012",
    "'demo'": "'dc'",
    '"demo"': '"dc"',
}


def rows_in(value):
    """The innermost objects of an answer, each as the tuple of its values."""
    items = list(value.values()) if isinstance(value, dict) else value
    if items and not isinstance(items[0], dict | list):
        return [tuple(items)]
    return [row for item in items for row in rows_in(item)]


def answer(question, ask, has_sql=True):
    answers = {
        language: sorted(rows_in(ask(language, text)))
        for language, text in QUESTIONS[question].items()
        if has_sql or language != "sql"
    }
    assert answers["cypher"], question
    for language, rows in answers.items():
        assert rows == answers["cypher"], (question, language)
    return answers["cypher"]


def test_the_guide_is_made_from_the_questions():
    assert len(QUESTIONS) == 10
    assert (ROOT / "docs/questions.md").read_text("utf-8") == GUIDE["guide"]()


@pytest.mark.both_engines
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_languages_agree_on_the_demo(demo, question):
    def ask(language, text):
        body = demo.get("metadata", language=language, query=text)
        assert not body["meta"]["truncated"]
        return body["data"]["attributes"]["result"]

    assert answer(question, ask, has_sql="DB_URI" not in demo.env)


def test_they_agree_on_the_corpus_and_after_an_update_and_a_deletion(corpus, lake):
    def ask(language, text):
        for old, new in ON_THE_CORPUS.items():
            text = text.replace(old, new)
        table = query.run(language, lake.catalog, text, {}, Limits(seconds=120))
        assert not table.truncated
        return table.rows

    def answers():
        return {question: answer(question, ask) for question in QUESTIONS}

    folders = [str(corpus / name) for name in ("datacite", "dc", "marc", "mods", "lido", "oai")]
    pipeline.ingest(lake.catalog, built_in_reader(), pipeline.Request(folders))
    before = answers()

    open_licence = "<language>en</language><rightsList><rights>CC-BY-4.0</rights></rightsList>"
    corrected = datacite("10.5438/0012", "Sediment", year=2015, more=open_licence)
    assert lake.ingest(corrected, source="datacite").counts["updated"] == 1
    updated = answers()
    assert sum(before[question] != updated[question] for question in QUESTIONS) >= 5

    gone = {"datacite": "oai:zenodo.org:10357859", "lido": "DE-Mb112/lido-obj20344012,T,001"}
    for source, identifier in gone.items():
        assert lake.ingest(oai((identifier, None)), source=source).counts["deleted"] == 1
    deleted = answers()
    assert sum(updated[question] != deleted[question] for question in QUESTIONS) >= 4
