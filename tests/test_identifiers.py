import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalake.model.identifiers import SCHEMES, normalise, readings, web_address

# Scheme, canonical value, address, and other spellings. "label|value" is a typed value.
EXAMPLES = [
    (
        "doi",
        "10.1234/ab(c)-1",
        "https://doi.org/10.1234/ab(c)-1",
        [
            "10.1234/AB(C)-1",
            "doi:10.1234/ab(c)-1",
            "DOI: 10.1234/ab(c)-1.",
            "DOI 10.1234/ab(c)-1",
            "http://dx.doi.org/10.1234%2Fab%28c%29-1",
            "DOI: https://www.doi.org/10.1234/ab(c)-1",
            "doi.org/10.1234/ab(c)-1",
            "info:doi/10.1234/ab(c)-1",
            "urn:doi:10.1234/ab(c)-1",
            "https://hdl.handle.net/10.1234/ab(c)-1",
            "info:eu-repo/semantics/altIdentifier/doi/10.1234/ab(c)-1",
            "URL|https://doi.org/10.1234/ab(c)-1",
            "Handle|10.1234/ab(c)-1",
            "https://doi.org/10.1234/ab(c)-1?via=mail#top",
            "https://doi.org/https://doi.org/10.1234/ab(c)-1",
            "https://doi-org.proxy.example/10.1234/ab(c)-1",
            "https://press.example/doi/full/10.1234/AB(C)-1?from=toc",
            " <10.1234/ab(c)‐1\u200b> ",
        ],
    ),
    (
        "handle",
        "20.500.11850/7",
        "https://hdl.handle.net/20.500.11850/7",
        [
            "hdl:20.500.11850/7",
            "http://hdl.handle.net/20.500.11850/7/",
            "info:hdl/20.500.11850/7",
            "hdl.handle.net/20.500.11850/7?show=full",
            "https://repo.example/xmlui/handle/20.500.11850/7",
        ],
    ),
    (
        "ark",
        "ark:/12345/x54xz321",
        "https://n2t.net/ark:/12345/x54xz321",
        ["ark:12345/x54xz321", "ARK:/12345/x5-4xz-321", "http://a.example/b/ark:/12345/x54xz321"],
    ),
    (
        "urn",
        "urn:nbn:de:0000-12",
        "https://nbn-resolving.org/urn:nbn:de:0000-12",
        [
            "URN:NBN:DE:0000-12",
            "http://nbn-resolving.de/urn:nbn:de:0000-12",
            "https://nbn-resolving.org/urn%3Anbn%3Ade%3A0000-12",
            "http://resolver.example/resolve?urn=urn:nbn:de:0000-12",
            "URN: urn:nbn:de:0000-12",
        ],
    ),
    (
        "isbn",
        "9780306406157",
        None,
        [
            "978-0-306-40615-7",
            "0-306-40615-2",
            "ISBN 0306406152",
            "ISBN-13: 978 0 306 40615 7",
            "ISBN-10: 0306406152",
            "isbn9780306406157",
            "urn:isbn:0306406152",
            "978-0-306-40615-7 (pbk.)",
            "ISBN (print): 0306406152",
            "https://urn.example/URN:ISBN:978-0-306-40615-7",
            "isbn|0306406152 (pbk.) : 12.00",
        ],
    ),
    (
        "issn",
        "2049-3630",
        "https://portal.issn.org/resource/ISSN/2049-3630",
        [
            "2049-3630",
            "ISSN 20493630",
            "urn:ISSN:2049-3630",
            "EISSN|2049–3630",
            "e-ISSN: 2049-3630",
        ],
    ),
    (
        "arxiv",
        "2101.00001",
        "https://arxiv.org/abs/2101.00001",
        ["arXiv:2101.00001v3", "arxiv.org/pdf/2101.00001v1.pdf", "oai:arXiv.org:2101.00001"],
    ),
    ("arxiv", "math/0309136", "https://arxiv.org/abs/math/0309136", ["arXiv:math.GT/0309136v1"]),
    (
        "pmid",
        "1234567",
        "https://pubmed.ncbi.nlm.nih.gov/1234567",
        ["PMID: 1234567", "info:pmid/1234567", "https://www.ncbi.nlm.nih.gov/pubmed/1234567/"],
    ),
    (
        "oclc",
        "1234567",
        "https://www.worldcat.org/oclc/1234567",
        [
            "(OCoLC)1234567",
            "(OCoLC)ocm01234567",
            "ocm01234567",
            "OCLC|1234567",
            "OCLC #1234567",
            "https://x.on.worldcat.org/oclc/1234567&referer=brief",
        ],
    ),
    (
        "lccn",
        "85000002",
        "https://lccn.loc.gov/85000002",
        ["LCCN 85-2", "(DLC)   85000002 ", "lccn|85-2 //r86", "info:lccn/85000002"],
    ),
    (
        "orcid",
        "0000-0002-1694-233X",
        "https://orcid.org/0000-0002-1694-233X",
        ["0000-0002-1694-233x", "orcid.org/0000-0002-1694-233X", "(orcid)000000021694233X"],
    ),
    ("ror", "04wxnsj81", "https://ror.org/04wxnsj81", ["ror.org/04WXNSJ81", "ROR|04wxnsj81"]),
    ("control number", "(DE-605)HT1", None, ["(DE-605) HT1", "local|(de-605)ht1"]),
    ("control number", "(DE-101)123456789", None, ["https://d-nb.info/123456789"]),
    ("oai", "oai:repo.example:1", None, ["oai:repo.example:1"]),
    (
        "url",
        "https://repo.example/a~b",
        "https://repo.example/a~b",
        ["http://www.REPO.example:80/a%7Eb/", "URI|https://repo.example/a~b"],
    ),
]


def spelled(text):
    label, _, value = text.rpartition("|")
    return normalise(value, label)


def test_every_scheme_has_examples():
    assert {scheme for scheme, *_ in EXAMPLES} == set(SCHEMES)


@pytest.mark.parametrize(("scheme", "value", "url", "spellings"), EXAMPLES)
def test_all_spellings_are_one_identifier(scheme, value, url, spellings):
    canonical = normalise(value, scheme)
    assert (canonical.scheme, canonical.value, canonical.url) == (scheme, value, url)
    for text in [*spellings, *([url] if url else [])]:
        assert spelled(text) and spelled(text).key == canonical.key, text


@pytest.mark.parametrize(
    "text",
    [
        "isbn|0306406153",
        "978-0-306-40615-8",
        "ISSN 2049-3631",
        "orcid|0000-0002-1694-2330",
        "ror|04wxnsj82",
        "doi|10.12/short-prefix",
        "0306406152",
        "inventory number|2049-3630",
        "1234567",
        "javascript:alert(1)",
        "oai:localhost:1",
        "http://",
        "",
    ],
)
def test_wrong_check_digits_and_bare_numbers_are_no_identifiers(text):
    assert spelled(text) is None


def test_different_addresses_stay_different():
    paths = ["a", "A", "a?id=1", "a?id=2", "a#!/1", "a/b"]
    assert len({normalise(f"https://repo.example/{path}").key for path in paths}) == len(paths)


def test_a_bare_number_is_looked_up_as_all_that_it_may_be():
    assert {"isbn:9780306406157", "oclc:306406152"} <= {r.key for r in readings("0306406152")}


def test_addresses_are_made_valid():
    assert web_address("https://bücher.example/a b/100%?q=<ä>") == (
        "https://xn--bcher-kva.example/a%20b/100%25?q=%3C%C3%A4%3E"
    )


PIECES = ["doi:", "10.1234/", "https://", "a.example/", "urn:", "ark:/", "12345/", "(X)", "%", "#"]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=5), max_size=6).map("".join))
def test_normalising_twice_changes_nothing(text):
    if once := normalise(text):
        twice = normalise(once.value, once.scheme)
        assert twice and twice.key == once.key
