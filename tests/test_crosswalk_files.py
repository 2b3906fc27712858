import re
from pathlib import Path

import pytest

from catalake import bundled
from catalake.crosswalk.cleaners import CLEANERS
from catalake.crosswalk.loading import DETECT_KEYS, FILE_KEYS, RULE_KEYS
from catalake.crosswalk.reader import Reader
from catalake.crosswalk.rules import TARGETS
from catalake.errors import CrosswalkError
from support.reading import read
from support.xml import dc, marc

MANUAL = (Path(__file__).parents[1] / "docs/crosswalks.md").read_text(encoding="utf-8")
RECORD = dc(title="Tides", creator="Lind, Ada", publisher="Shore Press", coverage="Bergen")
OWN_PUBLISHER = "rules:\n  - {field: publisher, text: =Bücherei}\n"


def reader(folder, content, name="dc.yaml"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Reader(folder)


def test_a_file_replaces_the_crosswalk_of_its_format_only(tmp_path):
    own = reader(tmp_path, "rules:\n  - {field: name, from: coverage}\n")
    [record] = read(RECORD, reader=own).records
    assert (record["name"], record["creators"]) == ("Bergen", None)
    assert read(marc("245 00 $aTides."), reader=own).records[0]["name"] == "Tides"


def test_extends_puts_own_rules_first_and_drop_takes_built_in_ones_out(tmp_path):
    own = reader(tmp_path, "extends: true\ndrop: [creators]\n" + OWN_PUBLISHER)
    [record] = read(RECORD, reader=own).records
    assert (record["name"], record["publisher"], record["creators"]) == ("Tides", "Bücherei", None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    content = ("extends: true\n" + OWN_PUBLISHER).replace("\n", "\r\n").encode(encoding)
    assert read(RECORD, reader=reader(tmp_path, content)).records[0]["publisher"] == "Bücherei"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("{field: publsher}", "unknown field 'publsher'. Did you mean publisher?"),
        ("{field: name, form: title}", "unknown key 'form'. Did you mean from?"),
        ("{field: name, role: x}", "unknown key 'role'."),
        ("{field: name, clean: zzz}", "unknown cleaner 'zzz'. Known: markup,"),
        ("{field: name, from: 'title['}", "cannot use 'title['"),
        ("{field: name, from: 'dc:title'}", "cannot use 'dc:title'"),
        ("{field: name, extract: '('}", "cannot use '('"),
        ("{field: name, from: [a, b]}", "from must be a text; put it in quotes"),
        ("{field: name, text: {a: b}}", "text must be a text or a list of texts"),
        ("{field: name, when: title}", "when must hold `name: value` pairs"),
        ("{field: name, fallback: maybe}", "unknown value of fallback 'maybe'."),
        ("{field: name, field: genre}", "a key is given twice"),
        ("{field: name, from: @id}", "not valid YAML"),
    ],
)
def test_a_faulty_rule_is_named_with_file_and_line(tmp_path, rule, message):
    with pytest.raises(CrosswalkError) as raised:
        reader(tmp_path, f"{OWN_PUBLISHER}  - {rule}\n")
    assert str(raised.value).startswith(f"{tmp_path / 'dc.yaml'}, line 3: {message}")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("dc.yaml", "", ": expected `rules:` with a list of rules"),
        ("dc.yaml", "rule: []", ", line 1: unknown key 'rule'. Did you mean rules?"),
        ("dc.yaml", "rules: [name]", ", line 1: a rule must start with `- field:`"),
        ("dc.yaml", "drop: [titel]", ", line 1: unknown field 'titel'."),
        ("dc.yaml", "detect:\n  element: [dc]", ", line 2: unknown key 'element'."),
        ("marc.yaml", "rules:\n- {field: name, from: 24}", ", line 2: cannot use '24': expected"),
        ("marc.yaml", "rules:\n- {field: name, text: ab}", ", line 2: cannot use 'ab': expected"),
        ("ead.yaml", "rules: []", ": a crosswalk must be named one of"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, name, content, message):
    with pytest.raises(CrosswalkError) as raised:
        reader(tmp_path, content, name)
    assert str(raised.value).startswith(f"{tmp_path / name}{message}")


def test_a_missing_folder(tmp_path):
    with pytest.raises(CrosswalkError, match="There is no folder of crosswalks at"):
        Reader(tmp_path / "absent")


def test_a_rule_that_fails_on_a_record_is_named_in_the_report(tmp_path):
    own = reader(tmp_path, "rules:\n  - {field: name, from: 'title[nonsense()]'}\n")
    [problem] = read(RECORD, reader=own).problems
    assert problem.kind == "failed"
    assert problem.reason.startswith(f"the rule at {tmp_path / 'dc.yaml'}, line 2 failed")


def test_the_example_in_the_manual(tmp_path):
    [example] = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    own = reader(tmp_path, example, "marc.yaml")
    fields = ["245 00 $aTides", "500 ## $aWorn.", "520 ## $aOn tides.", "690 ## $aSea$xLore."]
    [record] = read(marc(*fields), reader=own).records
    assert record["subjects"] == [{"name": "Sea -- Lore"}]
    assert (record["name"], record["description"]) == ("Tides", "On tides.")
    [problem] = read(marc(*fields, "942 ## $n1"), reader=own).problems
    assert (problem.kind, problem.reason) == ("skipped", "hidden from the public catalogue")


def test_the_manual_names_every_key_field_cleaner_and_vocabulary():
    parts = [part for field in TARGETS.values() for part in field]
    tables = [path.name for path in bundled.folder("preload").glob("*.csv")]
    names = [*FILE_KEYS, *DETECT_KEYS, *RULE_KEYS, *TARGETS, *parts, *CLEANERS, *tables]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []
