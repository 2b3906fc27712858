import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from catalake.catalog import open_catalog
from catalake.settings import Settings
from support.jvm import start_engines_quickly
from support.lake import Lake
from support.process import Server, catalake

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return
    for name in [name for name in os.environ if name.startswith(("DL_", "DB_"))]:
        del os.environ[name]
    start_engines_quickly(config.cache.mkdir("jvm"))


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("CATALAKE_CORPUS"):
        pytest.skip("CATALAKE_CORPUS does not name the folder of real records")
    return Path(os.environ["CATALAKE_CORPUS"])


@pytest.fixture(scope="session")
def _scratch_catalog(tmp_path_factory):
    with open_catalog(Settings(data=tmp_path_factory.mktemp("scratch")), create=True) as catalog:
        yield catalog


@pytest.fixture
def lake(_scratch_catalog, tmp_path):
    """An empty catalog on a real engine, which the tests share to save its start."""
    lake = Lake(_scratch_catalog, tmp_path)
    lake.wipe()
    return lake


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """`catalake serve --demo`. Tests must leave its records as they are."""
    with Server(tmp_path_factory.mktemp("demo"), "--demo") as server:
        yield server


@pytest.fixture(scope="session")
def corpus_server(corpus, tmp_path_factory):
    """A server, with the whole corpus ingested from the command line while it ran."""
    with Server(tmp_path_factory.mktemp("corpus")) as server:
        folders = [corpus / name for name in ("datacite", "dc", "marc", "mods", "lido", "oai")]
        server.report = catalake("ingest", *folders, "--data", server.data, "--json").json
        yield server
