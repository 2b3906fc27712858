"""Binary MARC as library systems really write it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from catalake.crosswalk.split import split
from catalake.crosswalk.split.items import MAX_RECORD_BYTES
from catalake.sources.documents import Document
from support.reading import convert, read
from support.xml import marc


def binary(*fields, coding=b"a"):
    """Fields as (tag, bytes), with $ for the subfield delimiter and $$ for itself."""
    directory = body = b""
    for tag, content in fields:
        content = content.replace(b"$", b"\x1f").replace(b"\x1f\x1f", b"$") + b"\x1e"
        directory += b"%s%04d%05d" % (tag.encode(), min(len(content), 9999), len(body) % 100_000)
        body += content
    base = 25 + len(directory)
    leader = b"%05dnam %s22%05d a 4500" % (min(base + len(body) + 1, 99_999), coding, base)
    return leader + directory + b"\x1e" + body + b"\x1d"


def book(title, *more, coding=b"a"):
    title = title.encode() if isinstance(title, str) else title
    fields = [("001", b"b1"), ("100", b"1 $aDoe, Jo"), ("245", b"10$a" + title), *more]
    return binary(*fields, coding=coding)


def titles(result):
    return [record["name"] for record in result.records]


def reasons(result):
    return [f"{problem.kind}: {problem.reason}" for problem in result.problems]


def test_a_binary_record_gives_what_its_xml_gives():
    from_binary = convert(book("Größe & <Maß>"))
    from_xml = convert(marc("001 b1", "100 1# $aDoe, Jo", "245 10 $aGröße & <Maß>"))
    raw = {"rawMetadata": None, "rawChecksum": None}
    assert from_binary | raw == from_xml | raw


def test_the_original_is_marcxml_that_reads_the_same():
    record = convert(book(b"K\xe8oln", coding=b" "))
    assert etree.fromstring(record["rawMetadata"]).tag == "{http://www.loc.gov/MARC21/slim}record"
    assert convert(record["rawMetadata"]) == record


@pytest.mark.parametrize(
    ("written", "title"),
    [
        (b"B\xe8aume \xe8uber K\xe8oln", "Bäume über Köln"),
        (b"\xa1\xe2od\xe2z", "Łódź"),
        (b"Vi\xf2\xe3et", "Việt"),
        (b"\x1b(NMORE MORE\x1b(B 2", "море море 2"),
        (b"\x1b)N\xcd\xcf\xd2\xc5\x1b)!E \xe2e", "море é"),
        (b"H\x1bb2\x1bsO", "H₂O"),
        (b"\x1b$$1!0!\x1b(B a", "一 a"),
        (b"Sea &#x2603; salt", "Sea ☃ salt"),
    ],
)
def test_marc8_is_decoded(written, title):
    assert convert(book(written, coding=b" "))["name"] == title


@pytest.mark.parametrize(
    ("written", "coding", "words"),
    [
        ("Bäume über Köln".encode(), b" ", None),
        (b"B\xe8aume \xe8uber K\xe8oln", b"a", "read as MARC-8"),
        ("Bäume über Köln".encode("cp1252"), b"a", "Windows-1252"),
        ("Bäume über Köln".encode("cp1252"), b" ", "Windows-1252"),
    ],
)
def test_a_leader_that_is_wrong_about_the_encoding_is_overruled(written, coding, words):
    result = read(book(written, coding=coding))
    assert titles(result) == ["Bäume über Köln"]
    assert [words in reason for reason in reasons(result)] == ([True] if words else [])


@pytest.mark.parametrize("written", [b"\xe2e\xe2e \xff", b"\x1b$$1!0", b"\x1b(Zab", b"a&#xD800;"])
def test_what_marc8_cannot_say_is_reported(written, capsys):
    result = read(book(written, coding=b" "))
    assert (len(result.records), result.problems[0].kind) == (1, "warning")
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("between", [b"", b"\n", b"\r\n", b"\0\0\0", b"  ", b"\x1d"])
def test_padding_between_records_is_ignored(between):
    result = read(b"\xef\xbb\xbf" + between.join([book("One"), book("Two"), b"\x1a"]))
    assert (titles(result), result.problems) == (["One", "Two"], [])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"00000" + data[5:],
        lambda data: b"     " + data[5:],
        lambda data: data[:12] + b"99999" + data[17:],
        lambda data: data[:27] + b"0001" + data[31:],
        lambda data: data[:31] + b"90000" + data[36:],
        lambda data: data[:-2] + b"\x1d",
    ],
    ids=["length", "blank-length", "base", "field-length", "offset", "last-terminator"],
)
def test_stated_lengths_do_not_matter(spoil):
    assert read(spoil(book("One")) * 2) == read(book("One") * 2)


def test_fields_may_lie_in_another_order_than_the_directory():
    data = book("One")
    assert convert(data[:36] + data[48:60] + data[36:48] + data[60:]) == convert(data)


def test_a_record_may_outgrow_the_format():
    record = convert(book("One", *[("520", b"  $a" + b"word " * 6000 + b"end")] * 5))
    assert record["rawMetadata"].count("word") == 30_000


def test_irregular_fields_keep_their_text():
    fields = [("FMT", b"BK 1"), ("500", b"  No delimiter"), ("500", "  $Ärger".encode())]
    result = read(book("One", *fields, ("650", b"$aNo indicators")))
    texts = set(etree.fromstring(result.records[0]["rawMetadata"]).itertext())
    assert {"BK 1", "No delimiter", "Ärger", "No indicators"} <= texts
    assert [problem.kind for problem in result.problems] == ["warning", "warning"]


def test_fields_that_the_directory_cannot_place_are_kept():
    result = read(book("One", ("500", b"  $aSplit\x1ein two")))
    assert "in two" in result.records[0]["rawMetadata"]
    assert "kept in 887" in reasons(result)[0]


def test_a_lost_terminator_does_not_merge_records():
    result = read(book("One")[:-1] + b"\n" + book("Two"))
    assert titles(result) == ["One", "Two"]
    assert reasons(result) == ["warning: the record has no terminator"]


@pytest.mark.parametrize("kept", [10, 40, 70, -4])
@pytest.mark.parametrize("following", [[], ["Three"]])
def test_a_record_that_is_cut_short_fails_at_its_place(kept, following):
    result = read(b"".join([book("One"), book("Two")[:kept], *map(book, following)]))
    assert titles(result) == ["One", *following]
    [problem] = result.problems
    assert (problem.kind, problem.place.record) == ("failed", 2)
    assert problem.place.byte == len(book("One"))


def test_a_damaged_first_record_does_not_hide_the_format():
    result = read(b"?" * 30 + book("One")[30:] + book("Two"))
    assert (titles(result), reasons(result)) == (["Two"], ["failed: the directory is damaged"])


def test_a_record_beyond_the_limit_fails_alone():
    huge = book("x" * (MAX_RECORD_BYTES + 600_000))
    result = read(huge + book("Two") + b"0")
    assert titles(result) == ["Two"]
    assert "limit of 8 MB" in reasons(result)[0]
    assert result.problems[1].place.byte == len(huge + book("Two"))


def test_marc_saved_as_utf16_is_refused_by_name():
    assert "UTF-16" in reasons(read(book("One").decode().encode("utf-16")))[0]


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_any_chunking_gives_the_same_records(size):
    data = (book("Größe", ("500", b"  $a" + b"x" * 900)) + b"\r\n") * 50

    def found(chunks):
        return [(r.original, r.place) for r in split(Document("input", iter(chunks), True), [])]

    assert found(data[at : at + size] for at in range(0, len(data), size)) == found([data])


@given(
    st.integers(0, 90),
    st.integers(0, 30),
    st.binary(max_size=4) | st.sampled_from([b"\x1d", b"\x1e", b"\x1f", b"\x1b$"]),
    st.sampled_from([b"a", b" "]),
)
def test_damage_to_one_record_never_loses_another(at, length, junk, coding):
    record = book("Twö", coding=coding)
    result = read(book("One") + record[:at] + junk + record[at + length :] + book("Three"))
    assert {"One", "Three"} <= set(titles(result))
    assert len(result.records) == 3 or result.problems
