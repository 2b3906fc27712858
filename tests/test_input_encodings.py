"""A file gives the same record in whatever encoding it was saved."""

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from support.reading import convert, read
from support.xml import collection, dc, mods

WESTERN = "Bäume über Köln"


def document(title, label=None):
    declaration = f'<?xml version="1.0" encoding="{label}"?>\n' if label else ""
    return declaration + collection(dc(title=title))


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["plain", "marked"])
@pytest.mark.parametrize("label", [None, "UTF-8", "UTF-16", "ISO-8859-1"])
def test_unicode_is_recognised_whatever_is_declared(codec, mark, label):
    title = "Größe 海の本 🌊"
    assert convert((mark + document(title, label)).encode(codec)) == convert(document(title))


@pytest.mark.parametrize(
    ("label", "codec", "title"),
    [
        ("ISO-8859-1", "latin-1", WESTERN),
        ("ISO-8859-1", "cp1252", "Œuvres à 5 € – „neu“"),
        ("windows-1252", "cp1252", "Œuvres à 5 €"),
        ("ANSI", "cp1252", WESTERN),
        ("ISO-8859-2", "iso8859-2", "Łódź nocą"),
        ("windows-1251", "cp1251", "Морские карты"),
        ("KOI8-R", "koi8-r", "Морские карты"),
        ("windows-874", "cp874", "ทะเล"),
        ("Shift_JIS", "shift_jis", "潮の表とソナー"),
        ("Shift_JIS", "cp932", "髙潮①"),
        ("Windows-31J", "cp932", "髙潮"),
        ("EUC-JP", "euc-jp", "潮の表"),
        ("ISO-2022-JP", "iso2022-jp", "実の湿り"),
        ("GB2312", "gbk", "海圖镕"),
        ("Big5", "big5", "海圖"),
        ("EUC-KR", "cp949", "바다 똠"),
    ],
)
def test_a_declared_encoding_is_followed(label, codec, title):
    assert convert(document(title, label).encode(codec)) == convert(document(title))


@pytest.mark.parametrize("label", ["Shift_JIS", "windows-1251", "US-ASCII", "unicode", "cp037"])
def test_a_label_that_outlived_a_conversion_to_utf8_is_ignored(label):
    assert convert(document("潮の表", label))["name"] == "潮の表"


@pytest.mark.parametrize("label", [None, "UTF-8"])
def test_undeclared_bytes_are_read_as_windows_1252_with_a_warning(label):
    result = read(document(WESTERN, label).encode("cp1252"))
    assert result.records == [convert(document(WESTERN))]
    [problem] = result.problems
    assert problem.kind == "warning" and "Windows-1252" in problem.reason


def test_a_stray_byte_touches_nothing_else():
    data = collection(dc(title=WESTERN), dc(title="Größe caf#")).encode().replace(b"#", b"\xe9")
    result = read(data)
    assert [record["name"] for record in result.records] == [WESTERN, "Größe café"]
    assert [problem.place.record for problem in result.problems] == [2]


@pytest.mark.parametrize(("label", "byte"), [("Shift_JIS", b"\x81"), ("windows-1251", b"\x98")])
def test_bytes_that_the_encoding_lacks_are_reported(label, byte):
    result = read(document("Tides#", label).encode().replace(b"#", byte))
    assert result.records[0]["name"].startswith("Tides")
    assert ["not valid" in problem.reason for problem in result.problems] == [True]


@pytest.mark.parametrize("label", ["klingon", "rot13", "hex", "idna", "unicode_escape"])
def test_an_unknown_encoding_is_named(label):
    [problem] = read(document("Tides", label)).problems
    assert (problem.kind, problem.reason) == ("failed", f"the declared encoding {label} is unknown")


@pytest.mark.parametrize("before", ["\n\n  ", "HTTP/1.1 200 OK\r\n\r\n"])
def test_text_before_the_declaration_does_no_harm(before):
    assert convert((before + document("Łódź", "ISO-8859-2")).encode("iso8859-2"))["name"] == "Łódź"


def test_files_that_were_joined_are_read_to_the_end():
    result = read((codecs.BOM_UTF8 + document(WESTERN, "UTF-8").encode()) * 3 + b"\x1a")
    assert (len(result.records), result.problems) == (3, [])


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_line_ends_do_not_change_the_original(newline):
    text = document("Ebb\nand flow", "UTF-8")
    assert convert(text.replace("\n", newline)) == convert(text)


@pytest.mark.parametrize(
    ("written", "title", "words"),
    [
        ("Ti\x00des", "Tides", "U+0000"),
        ("Ebb\x0bflow", "Ebb flow", "U+000B"),
        ("Ti&#2;des", "Tides", "U+0002"),
        ("Caf&eacute;", "Café", "&eacute;"),
        ("Tides<x:mark/>", "Tides", "prefix x"),
    ],
)
def test_small_faults_are_repaired_with_a_warning(written, title, words):
    result = read(mods(f"<titleInfo><title>{written}</title></titleInfo>"))
    [record], [problem] = result.records, result.problems
    assert (record["name"], problem.kind) == (title, "warning") and words in problem.reason
    assert etree.fromstring(record["rawMetadata"]).findtext(".//{*}title") == title


def test_a_character_written_as_two_references_is_joined():
    assert convert("<dc><title>Sea &#55356;&#57098;</title></dc>")["name"] == "Sea 🌊"


@given(st.binary(max_size=20), st.sampled_from([None, "Shift_JIS", "ISO-8859-5", "UTF-7"]))
def test_any_bytes_in_a_value_give_a_record_or_a_problem(junk, label):
    result = read(document("Tides#", label).encode().replace(b"#", junk))
    assert result.records or result.problems
