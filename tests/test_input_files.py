"""Folders, compressed files and archives."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalake import sources
from catalake.errors import UsageError
from catalake.sources import archives
from catalake.sources.documents import Meter
from support.reading import read, read_path
from support.xml import collection, dc


def records(*names):
    return collection(*(dc(title=name) for name in names)).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def gzipped(data):
    return gzip.compress(data, mtime=0)


def titles(result):
    return [record["name"] for record in result.records]


def kinds(result):
    return [problem.kind for problem in result.problems]


def fill(folder, members):
    for name, content in members.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


PACKERS = {
    "gzip": gzipped,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a.xml": data}),
    "zip-lzma": lambda data: zipped({"a.xml": data}, zipfile.ZIP_LZMA),
    "tar": lambda data: tarred({"./a.xml": data}),
    "tar.gz": lambda data: gzipped(tarred({"a.xml": data})),
    "gzip-in-zip": lambda data: zipped({"../a.gz": gzipped(data)}),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_packed_files_are_told_by_content(pack):
    assert read(pack(records("A", "B")), "export.dat") == read(records("A", "B"))


def test_gzip_files_may_be_joined():
    assert titles(read(gzipped(records("A")) + gzipped(records("B")))) == ["A", "B"]


def test_a_folder_is_read_in_order_of_name_without_hidden_files(tmp_path):
    names = ["z.xml", "m/b.XML", "m/a", ".git/x.xml", "._z.xml", "__MACOSX/z.xml"]
    members = {name: records(name) for name in names}
    for result in (read_path(fill(tmp_path, members)), read(zipped(members))):
        assert (titles(result), result.problems) == (["m/a", "m/b.XML", "z.xml"], [])


BYSTANDERS = {
    "empty": (b"", "empty"),
    "readme": (b"# Export\nEach <mods> is one book, and </record> ends an item.", "holds no"),
    "json": (b'{"title": "Tides"}', "JSON"),
    "html": (b"<!DOCTYPE html><html><body>" + b"<p>Sign in<br>" * 300, "HTML"),
    "pdf": (b"%PDF-1.4\n" + records("Embedded"), "PDF"),
    "jpeg": (b"\xff\xd8\xff\xe1" + records("Embedded"), "media"),
    "docx": (zipped({"[Content_Types].xml": "<Types/>", "core.xml": records("Own")}), "office"),
    "7z": (b"7z\xbc\xaf\x27\x1c", "unpack"),
    "mnemonic": (b"=LDR  00000nam\n=245  10$aTides", "mnemonic"),
    "xslt": (
        b'<x:stylesheet xmlns:x="http://www.w3.org/1999/XSL/Transform">%s</x:stylesheet>'
        % records("Template"),
        "holds no",
    ),
}


@pytest.mark.parametrize(("content", "words"), BYSTANDERS.values(), ids=BYSTANDERS)
def test_a_file_without_records_fails_only_when_it_is_named(content, words, tmp_path):
    among_others = read_path(fill(tmp_path, {"a.xml": records("A"), "other": content}))
    assert (titles(among_others), kinds(among_others)) == (["A"], ["note"])
    [problem] = read(content).problems
    assert problem.kind == "failed" and words in problem.reason


def test_a_folder_or_archive_without_any_record_fails(tmp_path):
    assert kinds(read_path(tmp_path)) == ["failed"]
    assert kinds(read(zipped({}))) == ["failed"]
    assert kinds(read(zipped({"notes.txt": "Nothing here"}))) == ["note", "failed"]


def test_links_are_followed_but_not_in_circles(tmp_path):
    fill(tmp_path, {"in/a.xml": records("A"), "out/b.xml": records("B")})
    for name, target in {"circle": "in", "more": "out", "broken": "nowhere"}.items():
        (tmp_path / "in" / name).symlink_to(tmp_path / target)
    os.mkfifo(tmp_path / "in" / "pipe")
    result = read_path(tmp_path / "in")
    assert (titles(result), kinds(result)) == (["A", "B"], ["failed"])
    assert result.problems[0].place.file.endswith("broken")


def test_a_problem_names_the_member_even_if_its_name_is_not_utf8():
    [problem] = read(tarred({"d/k\udcf6ln.xml": b"<mods>&</mods>"}), "all.tar").problems
    assert problem.place.file.endswith("all.tar/d/k\ufffdln.xml")


@pytest.mark.parametrize("count", [20, 2000])
def test_a_gzip_file_that_is_cut_gives_what_came_before(count):
    data = gzipped(records(*(f"Title {n * n}" for n in range(count))))
    result = read(data[:-30])
    assert count // 2 < len(result.records) < count
    assert "could not be read to its end" in result.problems[-1].reason


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:1024],
        lambda data: data[:1100],
        lambda data: data[:1024] + b"?" * 512 + data[1536:],
        lambda data: gzipped(data + bytes(100_000))[:-8] + bytes(8),
    ],
    ids=["cut-before-header", "cut-in-header", "bad-header", "bad-checksum"],
)
def test_a_damaged_tar_file_is_not_taken_for_complete(spoil):
    result = read(spoil(tarred({"a.xml": records("A"), "b.xml": records("B")})))
    assert (titles(result)[0], kinds(result)) == ("A", ["failed"])


def test_a_zip_file_that_is_cut_says_so():
    [problem] = read(zipped({"a.xml": records("A")})[:-30]).problems
    assert "zip file is damaged or cut short" in problem.reason


@pytest.mark.parametrize(("at", "value", "words"), [(8, 1, "password"), (10, 9, "method")])
def test_an_unreadable_member_costs_only_itself(at, value, words):
    data = bytearray(zipped({"a.xml": records("A"), "b.xml": records("B")}))
    data[data.index(b"PK\x01\x02") + at] = value
    result = read(bytes(data))
    [problem] = result.problems
    assert titles(result) == ["B"]
    assert problem.place.file.endswith("/a.xml") and words in problem.reason


def test_archives_have_a_largest_depth():
    data = records("A")
    for _ in range(archives.MAX_ARCHIVE_DEPTH):
        data = gzipped(data)
    assert titles(read(data)) == ["A"]
    assert "nested more than 4 deep" in read(gzipped(data)).problems[0].reason


def test_a_file_that_unpacks_beyond_reason_is_refused():
    blanks = gzipped(gzipped(b" " * 2**22) * 2000)
    [problem] = read(zipped({"a.gz": blanks, "b.gz": blanks})).problems
    assert "more than 500 times its size" in problem.reason


def test_progress_counts_the_bytes_on_disk(tmp_path):
    members = {"a.xml": records("A"), "b.gz": gzipped(records("B"))}
    meter = Meter()
    for document in sources.documents(str(fill(tmp_path, members)), meter):
        list(document.chunks)
    assert meter.done == meter.total == sum(map(len, members.values()))


@pytest.mark.parametrize("location", ["no-such-file.xml", "", "x" * 5000], ids=len)
def test_a_missing_file_is_refused_at_once(location):
    with pytest.raises(UsageError, match="no file or folder"):
        sources.check(location)


@given(st.sampled_from(list(PACKERS)), st.integers(0, 2000), st.integers(1, 255), st.booleans())
def test_a_damaged_archive_gives_all_records_or_a_failure(packer, at, flip, is_cut):
    data = bytearray(PACKERS[packer](records("A", "B")))
    at %= len(data)
    data[at] ^= flip
    result = read(bytes(data[:at] if is_cut else data))
    assert len(result.records) == 2 or "failed" in kinds(result)
