import pytest

from catalake import bundled

VOCABULARIES = bundled.vocabularies()
CC = "creativecommons.org"


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("German", ["de", "deu", "ger", "GER", "de-AT", "Deutsch", "german", "ger; eng", "gereng"]),
        ("English", ["en-US", "en_GB", "English (US)", "http://lexvo.org/id/iso639-3/eng"]),
        ("Chinese", ["zh-Hant-TW", "chi"]),
        ("Norwegian", ["no"]),
        ("Undetermined", ["und", "other"]),
        ("Wolaytta", ["wal"]),
        (None, ["N/A", "unk", "see notes", "Old handwriting", "???"]),
    ],
)
def test_languages(name, texts):
    found = {text: VOCABULARIES.languages.resolve(text) for text in texts}
    assert {text: hit and hit.name for text, hit in found.items()} == dict.fromkeys(texts, name)


LICENCES = {
    "cc-by-4.0": "CC-BY-4.0",
    "CCBY4.0": "CC-BY-4.0",
    "CC BY-NC-ND 4.0": "CC-BY-NC-ND-4.0",
    f"http://{CC}/licenses/by-sa/4.0/legalcode.de": "CC-BY-SA-4.0",
    f"{CC}/licenses/by/3.0/de/deed.en": "CC-BY-3.0-DE",
    f"https://{CC}/licenses/by-nc/3.0/es/": "CC-BY-NC-3.0",
    f"Free to share (https://{CC}/licenses/by-nd/2.0/).": "CC-BY-ND-2.0",
    f"https://{CC}/publicdomain/zero/1.0/legalcode": "CC0-1.0",
    f"http://{CC}/publicdomain/mark/1.0": "Public Domain",
    "Creative Commons Attribution-NonCommercial-ShareAlike 4.0": "CC-BY-NC-SA-4.0",
    "Namensnennung - Keine Bearbeitungen 4.0 International": "CC-BY-ND-4.0",
    "Creative Commons Atribución-NoComercial-SinDerivadas 4.0": "CC-BY-NC-ND-4.0",
    "Atribuição-NãoComercial-CompartilhaIgual 4.0": "CC-BY-NC-SA-4.0",
    "Data and metadata are under CC BY 4.0": "CC-BY-4.0",
    "Apache License, Version 2.0": "Apache-2.0",
    "https://opensource.org/licenses/MIT": "MIT",
    "https://spdx.org/licenses/Zlib.html": "Zlib",
    "http://rightsstatements.org/page/InC-EDU/1.0/?language=en": "InC-EDU-1.0",
    "In Copyright": "In Copyright",
    "CC-BY": None,
    "Creative Commons Nimeä-EiKaupallinen 4.0": None,
    "The metadata are released under CC0": None,
    "This work is not in the public domain": None,
    "All rights reserved": None,
}


@pytest.mark.parametrize(("text", "name"), LICENCES.items())
def test_licences(text, name):
    found = VOCABULARIES.licenses.resolve(text)
    assert (found and found.name) == name


@pytest.mark.parametrize(
    ("texts", "name"),
    [
        (["Dataset"], "Data Set"),
        (["info:eu-repo/semantics/doctoralThesis"], "Dissertation"),
        (["info:eu-repo/semantics/conferenceObject"], "Conference Paper"),
        (["doc-type:bookPart"], "Book Chapter"),
        (["http://purl.org/coar/resource_type/c_6501"], "Journal Article"),
        (["Text", "Book"], "Book"),
        (["Other", "Software"], "Software"),
        (["Image", "Book"], "Image"),
        (["road map"], "Image"),
        (["PeerReviewed"], None),
    ],
)
def test_resource_types(texts, name):
    assert VOCABULARIES.resource_types.resolve(texts) == name


@pytest.mark.parametrize(
    ("text", "scheme", "name"),
    [
        ("530.12", "ddc", "Physics"),
        ("ddc:004", "ddc", "Computer Science"),
        ("615.1", "ddc", "Pharmacy"),
        ("[Fic]", "ddc", None),
        ("QA76.9", "lcc", "Computer Science"),
        ("QA761", "lcc", "Mathematics"),
        ("KJV4444", "lcc", "Law"),
        ("DVD 1234", "lcc", None),
        ("MLCS 2001/123", "lcc", None),
        ("FOS: Chemical sciences", "", "Chemistry"),
        ("History of salt", "", None),
    ],
)
def test_categories(text, scheme, name):
    assert VOCABULARIES.categories.resolve(text, scheme) == name


@pytest.mark.parametrize(
    ("term", "edge"),
    [
        ("IsNewVersionOf", ("isNewVersionOf", True)),
        ("IsPreviousVersionOf", ("isNewVersionOf", False)),
        ("773", ("isPartOf", True)),
        ("Teil von", ("isPartOf", True)),
        ("otherFormat", ("commonExpression", True)),
        ("hangs beside", ("isRelatedTo", True)),
    ],
)
def test_relations(term, edge):
    assert VOCABULARIES.relations.edge(term) == edge


@pytest.mark.parametrize(
    "term",
    ["edt", "ed.", "Hrsg.", "editor, translator", "http://id.loc.gov/vocabulary/relators/edt"],
)
def test_spellings_of_a_role(term):
    assert VOCABULARIES.roles.resolve(term).name == "Editor"


@pytest.mark.parametrize(
    "name", ["P. Drucker", "Lind, P. Drucker", "Lind, Jr., Ed", "Lind, Author", "Mill (Firm)"]
)
def test_a_name_is_not_taken_for_a_role(name):
    assert VOCABULARIES.roles.split(name) == (name, "")


def test_the_enumerations_keep_their_size():
    assert len(VOCABULARIES.resource_types.rows) == 31
    assert len(VOCABULARIES.categories.names) == 26
