import pytest

from catalake.errors import UsageError
from catalake.settings import Settings


@pytest.mark.parametrize("scheme", ["bolt", "bolt+s", "bolt+ssc", "neo4j", "neo4j+s", "neo4j+ssc"])
@pytest.mark.parametrize("host", ["db", "db.example:7687", "[::1]:7687/"])
def test_database_addresses(scheme, host):
    assert Settings.from_environment({"DB_URI": f"{scheme}://{host}"}).db_uri


@pytest.mark.parametrize("uri", ["db:7687", "http://db", "neo4j://jo:hunter2@db", "bolt://db/name"])
def test_what_is_no_database_address_is_not_repeated(uri):
    with pytest.raises(UsageError, match="DB_URI must be like") as refusal:
        Settings.from_environment({"DB_URI": uri})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("ending", "encoding"),
    [("", "utf-8"), (" \n \n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")],
)
def test_a_password_file_as_editors_save_it(tmp_path, ending, encoding):
    path = tmp_path / "password"
    path.write_bytes(f"sé same{ending}".encode(encoding))
    settings = Settings.from_environment({"DL_PASS_FILE": str(path), "DB_PASS_FILE": str(path)})
    assert settings.password == settings.db_password == "sé same"
    assert "sé same" not in repr(settings)


def test_a_password_file_that_is_missing_empty_or_contradicted(tmp_path):
    (tmp_path / "empty").write_text("\n")
    for variables, message in [
        ({"DL_PASS_FILE": str(tmp_path / "none")}, "cannot be read: No such file"),
        ({"DL_PASS_FILE": str(tmp_path / "empty")}, "is empty"),
        ({"DL_PASS_FILE": str(tmp_path / "empty"), "DL_PASS": "x"}, "not both"),
    ]:
        with pytest.raises(UsageError, match=message):
            Settings.from_environment(variables)
